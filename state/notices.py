"""The queue of alerts and rejections, which stay in Redis until delivery is confirmed."""

from collections.abc import Sequence
from typing import Any

from ..engine.service.ports import Outgoing
from ..engine.service.protocol import Encoded
from .connection import Database
from .streams import RecentEntries, append, position_order


class NoticeQueue:
    """A Redis stream, read in order. ``take`` returns at most ``at_once`` notices."""

    def __init__(self, database: Database, name: str, at_once: int) -> None:
        self._database = database
        self._name = name
        self._at_once = at_once
        self.key = database.key(name)
        self._recent = RecentEntries[Outgoing](at_once)
        self._newest = self._taken_to = self._confirmed_to = b"0"
        self._maybe_more = True

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        notices = [Outgoing(one.kind, one.key, one.payload) for one in results]

        def keep(positions: list[bytes]) -> None:
            self._recent.keep(notices, positions)
            self._newest = positions[-1]

        if notices:
            entries = [("kind", kind, "key", key, "result", text) for kind, key, text in notices]
            append(transaction, self.key, entries)
            transaction.then(keep)

    async def length(self) -> int:
        with self._database.reachable():
            return await self._database.client.xlen(self.key)

    def rewind(self) -> None:
        """Go back to the first unconfirmed notice, so that it is sent again."""
        self._recent.clear()
        self._newest = self._taken_to = self._confirmed_to = b"0"
        self._maybe_more = True

    async def take(self) -> list[Outgoing]:
        notices, self._taken_to = self._recent.take(self._taken_to)
        behind = position_order(self._taken_to) < position_order(self._newest)
        if notices or not (behind or self._maybe_more):
            return notices
        entries = await self._database.read_stream(self._name, self._taken_to, self._at_once, False)
        self._maybe_more = len(entries) == self._at_once
        if entries:
            self._taken_to = entries[-1][0]
        return [
            Outgoing(fields[b"kind"].decode(), fields[b"key"].decode(), fields[b"result"])
            for _, fields in entries
        ]

    async def confirm(self) -> None:
        if self._confirmed_to != self._taken_to:
            milliseconds, sequence = position_order(self._taken_to)
            async with self._database.fenced() as transaction:
                transaction.xtrim(
                    self.key, minid=f"{milliseconds}-{sequence + 1}", approximate=False
                )
            self._confirmed_to = self._taken_to
