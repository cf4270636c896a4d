"""What the broker and the webhook are still owed."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ..engine.ports import Outgoing
from ..engine.results import RETAINED_KINDS, Alert, Removed, Result
from .connection import Database
from .latest import latest_key

log = logging.getLogger(__name__)

MQTT_OUTBOX = "outbox"
KAFKA_OUTBOX = "outbox:kafka"
_TAKE = 500


class _Notices:
    """Results that go out in order, and leave only once they are confirmed."""

    def __init__(self, database: Database, name: str) -> None:
        self._database = database
        self._name = name
        self.key = database.key(name)
        self._taken: list[bytes] = []

    def add(self, transaction: Any, results: Sequence[Result]) -> None:
        for result in results:
            fields = {"kind": result.kind, "key": result.key, "result": result.to_json()}
            transaction.xadd(self.key, fields)

    async def length(self) -> int:
        with self._database.reachable():
            return await self._database.client.xlen(self.key)

    async def take(self, count: int) -> list[Outgoing]:
        await self._database.check_ownership()
        entries = await self._database.read_stream(self._name, b"0", count, wait=False)
        self._taken = [position for position, _ in entries]
        return [
            Outgoing(fields[b"kind"].decode(), fields[b"key"].decode(), fields[b"result"])
            for _, fields in entries
        ]

    async def confirm(self) -> None:
        if self._taken:
            async with self._database.fenced() as transaction:
                transaction.xdel(self.key, *self._taken)


class BrokerOutbox:
    """Alerts and rejections queue in order. Values queue by key, so only the newest goes out.

    At ``limit`` notices it has no room, and events wait in the journal.
    """

    def __init__(self, database: Database, limit: int | None, name: str = MQTT_OUTBOX) -> None:
        self._database = database
        self._limit = limit
        self._notices = _Notices(database, f"{name}:notices")
        self._values = database.key(f"{name}:values")
        self._most_waiting: int | None = None
        self._full = False

    def add(self, transaction: Any, results: Sequence[Result]) -> None:
        notices = [result for result in results if result.kind not in RETAINED_KINDS]
        self._notices.add(transaction, notices)
        if self._most_waiting is not None:
            self._most_waiting += len(notices)
        self._queue(transaction, [(r.kind, r.key) for r in results if r.kind in RETAINED_KINDS])

    async def has_room(self) -> bool:
        if self._limit is None:
            return True
        if self._most_waiting is None or self._most_waiting >= self._limit:
            self._most_waiting = await self._notices.length()
        was_full, self._full = self._full, self._most_waiting >= self._limit
        if self._full and not was_full:
            log.warning(
                "%d notices are waiting for the broker, so new events wait in the journal",
                self._most_waiting,
            )
        return not self._full

    async def requeue_values(self) -> None:
        async with self._database.fenced() as transaction:
            for kind in RETAINED_KINDS:
                keys = await self._database.client.hkeys(latest_key(self._database, kind))
                self._queue(transaction, [(kind, key.decode()) for key in keys])

    async def take(self) -> list[Outgoing]:
        notices = await self._notices.take(_TAKE)
        removals = (notice.payload for notice in notices if notice.kind == "removed")
        removed = [(one.of, one.key) for one in map(Removed.model_validate_json, removals)]
        return notices + await self._current([*removed, *await self._take_values()])

    async def confirm(self) -> None:
        await self._notices.confirm()

    async def _take_values(self) -> list[tuple[str, str]]:
        # Unqueued before they are read, so a newer value queues again. If publishing then
        # fails, the reconnection requeues every value.
        with self._database.reachable():
            members = await self._database.client.zrange(self._values, 0, _TAKE - 1)
        if members:
            async with self._database.fenced() as transaction:
                transaction.zrem(self._values, *members)
        return [member.decode().partition("/")[::2] for member in members]

    async def _current(self, values: Sequence[tuple[str, str]]) -> list[Outgoing]:
        """An empty payload clears the retained message of a result that is gone."""
        by_kind = defaultdict(list)
        for kind, key in values:
            by_kind[kind].append(key)
        found = []
        with self._database.reachable():
            for kind, keys in by_kind.items():
                payloads = await self._database.client.hmget(latest_key(self._database, kind), keys)
                found += [Outgoing(kind, k, p or b"") for k, p in zip(keys, payloads, strict=True)]
        return found

    def _queue(self, transaction: Any, values: Sequence[tuple[str, str]]) -> None:
        # NX keeps a key's place in the queue, so one that changes often is not starved.
        if values:
            members = dict.fromkeys((f"{kind}/{key}" for kind, key in values), time.time())
            transaction.zadd(self._values, members, nx=True)


class WebhookOutbox:
    """The alerts that ``pages`` picks. An optional receiver must not stop the book, so past
    ``limit`` the oldest are dropped; they still stand among the latest results.
    """

    def __init__(self, database: Database, limit: int, pages: Callable[[Alert], bool]) -> None:
        self._limit = limit
        self._pages = pages
        self._notices = _Notices(database, "outbox:webhook")

    def add(self, transaction: Any, results: Sequence[Result]) -> None:
        if alerts := [r for r in results if isinstance(r, Alert) and self._pages(r)]:
            self._notices.add(transaction, alerts)
            transaction.xtrim(self._notices.key, maxlen=self._limit, approximate=False)

    async def has_room(self) -> bool:
        return True

    async def requeue_values(self) -> None:
        """A webhook gets no values."""

    async def take(self) -> list[Outgoing]:
        if await self._notices.length() >= self._limit:
            log.error("the webhook is %d alerts behind: older ones are dropped", self._limit)
        # One at a time, so that a failure repeats no other.
        return await self._notices.take(1)

    async def confirm(self) -> None:
        await self._notices.confirm()
