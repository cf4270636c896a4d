"""Reads the journal from the last commit, and commits state, position and results at once."""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

from ..engine.events import Event, load_event
from ..engine.messages import Batch
from ..engine.results import Result
from .connection import BLOCK_MS, Database
from .journal import RedisJournal
from .tables import RedisStore


class Recipient(Protocol):
    """Somewhere in Redis that results go, as part of the commit."""

    def add(self, transaction: Any, results: Sequence[Result]) -> None: ...

    async def has_room(self) -> bool: ...


class RedisSession:
    def __init__(
        self, database: Database, recipients: Sequence[Recipient], position: bytes | None
    ) -> None:
        self.store = RedisStore(database)
        self._database = database
        self._journal = RedisJournal(database)
        self._recipients = recipients
        self._committed = position
        self._read_to = position or b"0"
        self._uncounted = 0

    @classmethod
    async def resume(cls, database: Database, *recipients: Recipient) -> "RedisSession":
        return cls(database, recipients, await committed_position(database))

    async def read(self, wait: bool) -> Batch:
        for recipient in self._recipients:
            if not await recipient.has_room():
                await asyncio.sleep(BLOCK_MS / 1000)
                return Batch()
        batch, self._read_to = await self._journal.read(self._read_to, wait)
        self._uncounted += len(batch.events)
        return batch

    async def read_all(self) -> list[Event]:
        chunks = self._journal.lines(self._read_to)
        return [load_event(line) async for lines in chunks for line in lines]

    async def commit(self, results: Sequence[Result]) -> None:
        # The position is checked too: a commit that timed out may have landed after all.
        async with self._database.fenced(position=self._committed) as transaction:
            self.store.flush_into(transaction)
            for recipient in self._recipients:
                recipient.add(transaction, results)
            transaction.set(self._database.key("position"), self._read_to)
            transaction.incrby(self._database.key("applied"), self._uncounted)
        self._committed, self._uncounted = self._read_to, 0


async def committed_position(database: Database) -> bytes | None:
    with database.reachable():
        return await database.client.get(database.key("position"))
