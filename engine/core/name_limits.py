"""Counts the names in a book, so that a runaway feed cannot exhaust its memory."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter

from ..events import EVENT_TYPES, Event
from ..messages import Batch, reject
from ..settings.limits import LimitSettings
from .store import Store

_LIMIT_OF_FIELD = {
    "issuer": "issuers",
    "bond": "bonds",
    "agency": "agencies",
    "sector": "sectors",
    "series": "series",
    "group": "groups",
    "name": "names",
    "source": "sources",
    "portfolio": "portfolios",
}
_FIELDS = {
    name: [field for field in _LIMIT_OF_FIELD if field in model.model_fields]
    for name, model in EVENT_TYPES.items()
} | {"issuer": ["issuer", "sector"], "list_entry": []}


class NameLimits:
    def __init__(self, limits: LimitSettings, store: Store) -> None:
        self._store = store
        self._limits = {field: getattr(limits, name) for field, name in _LIMIT_OF_FIELD.items()}
        self._known = {field: set(store.read(f"names:{field}")) for field in _LIMIT_OF_FIELD}

    def admit(self, events: Sequence[Event]) -> Batch:
        """Note the events' names, and reject each event with one for which there is no room."""
        new = self._new_names(events)
        if not self._no_room(new):
            self._add(new)
            return Batch([*events])
        batch = Batch()
        for event in events:
            new = self._new_names([event])
            if reason := self._no_room(new):
                batch.rejected.append(reject(event.to_json(), reason, event.date))
            else:
                batch.events.append(event)
                self._add(new)
        return batch

    def clear(self) -> None:
        for field, names in self._known.items():
            names.clear()
            self._store.drop(f"names:{field}")

    def _add(self, new: dict[str, set[str]]) -> None:
        for field, names in new.items():
            self._known[field] |= names
            self._store.write(f"names:{field}", dict.fromkeys(names, b""))

    def _new_names(self, events: Iterable[Event]) -> dict[str, set[str]]:
        new: defaultdict[str, set[str]] = defaultdict(set)
        for _, run in groupby(events, type):
            stated = [fields for fields in map(vars, run) if not fields["retracted"]]
            for field in _FIELDS[stated[0]["type"]] if stated else ():
                if names := set(map(itemgetter(field), stated)) - self._known[field] - {None}:
                    new[field] |= names
        return new

    def _no_room(self, new: dict[str, set[str]]) -> str | None:
        for field, names in new.items():
            if len(self._known[field]) + len(names) > self._limits[field]:
                name = _LIMIT_OF_FIELD[field]
                return (
                    f"{field}: the book has reached its limit of {self._limits[field]:,} {name}; "
                    f"raise limits.{name} and send the event again"
                )
        return None
