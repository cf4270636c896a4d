"""Copies a book's tables as they stood at one commit, without holding up its service.

Redis does nothing else during a transaction. So the tables that seldom change, which are most of
the bytes, are read in pieces under a WATCH, and only the others in the transaction.
"""

import datetime as dt
from typing import Any, NamedTuple

import redis

from ..engine.core.facts import FactStore
from ..engine.core.store import MemoryStore
from ..engine.dates import period_of
from ..engine.errors import Unavailable
from ..engine.events import load_event
from .connection import Database
from .facts import StoredFacts
from .journal import RedisJournal
from .streams import position_order
from .tables import table_key

_ATTEMPTS = 4
_ROWS_AT_ONCE = 2000
_TABLES_A_WATCH = 200
_RECENT_DAYS = 7
#: Every event adds to it, so it is read first, and then brought up to date from the journal.
_SEEN = "seen"


class Snapshot(NamedTuple):
    """``store`` has no alerts. ``position`` is that of the last journal entry in it."""

    store: MemoryStore
    position: bytes


async def take_snapshot(database: Database) -> Snapshot:
    """It blocks, so it is for a process with nothing else to do."""
    with database.reachable():
        for attempts_left in reversed(range(_ATTEMPTS)):
            if snapshot := await _attempt(database, at_once=not attempts_left):
                return snapshot
    raise Unavailable("the book is changing too fast to be copied; ask again shortly")


async def _attempt(database: Database, at_once: bool) -> Snapshot | None:
    client, store = database.blocking, MemoryStore()
    first = client.get(database.key("position")) or b"0-0"
    date, tables = StoredFacts(database).date(), _tables(database)
    settled = [] if at_once else [name for name in tables if date and _is_settled(name, date)]
    with client.pipeline() as transaction:
        for start in range(0, len(settled), _TABLES_A_WATCH):
            some = settled[start : start + _TABLES_A_WATCH]
            transaction.watch(*(table_key(database, name) for name in some))
        for name in (*settled, *[_SEEN] * (not at_once)):
            count = 1 if ":checkpoints:" in name else _ROWS_AT_ONCE
            store.tables[name] = _read_slowly(client, table_key(database, name), count)
        rest = sorted(_tables(database) - store.tables.keys())
        transaction.multi()
        transaction.get(database.key("position"))
        for name in rest:
            transaction.hgetall(table_key(database, name))
        try:
            position, *found = transaction.execute()
        except redis.WatchError:
            return None
    for name, rows in zip(rest, found, strict=True):
        store.tables[name] = {key.decode(): row for key, row in rows.items()}
    position = position or b"0-0"
    if _tables(database) - store.tables.keys():
        return None
    if at_once or await _add_seen(database, store, first, position):
        return Snapshot(store, position)
    return None


async def _add_seen(database: Database, store: MemoryStore, first: bytes, last: bytes) -> bool:
    """False if what these entries added depends on what had been seen before them."""
    if position_order(last) <= position_order(first):
        return last == first
    scratch, journal = MemoryStore(), RedisJournal(database)
    scratch.tables[_SEEN] = store.tables[_SEEN]
    async for lines in journal.lines(last, after=first):
        events = [*map(load_event, lines)]
        if any(event.retracted for event in events):
            return False
        FactStore(scratch).admit(events)
    return True


def _tables(database: Database) -> set[str]:
    prefix = table_key(database, "")
    keys = database.blocking.scan_iter(match=f"{prefix}*", count=_ROWS_AT_ONCE)
    names = (key.decode().removeprefix(prefix) for key in keys)
    return {name for name in names if not name.startswith("alerts:")}


def _is_settled(table: str, date: dt.date) -> bool:
    """A guess: a wrong one costs another attempt."""
    kind, *_, when = table.split(":") if ":" in table else ("", "")
    if kind == "columns" and when.isdecimal():
        return int(when) < date.toordinal() - _RECENT_DAYS
    if kind in ("facts", "replaced") and when.isdecimal():
        return int(when) < period_of(date - dt.timedelta(_RECENT_DAYS))
    return ":checkpoints:" in table


def _read_slowly(client: Any, key: str, count: int) -> dict[str, bytes]:
    return {field.decode(): row for field, row in client.hscan_iter(key, count=count)}
