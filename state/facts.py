"""Reads the facts of a stored book beside its service. The calls block."""

import datetime as dt
import json
import re
from collections.abc import Iterator, Sequence

from ..engine.core.column_facts import ColumnFacts
from ..engine.core.columns import VALUE_FIELDS, Columns
from ..engine.core.derived_spreads import DerivedSpreads
from ..engine.core.facts import FactStore
from ..engine.core.new_facts import NewFacts
from ..engine.core.notes import Notes
from ..engine.dates import period_of
from ..engine.events import Event, load_event
from .connection import Database
from .tables import RedisStore

_DAYS = range(1, 32)
_TABLES_AT_ONCE = 24


class StoredFacts:
    """A table holds a type's facts of one month, under the JSON of their day and subject."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._client = database.blocking

    def of_issuers(self, issuers: Sequence[str]) -> list[Event]:
        with self._database.reachable():
            agencies = self._client.hkeys(self._database.key("state:names:agency"))
        rated = [(issuer, agency.decode()) for issuer in issuers for agency in agencies]
        return [
            *self.of_subjects("rating", rated),
            *self.of_subjects("default", [(issuer,) for issuer in issuers]),
        ]

    def of_subjects(self, type: str, subjects: Sequence[Sequence[str | None]]) -> Iterator[Event]:
        """These subjects' facts, looked up by key so that the cost does not grow with the book."""
        keys = [json.dumps([day, *subject]).encode() for subject in subjects for day in _DAYS]
        tables = self._tables(type) if keys else []
        for start in range(0, len(tables), _TABLES_AT_ONCE):
            some = tables[start : start + _TABLES_AT_ONCE]
            with self._database.reachable(), self._client.pipeline(transaction=False) as ask:
                for table, size in some:
                    if size < len(keys):
                        ask.hgetall(table)
                    else:
                        ask.hmget(table, keys)
                answers = ask.execute()
            for rows in answers:
                found = map(rows.get, keys) if isinstance(rows, dict) else rows
                yield from map(load_event, filter(None, found))

    def of_type(self, type: str, first_of_subject: str | None = None) -> Iterator[Event]:
        """All of a type's facts, or those of one series or group."""
        if type in VALUE_FIELDS:
            for values in self.columns(type):
                yield from values.events()
            return
        pattern = None
        if first_of_subject is not None:
            literal = re.sub(r"([][*?\\])", r"\\\1", json.dumps(first_of_subject))
            pattern = f"*, {literal}, *"
        for table, _ in self._tables(type):
            with self._database.reachable():
                rows = dict(self._client.hscan_iter(table, match=pattern, count=2000))
            yield from map(load_event, rows.values())

    def columns(self, type: str) -> Iterator[Columns]:
        """All of a type of daily market value, a month at a time."""
        facts = ColumnFacts(RedisStore(self._database), type)
        return (facts.of_months([period]) for period in sorted(facts.periods()))

    def joined(self, facts: NewFacts) -> NewFacts:
        """These facts under their issuers' names, as the book reads them."""
        return FactStore(RedisStore(self._database)).joined(facts)

    def kept_apart(self, date: dt.date) -> list[Event]:
        """The ``issuer`` events that an upgrade has added or will add, as of ``date``."""
        names = FactStore(RedisStore(self._database)).names
        names.catch_up()
        events = sorted([*names.kept_apart(), *names.to_keep_apart(date)], key=lambda e: e.issuer)
        return [event.model_copy(update={"date": date}) for event in events]

    def notes(self) -> Notes:
        return Notes(RedisStore(self._database))

    def markets(self, start: dt.date) -> Iterator[Columns]:
        """Shares, issuer spreads and those derived from bonds, a month at a time from ``start``."""
        store = RedisStore(self._database)
        sent = (ColumnFacts(store, type) for type in ("share", "issuer_spread"))
        for facts in (*sent, DerivedSpreads(store)):
            for period in sorted(facts.periods()):
                if period >= period_of(start):
                    yield facts.of_months([period])

    def has_any(self, types: Sequence[str]) -> bool:
        return bool(FactStore(RedisStore(self._database)).periods(types))

    def date(self) -> dt.date | None:
        """The book's date."""
        with self._database.reachable():
            stored = self._client.hget(self._database.key("state:book"), "date")
        return dt.date.fromisoformat(stored.decode()) if stored else None

    def _tables(self, type: str) -> list[tuple[str, int]]:
        """Each table's key and size."""
        index = self._database.key("state:facts")
        with self._database.reachable(), self._client.pipeline(transaction=False) as ask:
            names = sorted(name.decode() for name in self._client.hkeys(index))
            tables = [f"{index}:{name}" for name in names if name.startswith(f"{type}:")]
            for table in tables:
                ask.hlen(table)
            return list(zip(tables, ask.execute(), strict=True))
