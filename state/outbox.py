"""Results in Redis: the out stream, the latest of each key, and what the broker is owed."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..engine.ports import Outgoing
from ..engine.results import RETAINED_KINDS, Alert, Result
from .connection import Database
from .tables import write_hash

_TAKE = 500


class RedisOutbox:
    """Alerts and rejections queue in order. Values queue by key, so only the newest goes out."""

    def __init__(self, database: Database, stream_length: int) -> None:
        self._database = database
        self._stream_length = stream_length
        self._notices = database.key("outbox:notices")
        self._values = database.key("outbox:values")
        self._taken: list[bytes] = []

    def add(self, transaction: Any, results: Sequence[Result]) -> None:
        out = self._database.key("out")
        latest: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)
        for result in results:
            payload = result.to_json().encode()
            transaction.xadd(out, {"result": payload})
            retracted = isinstance(result, Alert) and result.retracted
            latest[result.kind][result.key] = None if retracted else payload
            if result.kind not in RETAINED_KINDS:
                fields = {"kind": result.kind, "key": result.key, "result": payload}
                transaction.xadd(self._notices, fields)
        # Never trimmed into this commit's own results, whose alerts come first.
        transaction.xtrim(out, maxlen=max(self._stream_length, len(results)), approximate=True)
        for kind, rows in latest.items():
            write_hash(transaction, latest_key(self._database, kind), rows)
            if kind in RETAINED_KINDS:
                self._queue(transaction, kind, list(rows))

    async def requeue_values(self) -> None:
        async with self._database.fenced() as transaction:
            for kind in RETAINED_KINDS:
                keys = await self._database.client.hkeys(latest_key(self._database, kind))
                self._queue(transaction, kind, [key.decode() for key in keys])

    async def take(self) -> list[Outgoing]:
        await self._database.check_ownership()
        entries = await self._database.read_stream("outbox:notices", b"0", _TAKE, wait=False)
        self._taken = [position for position, _ in entries]
        notices = [
            Outgoing(fields[b"kind"].decode(), fields[b"key"].decode(), fields[b"result"])
            for _, fields in entries
        ]
        return notices + await self._take_values()

    async def confirm(self) -> None:
        if self._taken:
            async with self._database.fenced() as transaction:
                transaction.xdel(self._notices, *self._taken)

    async def _take_values(self) -> list[Outgoing]:
        # Unqueued before they are read, so a newer value queues again. If publishing then
        # fails, the reconnection requeues every value.
        client = self._database.client
        with self._database.reachable():
            members = await client.zrange(self._values, 0, _TAKE - 1)
            if not members:
                return []
            async with self._database.fenced() as transaction:
                transaction.zrem(self._values, *members)
            by_kind = defaultdict(list)
            for member in members:
                kind, key = member.decode().split("/", 1)
                by_kind[kind].append(key)
            taken = []
            for kind, keys in by_kind.items():
                payloads = await client.hmget(latest_key(self._database, kind), keys)
                taken += [Outgoing(kind, *pair) for pair in zip(keys, payloads, strict=True)]
        return taken

    def _queue(self, transaction: Any, kind: str, keys: list[str]) -> None:
        # NX keeps a key's place in the queue, so one that changes often is not starved.
        if keys:
            members = dict.fromkeys((f"{kind}/{key}" for key in keys), time.time())
            transaction.zadd(self._values, members, nx=True)


def latest_key(database: Database, kind: str) -> str:
    return database.key(f"latest:{kind}")


async def read_latest(database: Database, kind: str, key: str | None = None) -> list[bytes]:
    """The latest results of one kind, as published."""
    with database.reachable():
        if key is None:
            return await database.client.hvals(latest_key(database, kind))
        payload = await database.client.hget(latest_key(database, kind), key)
    return [payload] if payload else []
