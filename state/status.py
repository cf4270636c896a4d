"""A stored book's lag, queue lengths and counts, read in one transaction."""

import datetime as dt
import json
from typing import Any, NamedTuple

from ..engine.results import KINDS
from .activity import Feed, parse_feeds
from .alert_queue import FAILING
from .connection import Database
from .latest import latest_key
from .outbox import KAFKA_OUTBOX, MQTT_OUTBOX
from .streams import position_order


class BookStatus(NamedTuple):
    date: dt.date | None
    lag_seconds: float
    backlog: int
    inbox: int
    outbox: dict[str, int]
    feeds: list[Feed]
    results: dict[str, int]
    published: dict[str, int]
    failed_models: list[str]
    recomputing: dict[str, Any] | None


async def read_status(database: Database) -> BookStatus:
    key = database.key
    with database.reachable():
        async with database.client.pipeline(transaction=True) as ask:
            ask.mget(key("position"), key("applied"), key("owed"), key("recomputing"))
            ask.hget(key("state:book"), "date")
            ask.hgetall(key("feeds")).hgetall(key("published")).hkeys(key("state:failures"))
            ask.hvals(key(FAILING))
            ask.hlen(key("outbox:webhook:refused")).xlen(key("in")).xlen(key("outbox:webhook"))
            for outbox in (MQTT_OUTBOX, KAFKA_OUTBOX):
                ask.xlen(key(f"{outbox.name}:notices")).get(key(f"{outbox.name}:waiting"))
            for kind in KINDS:
                ask.hlen(latest_key(database, kind))
            (
                (position, applied, unpublished, recomputing),
                date,
                feeds,
                published,
                failed,
                failing,
                refused,
                *lengths,
            ) = await ask.execute()
    feeds = parse_feeds(feeds)
    backlog = max(sum(feed.events for feed in feeds) - int(applied or 0), 0)
    return BookStatus(
        date=dt.date.fromisoformat(date.decode()) if date else None,
        lag_seconds=await _lag(database, position or b"0"),
        backlog=backlog,
        inbox=lengths[0],
        outbox={
            "notices": sum(lengths[2:6:2]),
            "values": sum(int(waiting or 0) for waiting in lengths[3:6:2]),
            "owed": int(unpublished or 0),
            "webhook": lengths[1] + refused,
            "notify": sum(map(int, failing)),
        },
        feeds=feeds,
        results=dict(zip(KINDS, lengths[6:], strict=True)),
        published={kind: int(published.get(kind.encode(), 0)) for kind in KINDS},
        failed_models=sorted(name.decode() for name in failed),
        recomputing=json.loads(recomputing) if recomputing else None,
    )


async def _lag(database: Database, position: bytes) -> float:
    """The age of the oldest event not yet applied: in the journal, or on its way there."""
    held = database.writes.held_seconds(database.book)
    waiting = await database.read_stream("journal", position, 1, wait=False)
    if not waiting:
        return held
    with database.reachable():
        seconds, microseconds = await database.client.time()
    return max(seconds + microseconds / 1e6 - position_order(waiting[0][0])[0] / 1e3, held)
