"""Results for readers of Redis: the out stream, and the latest of each key."""

import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from typing import Any

from ..engine.results import Alert
from ..engine.service.protocol import Encoded, encode
from .activity import count_published
from .connection import Database
from .streams import append
from .tables import write_hash

KEPT_REJECTIONS = 10_000
_FORGET_OLDEST = """
for _, key in ipairs(redis.call('ZRANGE', KEYS[1], 0, -ARGV[1] - 1)) do
  redis.call('HDEL', KEYS[2], key)
end
redis.call('ZREMRANGEBYRANK', KEYS[1], 0, -ARGV[1] - 1)
"""


class LatestResults:
    def __init__(self, database: Database, stream_length: int) -> None:
        self._database = database
        self._stream_length = stream_length

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        if not results:
            return
        out = self._database.key("out")
        latest: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)
        append(transaction, out, [(b"result", result.payload) for result in results])
        for kind, key, payload, removes, _ in results:
            latest[removes or kind][key] = None if removes else payload
        count_published(self._database, transaction, (result.kind for result in results))
        # Never trimmed into this commit's own results, whose alerts come first.
        transaction.xtrim(out, maxlen=max(self._stream_length, len(results)), approximate=True)
        for kind, rows in latest.items():
            write_hash(transaction, latest_key(self._database, kind), rows)
        if "rejected" in latest:
            keys = self._database.key("rejections"), latest_key(self._database, "rejected")
            transaction.zadd(keys[0], dict.fromkeys(latest["rejected"], time.time()))
            transaction.eval(_FORGET_OLDEST, len(keys), *keys, KEPT_REJECTIONS)

    async def has_room(self) -> bool:
        return True


def latest_key(database: Database, kind: str) -> str:
    return database.key(f"latest:{kind}")


async def read_latest(database: Database, kind: str, key: str | None = None) -> list[bytes]:
    """The latest results of one kind, as published."""
    with database.reachable():
        if key is None:
            return await database.client.hvals(latest_key(database, kind))
        payload = await database.client.hget(latest_key(database, kind), key)
    return [payload] if payload else []


async def read_many(database: Database, kind: str, keys: Sequence[str]) -> list[bytes | None]:
    with database.reachable():
        return await database.client.hmget(latest_key(database, kind), keys) if keys else []


async def keep_as_news(database: Database, results: Sequence[Encoded]) -> Sequence[Encoded]:
    """Whoever was paged by an alert must hear of its retraction or revision, however late."""
    old = [result.key for result in results if result.history]
    standing = zip(old, await read_many(database, "alert", old), strict=True)
    paged = {key for key, row in standing if row and not Alert.model_validate_json(row).history}
    if not paged:
        return results
    return [
        encode(Alert.model_validate_json(one.payload).model_copy(update={"history": False}))
        if one.history and one.key in paged
        else one
        for one in results
    ]


async def scan_latest(database: Database, kind: str) -> AsyncIterator[list[bytes]]:
    """The latest results in small batches, so that a large book does not block Redis."""
    cursor = None
    while cursor != 0:
        with database.reachable():
            cursor, rows = await database.client.hscan(
                latest_key(database, kind), cursor or 0, count=500
            )
        yield list(rows.values())
