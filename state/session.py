"""Reads the journal from the last commit, and commits state, position and results at once."""

import asyncio
from collections.abc import Sequence

from ..engine.results import Alert
from ..engine.service.protocol import Journalled, Outcome, Writes, encode
from . import staging
from .connection import BLOCK_MS, Database
from .journal import RedisJournal
from .latest import keep_as_news, read_many
from .recipients import Recipient
from .sidecar import RedisSidecar
from .streams import position_order


class RedisSession:
    def __init__(
        self,
        database: Database,
        journal: RedisJournal,
        recipients: Sequence[Recipient],
        position: bytes | None,
        sidecar: RedisSidecar,
    ) -> None:
        self.sidecar = sidecar
        self._staged = staging.Staged(database)
        self._database = database
        self._journal = journal
        self._recipients = recipients
        self._committed = position
        self._read_to = position or b"0"
        self._uncounted = 0

    @classmethod
    async def resume(
        cls, database: Database, *recipients: Recipient, journal: RedisJournal | None = None
    ) -> "RedisSession":
        """Continue from the last commit. Given intake's ``journal``, new events are read from
        memory.
        """
        journal = journal or RedisJournal(database)
        journal.tail.clear()  # Redis may have gone back to an earlier state.
        await staging.discard(database)
        position = await committed_position(database)
        sidecar = await RedisSidecar.resume(database, journal, position or b"0")
        return cls(database, journal, recipients, position, sidecar)

    async def read(self, wait: bool) -> Journalled:
        for recipient in self._recipients:
            if not await recipient.has_room():
                await asyncio.sleep(BLOCK_MS / 1000 if wait else 0)
                return Journalled()
        journalled, self._read_to = await self._journal.read_unparsed(self._read_to, wait)
        self._uncounted += sum(lines.count(b"\n") + 1 for lines in journalled.events)
        return journalled

    async def send_early(self, alerts: Sequence[Alert]) -> None:
        keys = [alert.key for alert in alerts]
        standing = await read_many(self._database, "alert", keys)
        if news := [alert for alert, row in zip(alerts, standing, strict=True) if row is None]:
            async with self._database.fenced(position=self._committed) as transaction:
                self.sidecar.record(transaction, news)
                for recipient in self._recipients:
                    recipient.add(transaction, [*map(encode, news)])

    async def stage(self, writes: Writes) -> None:
        await self._staged.add(writes)

    async def commit(self, outcome: Outcome) -> None:
        results = self.sidecar.settle(outcome.results, self._read_to, outcome.has_rating_alerts)
        results = await keep_as_news(self._database, results)
        key, staged = self._database.key, self._staged
        # The position is checked too: a commit that timed out may have landed after all.
        async with self._database.fenced(position=self._committed, **staged.guard) as transaction:
            staged.switch_in(transaction, outcome.writes)
            self.sidecar.finish(transaction)
            for recipient in self._recipients:
                recipient.add(transaction, results)
            transaction.mset({key("position"): self._read_to, key("owed"): outcome.unpublished})
            transaction.incrby(key("applied"), self._uncounted)
        self._committed, self._uncounted = self._read_to, 0
        self._staged = staging.Staged(self._database)


async def committed_position(database: Database) -> bytes | None:
    with database.reachable():
        return await database.client.get(database.key("position"))


async def has_caught_up(database: Database, end: bytes) -> bool:
    """Whether the journal is applied up to position ``end``, with every result committed."""
    with database.reachable():
        position, unpublished = await database.client.mget(
            database.key("position"), database.key("owed")
        )
    return position_order(position) >= position_order(end) and not int(unpublished or 0)
