"""A book's store as Redis hashes, with writes held back until the commit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ..engine.store import overlay
from .connection import Database


class RedisStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._pending: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)
        self._dropped: set[str] = set()

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        pending = self._pending.get(table, {})
        if table in self._dropped:
            return [pending.get(key) for key in keys]
        missing = [key for key in keys if key not in pending]
        with self._database.reachable():
            found = self._database.blocking.hmget(self._key(table), missing) if missing else []
        stored = dict(zip(missing, found, strict=True))
        return [pending[key] if key in pending else stored[key] for key in keys]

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

    def flush_into(self, transaction: Any) -> None:
        for table in self._dropped:
            transaction.unlink(self._key(table))
        self._dropped.clear()
        for table, rows in self._pending.items():
            write_hash(transaction, self._key(table), rows)
        self._pending.clear()

    def _key(self, table: str) -> str:
        return self._database.key(f"state:{table}")


def write_hash(transaction: Any, key: str, rows: Mapping[str, bytes | None]) -> None:
    """Set the rows that have a value and delete the others."""
    if kept := {field: value for field, value in rows.items() if value is not None}:
        transaction.hset(key, mapping=kept)
    if gone := [field for field, value in rows.items() if value is None]:
        transaction.hdel(key, *gone)
