"""The facts that are stored as events: a table for each type and month, and a row for each."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from json.encoder import encode_basestring_ascii

from ..dates import period_of
from ..events import Event, subject_of
from ..plain_events import stored_event
from .corrections import Version, seconds_of, surviving
from .store import Compartment, Store


class EventFacts:
    """A row holds the event that stands for a subject and day.

    Events that one with an id or a time has replaced are kept, since its retraction revives them.
    """

    def __init__(self, store: Store) -> None:
        self._standing = Compartment(store, "facts")
        self._replaced = Compartment(store, "replaced")
        self.periods: defaultdict[str, set[int]] = defaultdict(set)
        self._note(self._standing.tables())
        # Several models read the same facts in one step; each is parsed once.
        self._admitted: defaultdict[str, dict[str, Event]] = defaultdict(dict)
        self._parsed: dict[str, list[Event]] = {}
        self._grouped: dict[str, dict[str | None, list[Event]]] = {}

    def admit(self, events: Sequence[tuple[Event, str]]) -> tuple[list[Event], list[Event]]:
        """File new events, each with its JSON. Return the facts added or corrected, and removed."""
        arrivals: defaultdict[str, dict[str, list[tuple[Event, str]]]] = defaultdict(dict)
        for arrival in events:
            table, key = _place(arrival[0])
            arrivals[table].setdefault(key, []).append(arrival)
        added: list[Event] = []
        removed: list[Event] = []
        for table, by_key in arrivals.items():
            removed += self._file(table, by_key)
            added += self._admitted[table].values()
        self._note(arrivals)
        return added, removed

    def of_month(self, type: str, period: int, subject: str | None) -> Sequence[Event]:
        table = f"{type}:{period}"
        return self._read(table) if subject is None else self._by_subject(table).get(subject, ())

    def standing(self, events: Iterable[Event]) -> list[Event]:
        """The facts that stand for these events' subjects and days."""
        keys: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for table, key in map(_place, events):
            keys[table][key] = None
        rows = (row for table, some in keys.items() for row in self._standing.get(table, [*some]))
        return [*map(stored_event, filter(None, rows))]

    def clear(self) -> None:
        self._standing.clear()
        self._replaced.clear()
        self.periods.clear()

    def release(self) -> None:
        self._admitted.clear()
        self._parsed.clear()
        self._grouped.clear()

    def _file(self, table: str, arrivals: dict[str, list[tuple[Event, str]]]) -> list[Event]:
        admitted, removed = self._admitted[table], []
        rows: dict[str, bytes | None] = {}
        contested = []
        for key, some in arrivals.items():
            event, text = some[-1]
            fields = vars(event)
            if fields["id"] or fields["retracted"] or fields.get("time"):
                contested.append(key)
            else:
                # A plain event stands over whatever is there, which need not be read.
                admitted[key], rows[key] = event, text.encode()
        stored = self._standing.get(table, contested), self._replaced.get(table, contested)
        for key, row, count in zip(contested, *stored, strict=True):
            was = stored_event(row) if row else None
            now = self._contest(table, key, int(count or 0), was, [e for e, _ in arrivals[key]])
            if now and now != was:
                admitted[key], rows[key] = now, now.to_json().encode()
            elif was and not now:
                rows[key] = None
                removed.append(was)
        self._standing.write(table, rows)
        return removed

    def _contest(
        self, table: str, key: str, count: int, standing: Event | None, arrivals: list[Event]
    ) -> Event | None:
        """Return the event that now stands, and store the others after the ``count`` replaced.

        Only a retraction reads those, so the day's thousandth tick costs what its first did.
        """
        events = [*filter(None, [standing]), *arrivals]
        rows: dict[str, bytes | None] = {}
        if any(event.retracted for event in arrivals):
            rows = dict.fromkeys([key, *(f"{key} {number}" for number in range(count))])
            older = self._replaced.get(table, [*rows][1:])
            events, count = [*map(stored_event, filter(None, older)), *events], 0
        *replaced, standing = _surviving(events) or [None]
        for number, event in enumerate(filter(None, replaced), count):
            rows |= {f"{key} {number}": event.to_json().encode(), key: b"%d" % (number + 1)}
        self._replaced.write(table, rows)
        return standing

    def _note(self, tables: Iterable[str]) -> None:
        for table in tables:
            type, _, period = table.partition(":")
            self.periods[type].add(int(period))

    def _read(self, table: str) -> list[Event]:
        if table not in self._parsed:
            new = self._admitted.get(table, {})
            rows = self._standing.read(table).items()
            self._parsed[table] = [new.get(key) or stored_event(text) for key, text in rows]
        return self._parsed[table]

    def _by_subject(self, table: str) -> dict[str | None, list[Event]]:
        if table not in self._grouped:
            groups = self._grouped[table] = {}
            for event in self._read(table):
                groups.setdefault(subject_of(event)[0], []).append(event)
        return self._grouped[table]


def _surviving(arrivals: list[Event]) -> list[Event]:
    versions = [*map(_version, arrivals)]
    event_of = dict(zip(versions, arrivals, strict=True))
    return [event_of[version] for version in surviving(versions)]


def _version(event: Event) -> Version[str]:
    said = event.model_dump_json(exclude={"id", "time", "retracted"})
    return Version(seconds_of(vars(event).get("time")), event.id, bool(event.retracted), said)


def _place(event: Event) -> tuple[str, str]:
    """Its table and key. The key is ``json.dumps([day, *subject])``, written out for speed."""
    fields = vars(event)
    table, key = _day(fields["type"], fields["date"])
    for name in event._subject_fields:
        key += ", null" if fields[name] is None else ", " + encode_basestring_ascii(fields[name])
    return table, key + "]"


@lru_cache(maxsize=1024)
def _day(type: str, date: dt.date) -> tuple[str, str]:
    return f"{type}:{period_of(date)}", f"[{date.day}"
