"""A book's store as Redis hashes, with writes held back until the commit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from ..engine.core.store import overlay
from ..engine.service.protocol import Writes
from .connection import Database
from .table_cache import TableCache

#: The most that one transaction carries of a book's state, give or take a row.
MOST_BYTES = 8 * 2**20
_ROW_BYTES = 40  # what the protocol adds to a row

_READ_IF_SMALL = """
if redis.call('HLEN', KEYS[1]) > tonumber(ARGV[1]) then return false end
local room = tonumber(ARGV[2])
for _, key in ipairs(redis.call('HKEYS', KEYS[1])) do
  room = room - redis.call('HSTRLEN', KEYS[1], key)
  if room < 0 then return false end
end
return redis.call('HGETALL', KEYS[1])
"""


class RedisStore:
    """Valid for one session only: after a failed commit it no longer agrees with Redis."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._pending: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)
        self._dropped: set[str] = set()
        self._cache = TableCache(self._fetch_if_small)

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        pending = self._pending.get(table, {})
        if table in self._dropped:
            return [pending.get(key) for key in keys]
        missing = [key for key in keys if key not in pending]
        stored = self._cache.of(table) if missing else {}
        if stored is None:
            with self._database.reachable():
                found = self._database.blocking.hmget(self._key(table), missing)
            stored = dict(zip(missing, found, strict=True))
        return [pending[key] if key in pending else stored.get(key) for key in keys]

    def read(self, table: str) -> dict[str, bytes]:
        with self._database.reachable():
            dropped = table in self._dropped
            stored = {} if dropped else self._database.blocking.hgetall(self._key(table))
        rows = {key.decode(): value for key, value in stored.items()}
        overlay(rows, self._pending.get(table, {}))
        return rows

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        self._pending[table].update(rows)

    def drop(self, table: str) -> None:
        self._pending.pop(table, None)
        self._dropped.add(table)

    def take_writes(self) -> Writes:
        """The next portion. Nothing may be read or written until all of them are committed."""
        dropped, self._dropped = self._dropped, set()
        for table in dropped:
            self._cache.forget(table)
        portion: dict[str, dict[str, bytes | None]] = {}
        room = MOST_BYTES
        while self._pending and room > 0:
            table, rows = self._pending.popitem()
            # Sizing a large table for each of its portions would take longer than splitting it.
            size = _size(rows) if len(rows) * _ROW_BYTES <= room else room + 1
            if size > room:
                left, rows, size = rows, {}, 0
                while left and size < room:
                    key, row = left.popitem()
                    rows[key] = row
                    size += len(key) + len(row or b"") + _ROW_BYTES
                if left:
                    self._pending[table] = left
            if rows:
                portion[table] = rows
                self._cache.write(table, rows)
            room -= size
        return Writes(dropped, portion, has_more=bool(self._pending))

    def _fetch_if_small(self, table: str, rows: int, size: int) -> dict[str, bytes] | None:
        with self._database.reachable():
            found = self._database.blocking.eval(_READ_IF_SMALL, 1, self._key(table), rows, size)
        if found is None:
            return None
        return dict(zip(map(bytes.decode, found[::2]), found[1::2], strict=True))

    def _key(self, table: str) -> str:
        return table_key(self._database, table)


def table_key(database: Database, table: str) -> str:
    return database.key(f"state:{table}")


def write_hash(transaction: Any, key: str, rows: Mapping[str, bytes | None]) -> None:
    """Set the rows that have a value and delete the others."""
    if None in rows.values():
        transaction.hdel(key, *(field for field, value in rows.items() if value is None))
        rows = {field: value for field, value in rows.items() if value is not None}
    if rows:
        transaction.execute_command("HSET", key, *chain.from_iterable(rows.items()))


def _size(rows: Mapping[str, bytes | None]) -> int:
    values = sum(map(len, filter(None, rows.values())))
    return values + sum(map(len, rows)) + _ROW_BYTES * len(rows)
