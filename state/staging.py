"""Large writes go ahead of their commit, since Redis caps what one transaction may queue."""

import secrets
from collections import defaultdict
from typing import Any

from ..engine.service.protocol import Writes
from .connection import Database
from .tables import table_key, write_hash

_INDEX, _MARK = "staged", "staged-mark"

_SWITCH_IN = """
if redis.call('EXISTS', KEYS[2]) == 0 then return redis.call('RENAME', KEYS[1], KEYS[2]) end
for _, key in ipairs(redis.call('HKEYS', KEYS[1])) do
  redis.call('HSET', KEYS[2], key, redis.call('HGET', KEYS[1], key))
end
return redis.call('UNLINK', KEYS[1])
"""


class Staged:
    """The writes of one commit, all but the last portion of which go under new keys.

    Nothing reads them until ``switch_in``, so a crash leaves the book as it was. Each portion
    is guarded on the one before, and the commit on the last, in case a failover loses one.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._tables: set[str] = set()
        self._dropped: set[str] = set()
        self._deleted: defaultdict[str, dict[str, None]] = defaultdict(dict)
        #: The keys, with their values, on which the next transaction must be guarded.
        self.guard: dict[str, bytes] = {}

    async def add(self, writes: Writes) -> None:
        database, mark = self._database, secrets.token_hex(8).encode()
        self._dropped |= writes.dropped
        async with database.fenced(**self.guard) as transaction:
            transaction.set(database.key(_MARK), mark)
            for table, rows in writes.rows.items():
                self._deleted[table] |= {key: None for key, row in rows.items() if row is None}
                if kept := {key: row for key, row in rows.items() if row is not None}:
                    transaction.sadd(database.key(_INDEX), self._key(table))
                    write_hash(transaction, self._key(table), kept)
                    self._tables.add(table)
        self.guard = {_MARK: mark}

    def switch_in(self, transaction: Any, last: Writes) -> None:
        """As part of the commit, make all the writes. No row is in two portions."""
        database = self._database
        for table in self._dropped | last.dropped:
            transaction.unlink(table_key(database, table))
        for table in self._tables:
            transaction.eval(_SWITCH_IN, 2, self._key(table), table_key(database, table))
        for table, rows in (*self._deleted.items(), *last.rows.items()):
            write_hash(transaction, table_key(database, table), rows)
        if self.guard:
            transaction.unlink(database.key(_INDEX), database.key(_MARK))

    def _key(self, table: str) -> str:
        return self._database.key(f"staged:{table}")


async def discard(database: Database) -> None:
    """Remove what a commit that never landed had staged."""
    with database.reachable():
        left_over = await database.client.smembers(database.key(_INDEX))
    if left_over:
        async with database.fenced() as transaction:
            transaction.unlink(*left_over, database.key(_INDEX), database.key(_MARK))
