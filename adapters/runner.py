"""Runs the service, and the servers that the user has not given."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..engine.errors import CreditstreamError
from ..engine.service.tasks import race
from ..state.connection import Database
from ..state.embedded import EmbeddedRedis
from ..state.formats import take_over
from ..state.local import disk_trouble
from ..state.supervisor import EmbeddedServer
from .book_process import BookProcess
from .config import Config
from .discovery import DataFolder
from .embedded_servers import keep_running
from .http.address import OFF, address_of, listen
from .http.health import Health
from .http.hosting import serving
from .interpreter import responsive
from .kafka import kafka_of
from .mqtt.broker import Broker
from .mqtt.client import connect
from .mqtt.embedded import EmbeddedBroker
from .wiring import wire_service

if TYPE_CHECKING:
    from .kafka.client import Kafka

log = logging.getLogger(__name__)


class _Job(NamedTuple):
    """One book's service, or a worker. ``run`` takes what to call once it is ready."""

    description: str
    health: Health
    run: Callable[[Callable[[], None]], Awaitable[None]]
    drained: asyncio.Event | None = None


async def serve(
    config: Config,
    stop: asyncio.Event,
    on_ready: Callable[[Config], object] | None = None,
) -> None:
    """Run the service until ``stop`` is set: one book, or with ``kafka`` a worker of the group.

    ``on_ready`` is called once events can be sent, with the URLs of both servers and the
    ``http`` address filled in.
    """
    kafka = kafka_of(config) if config.kafka else None
    async with AsyncExitStack() as stack:
        # First, so that an address that cannot be had disturbs nothing.
        listener = listen(config.http, config.http_port, guarded=bool(config.http_token))
        if listener:
            stack.enter_context(listener)
        stack.enter_context(responsive())
        books = await stack.enter_async_context(BookProcess())
        embedded: dict[str, EmbeddedServer] = {}

        # Whether the embedded broker may hold events that the journal lacks.
        queued = False

        async def embed(name: str, server: EmbeddedServer) -> None:
            async def end(error: type[BaseException] | None, *_: object) -> None:
                if queued and not server.durable and error is not asyncio.CancelledError:
                    log.warning(
                        "the embedded broker is left running, since it may hold events that are "
                        "not yet stored; the next start takes them"
                    )
                else:
                    await asyncio.to_thread(server.stop)

            embedded[name] = server
            stack.push_async_exit(end)
            await asyncio.to_thread(server.start)

        # A worker has Kafka, and needs no broker.
        embeds_broker = not (config.mqtt or kafka)
        folder = None
        if embeds_broker or not config.redis:
            folder = DataFolder(config.folder)
            stack.callback(folder.close)
            # One after the other, so that the second sees the first one's port as taken.
            if not config.redis:
                if trouble := await asyncio.to_thread(disk_trouble, folder.path):
                    raise CreditstreamError(trouble)
                await embed("redis", EmbeddedRedis(folder.path / "redis", config.redis_port))
            if embeds_broker:
                broker = EmbeddedBroker(folder.path / "mqtt", config.mqtt_port)
                queued = broker.running
                await embed("mqtt", broker)
        urls = {name: server.url for name, server in embedded.items()}
        running = config.model_copy(
            update=urls | {"http": address_of(listener) if listener else OFF}
        )
        if kafka:
            job = _join_group(running, books, kafka, stop, alone="redis" in embedded)
        else:
            job = await _take_book(running, books, stack, stop, volatile=embeds_broker)
        health = job.health
        if listener:
            await stack.enter_async_context(serving(listener, running, health))

        def ready() -> None:
            health.loaded = True
            page = {"http": running.http_url} if running.http_url else {}
            if folder:
                folder.announce({"book": "*" if kafka else config.book, **urls, **page})
            log.info(
                "ready: %s%s%s",
                job.description,
                f", HTTP at {running.http_url}" if page else "",
                f" (embedded: {', '.join(embedded)}; data in {folder.path})" if folder else "",
            )
            if on_ready:
                on_ready(running)

        finished = asyncio.Event()
        keepers = asyncio.gather(
            *(keep_running(server, health.outages, finished) for server in embedded.values())
        )
        try:
            await job.run(ready)
        finally:
            drained = job.drained is not None and job.drained.is_set()
            queued = (queued or health.loaded) and not drained
            finished.set()
            await keepers
    log.info("stopped")


async def _take_book(
    config: Config, books: BookProcess, stack: AsyncExitStack, stop: asyncio.Event, volatile: bool
) -> _Job:
    broker = Broker.from_url(config.mqtt or "")
    database = await stack.enter_async_context(Database(config.redis or "", config.book))
    # Before the claim, so that a mistyped broker does not unseat a working instance.
    async with connect(broker):
        await take_over(database)
    service = wire_service(config, database, books, broker, volatile)
    return _Job(
        f"book {config.book}, MQTT at {broker.address}, Redis at {database.address}",
        Health(service, stop, lambda: [config.book]),
        lambda ready: race(service.run(stop, ready), database.keep_alive()),
        service.drained,
    )


def _join_group(
    config: Config, books: BookProcess, kafka: "Kafka", stop: asyncio.Event, alone: bool
) -> _Job:
    from .kafka.worker import Worker

    if alone:
        log.warning("the embedded Redis serves one worker; give several the same --redis URL")
    worker = Worker(config, kafka, books)
    redis = Database(config.redis or "", config.book).address
    return _Job(
        f"group {kafka.options.group}, Kafka at {kafka.address}, Redis at {redis}",
        Health(worker, stop, worker.books),
        partial(worker.run, stop),
    )
