"""Talks to a running service: at the URLs in the config, or else the local one."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Iterable

from pydantic import ValidationError

from ..engine.errors import CreditstreamError, Unavailable
from ..engine.events import Event
from ..engine.results import KINDS, RETAINED_KINDS, Result, parse_result
from ..state.connection import Database
from ..state.formats import stored_format
from ..state.latest import read_latest
from .config import Config
from .discovery import find
from .mqtt import client
from .mqtt.broker import Broker

log = logging.getLogger(__name__)


async def send(config: Config, events: Iterable[Event]) -> None:
    """Publish events over MQTT, and return once the broker has them."""
    url, book = await asyncio.to_thread(find, config, "mqtt")
    broker = Broker.from_url(url)
    heard = await client.send(broker, book, events)
    log.info("sent to book %s at %s", book, broker.address)
    if not heard:
        log.warning(
            "no service seems to have subscribed to book %s there, and a broker drops what "
            "nobody has subscribed to. Start `creditstream run` and send again.",
            book,
        )


async def watch(config: Config, kind: str | None = None) -> AsyncGenerator[Result, None]:
    """The retained results, then each new one. Reconnects if the broker goes away."""
    check_kind(kind)
    url, book = await asyncio.to_thread(find, config, "mqtt")
    broker = Broker.from_url(url)
    connected = False
    while True:
        try:
            async with client.follow(broker, book, kind) as payloads:
                connected = True
                log.info("watching book %s at %s", book, broker.address)
                async for payload in payloads:
                    try:
                        yield parse_result(payload)
                    except ValidationError:
                        log.warning("skipped a message that is not a result: %r", payload[:80])
        except Unavailable as error:
            if not connected:
                raise
            log.warning("%s; retrying", error)
            await asyncio.sleep(1)


async def show(config: Config, kind: str | None = None, key: str | None = None) -> list[Result]:
    """The latest results, from Redis."""
    check_kind(kind)
    database = Database(*await asyncio.to_thread(find, config, "redis"))
    try:
        await stored_format(database)
        found = [await read_latest(database, one, key) for one in ([kind] if kind else KINDS)]
    finally:
        await database.close()
    return [result for group in found for result in sorted(map(parse_result, group), key=_order)]


def _order(result: Result) -> tuple[str, str]:
    return ("" if result.kind in RETAINED_KINDS else str(result.as_of)), result.key


def check_kind(kind: str | None) -> None:
    if kind is not None and kind not in KINDS:
        raise CreditstreamError(f"{kind!r} is not a kind of result: {', '.join(KINDS)}")
