"""The facts of a book: its events with duplicates dropped and corrections applied."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence

from .dates import period_of
from .events import Event, digest, load_event, subject_of
from .store import Store


class History:
    """Facts filed by type and period, so that a rewind reads only what it needs."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def admit(self, events: Sequence[Event]) -> list[Event]:
        """File the events not seen before and return them, in order of arrival."""
        texts = [event.to_json() for event in events]
        identities = [
            digest("id", event.id) if event.id else digest(text)
            for event, text in zip(events, texts, strict=True)
        ]
        known = self._store.get("seen", identities)
        fresh: dict[str, Event] = {}
        facts: defaultdict[str, dict[str, bytes]] = defaultdict(dict)
        for event, text, identity, seen in zip(events, texts, identities, known, strict=True):
            if seen is None and identity not in fresh:
                fresh[identity] = event
                key = json.dumps([event.date.day, *subject_of(event)])
                facts[_table(event.type, period_of(event.date))][key] = text.encode()
        self._store.write("seen", dict.fromkeys(fresh, b""))
        for table, rows in facts.items():
            self._store.write(table, rows)
        return list(fresh.values())

    def facts(self, types: Iterable[str], period: int) -> list[Event]:
        """A period's facts, in no particular order."""
        tables = (self._store.read(_table(name, period)) for name in types)
        return [load_event(text) for table in tables for text in table.values()]


def _table(event_type: str, period: int) -> str:
    return f"facts:{event_type}:{period}"
