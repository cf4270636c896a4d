"""Counts the names in a book, so that a runaway feed cannot exhaust its memory."""

from collections import defaultdict
from collections.abc import Iterable

from .events import EVENT_TYPES, Event
from .messages import Batch, reject
from .settings.limits import LimitSettings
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
}
_FIELDS = {
    name: [field for field in _LIMIT_OF_FIELD if field in model.model_fields]
    for name, model in EVENT_TYPES.items()
}


class Names:
    def __init__(self, limits: LimitSettings, store: Store) -> None:
        self._store = store
        self._limits = {field: getattr(limits, name) for field, name in _LIMIT_OF_FIELD.items()}
        self._known = {field: set(store.read(f"names:{field}")) for field in _LIMIT_OF_FIELD}

    def admit(self, events: Iterable[Event]) -> Batch:
        """Note the events' names, and reject each event with one for which there is no room."""
        batch = Batch()
        added: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
        for event in events:
            new = [] if event.retracted else self._new_names(event)
            if new and (reason := self._no_room(new)):
                batch.rejected.append(reject(event.to_json(), reason, event.date))
                continue
            batch.events.append(event)
            for field, name in new:
                self._known[field].add(name)
                added[field][name] = b""
        for field, names in added.items():
            self._store.write(f"names:{field}", names)
        return batch

    def clear(self) -> None:
        for field, names in self._known.items():
            names.clear()
            self._store.drop(f"names:{field}")

    def _new_names(self, event: Event) -> list[tuple[str, str]]:
        return [
            (field, name)
            for field in _FIELDS[event.type]
            if (name := getattr(event, field)) is not None and name not in self._known[field]
        ]

    def _no_room(self, new: list[tuple[str, str]]) -> str | None:
        for field, _ in new:
            if len(self._known[field]) >= self._limits[field]:
                name = _LIMIT_OF_FIELD[field]
                return (
                    f"{field}: the book has reached its limit of {self._limits[field]:,} {name}; "
                    f"raise limits.{name} and send the event again"
                )
        return None
