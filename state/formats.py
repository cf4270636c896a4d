"""The format of a stored book, and the migrations that lead to it."""

import json
import logging
import re
from typing import Any

from ..engine.errors import CreditstreamError, Unavailable
from .activity import parse_feeds
from .alert_queue import presume_told
from .connection import Database
from .journal import RedisJournal
from .latest import scan_latest
from .requirements import check_redis
from .session import committed_position
from .tables import write_hash

log = logging.getLogger(__name__)

FORMAT = 4


async def stored_format(database: Database) -> int | None:
    """None for a new book. A format that this version does not know is refused."""
    with database.reachable():
        stored = await database.client.get(database.key("format"))
    if stored is not None and stored.decode() not in map(str, range(1, FORMAT + 1)):
        raise CreditstreamError(
            f"book {database.book!r} is stored in format {stored.decode()}, and this version "
            f"reads formats up to {FORMAT}; upgrade creditstream"
        )
    return stored and int(stored)


async def take_over(database: Database) -> None:
    """Become the book's owner, and bring it to the current format. Each step is atomic."""
    await stored_format(database)
    # Before the claim, so that a server that will not do unseats nobody.
    for finding in await check_redis(database):
        if finding.level == "problem":
            raise Unavailable(str(finding))
        if finding.level == "warning":
            log.warning("%s", finding)
    await database.claim()
    # Read again: only now can nobody else be migrating.
    version = await stored_format(database)
    while version != FORMAT:
        async with database.fenced() as transaction:
            if version:
                log.info("migrating book %s from format %d", database.book, version)
                await _MIGRATIONS[version](database, transaction)
            version = version + 1 if version else FORMAT
            transaction.set(database.key("format"), version)


async def _from_1(database: Database, transaction: Any) -> None:
    """Index the facts, and drop what was derived from them: the book computes it again.

    Standing alerts move to the rating model's ledger, so that none is sent a second time.
    """
    state = database.key("state:")
    found = {key.decode() async for key in database.client.scan_iter(f"{state}*", count=1000)}
    agencies: dict[str, bytes] = {}
    for table in sorted(key.removeprefix(state) for key in found):
        if facts := re.fullmatch(r"facts:(\w+:\d+)", table):
            transaction.hset(f"{state}facts", facts[1], b"")
            if facts[1].startswith("rating:"):
                # An issuer's ratings are looked up by agency.
                for key in await database.client.hkeys(state + table):
                    agencies[json.loads(key)[2]] = b""
        elif alerts := re.fullmatch(r"alerts:(\d+)", table):
            transaction.rename(state + table, f"{state}alerts:ratings:{alerts[1]}")
            transaction.hset(f"{state}alerts:ratings", alerts[1], b"")
    derived = ("alerts", "bonds", "checkpoints:ratings", "curve-quotes")
    transaction.unlink(*(state + table for table in derived))
    transaction.unlink(database.key("outbox:values"))
    transaction.hdel(f"{state}book", "settings", "clock")
    write_hash(transaction, f"{state}names:agency", agencies)
    await _start_counting(database, transaction)


async def _start_counting(database: Database, transaction: Any) -> None:
    """Initialise the counters, so that events received less events applied is the backlog."""
    journal = RedisJournal(database)
    chunks = journal.lines(await journal.end(), await committed_position(database))
    waiting = sum([len(lines) async for lines in chunks])
    feeds = parse_feeds(await database.client.hgetall(database.key("feeds")))
    transaction.set(database.key("applied"), sum(feed.events for feed in feeds) - waiting)


async def _from_2(database: Database, transaction: Any) -> None:
    """Nothing moves: format 3 adds events and tables that an older version could not read."""


async def _from_3(database: Database, transaction: Any) -> None:
    """Format 4 adds types of event, and a record of the alerts that the webhook has had."""
    async for standing in scan_latest(database, "alert"):
        presume_told(database, transaction, "webhook", standing)


_MIGRATIONS = {1: _from_1, 2: _from_2, 3: _from_3}
