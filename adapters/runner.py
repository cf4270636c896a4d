"""Runs the service, and the servers that the user has not given."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack

from ..engine.errors import CreditstreamError, Unavailable
from ..engine.tasks import race
from ..state.connection import Database
from ..state.embedded import EmbeddedRedis
from ..state.formats import take_over
from .config import Config
from .discovery import DataFolder
from .http.address import OFF, address_of, listen
from .http.health import Health
from .http.hosting import serving
from .mqtt.broker import Broker
from .mqtt.client import connect
from .mqtt.embedded import EmbeddedBroker
from .wiring import wire_service

log = logging.getLogger(__name__)

Embedded = EmbeddedRedis | EmbeddedBroker
_HEARTBEAT_SECONDS = 2.0


async def serve(
    config: Config,
    stop: asyncio.Event,
    on_ready: Callable[[Config], object] | None = None,
) -> None:
    """Run the service until ``stop`` is set.

    ``on_ready`` is called once events can be sent, with the URLs of both servers and the
    ``http`` address filled in.
    """
    async with AsyncExitStack() as stack:
        # First, so that an address that cannot be had disturbs nothing.
        listener = listen(config.http, config.http_port, guarded=bool(config.http_token))
        if listener:
            stack.enter_context(listener)
        embedded: dict[str, Embedded] = {}

        async def embed(name: str, server: Embedded) -> None:
            embedded[name] = server
            stack.push_async_callback(asyncio.to_thread, server.stop)
            await asyncio.to_thread(server.start)

        folder = None
        if not (config.redis and config.mqtt):
            folder = DataFolder(config.folder)
            stack.callback(folder.close)
            # One after the other, so that the second sees the first one's port as taken.
            if not config.redis:
                await embed("redis", EmbeddedRedis(folder.path / "redis", config.redis_port))
            if not config.mqtt:
                await embed("mqtt", EmbeddedBroker(folder.path / "mqtt", config.mqtt_port))
        urls = {name: server.url for name, server in embedded.items()}
        broker = Broker.from_url(config.mqtt or urls["mqtt"])
        database = Database(config.redis or urls["redis"], config.book)
        stack.push_async_callback(database.close)
        # Before the claim, so that a mistyped broker does not unseat a working instance.
        async with connect(broker):
            await take_over(database)
        service = wire_service(config, database, broker, volatile="mqtt" in embedded)
        health = Health(service, stop)
        running = config.model_copy(
            update=urls | {"http": address_of(listener) if listener else OFF}
        )
        if listener:
            await stack.enter_async_context(serving(listener, running, health))

        def ready() -> None:
            health.loaded = True
            page = {"http": running.http_url} if running.http_url else {}
            if folder:
                folder.announce({"book": config.book, **urls, **page})
            log.info(
                "ready: book %s, MQTT at %s, Redis at %s%s%s",
                config.book,
                broker.address,
                database.address,
                f", HTTP at {running.http_url}" if page else "",
                f" (embedded: {', '.join(embedded)}; data in {folder.path})" if folder else "",
            )
            if on_ready:
                on_ready(running)

        finished = asyncio.Event()
        keeper = asyncio.create_task(_keep_running(embedded, finished))
        try:
            await race(service.run(stop, ready), _show_life(database))
        finally:
            finished.set()
            await keeper
    log.info("stopped")


async def _show_life(database: Database) -> None:
    try:
        while True:
            with contextlib.suppress(Unavailable):
                await database.show_life()
            await asyncio.sleep(_HEARTBEAT_SECONDS)
    finally:
        with contextlib.suppress(CreditstreamError):
            await database.end_life()


async def _keep_running(embedded: dict[str, Embedded], finished: asyncio.Event) -> None:
    """Restart an embedded server that has died. Not cancelled, which could strand one."""
    while not finished.is_set():
        for name, server in embedded.items():
            if not server.running:
                log.warning("the embedded %s server died; restarting it", name)
                try:
                    await asyncio.to_thread(server.start)
                except CreditstreamError as error:
                    log.error("%s", error)
        await asyncio.sleep(0.2)
