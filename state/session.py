"""Reads the journal from the last commit, and commits state, position and results at once."""

from collections.abc import Sequence

from ..engine.messages import Batch
from ..engine.results import Result
from .connection import Database
from .journal import RedisJournal
from .outbox import RedisOutbox
from .tables import RedisStore


class RedisSession:
    def __init__(self, database: Database, outbox: RedisOutbox, position: bytes | None) -> None:
        self.store = RedisStore(database)
        self._database = database
        self._journal = RedisJournal(database)
        self._outbox = outbox
        self._committed = position
        self._read_to = position or b"0"

    @classmethod
    async def resume(cls, database: Database, outbox: RedisOutbox) -> "RedisSession":
        with database.reachable():
            return cls(database, outbox, await database.client.get(database.key("position")))

    async def read(self, wait: bool) -> Batch:
        batch, self._read_to = await self._journal.read(self._read_to, wait)
        return batch

    async def commit(self, results: Sequence[Result]) -> None:
        # The position is checked too: a commit that timed out may have landed after all.
        async with self._database.fenced(position=self._committed) as transaction:
            self.store.flush_into(transaction)
            self._outbox.add(transaction, results)
            transaction.set(self._database.key("position"), self._read_to)
        self._committed = self._read_to
