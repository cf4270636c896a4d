"""One member of the consumer group."""

import asyncio
import logging
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from aiokafka import AIOKafkaProducer, ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.service import Service
from ...engine.service.ports import ConnectSink
from ...engine.service.retry import RETRY_SECONDS
from ...engine.service.tasks import cancel, race
from ...state.connection import Database
from ..book_process import BookProcess
from ..config import Config
from ..mqtt.broker import Broker
from ..mqtt.client import connect
from ..wiring import wire_service
from .audit import Auditor
from .books import Books
from .client import Kafka
from .reader import POLL_MS, Membership, Reader

log = logging.getLogger(__name__)

_THREADS_A_BOOK = 6
_FINISH_SECONDS = 15.0
_TEND_SESSIONS = 2


class Worker:
    """Runs the books that the group assigns to it."""

    def __init__(self, config: Config, kafka: Kafka, process: BookProcess) -> None:
        self._config = config
        self._process = process
        self._services: dict[Database, Service] = {}
        self._kafka = kafka
        self._broker = Broker.from_url(config.mqtt) if config.mqtt else None
        self._books: Books | None = None
        self._has_joined = self._is_reading = False
        self._kafka_answers = True

    @property
    def connected(self) -> bool:
        return self._is_reading and self._kafka_answers

    @property
    def is_restarting(self) -> bool:
        return any(service.is_restarting for service in self._services.copy().values())

    def books(self) -> list[str]:
        return self._books.hosted() if self._books else []

    async def run(self, stop: asyncio.Event, on_ready: Callable[[], None]) -> None:
        """``on_ready`` is called when the first assignment is being read."""
        config, kafka = self._config, self._kafka
        # Threads are made as needed. With the usual few, slow books would take them all.
        threads = ThreadPoolExecutor(_THREADS_A_BOOK * (kafka.options.max_books + 2))
        asyncio.get_running_loop().set_default_executor(threads)
        if self._broker:
            async with connect(self._broker):
                pass  # A mistyped broker is reported now, not by every book for ever.
        await kafka.create_topics(results=True)
        async with kafka.producer() as producer:
            books = self._books = Books(config.redis or "", kafka, producer, self._run_book)
            try:
                await books.refresh()
                belonging = self._belong(books, stop, on_ready)
                await race(belonging, self._listen_for_kafka(producer), self._tend_topics())
                await books.finish()
            finally:
                await books.close()

    async def _listen_for_kafka(self, producer: AIOKafkaProducer) -> None:
        """Probe the brokers, since the client does not report an outage."""
        while True:
            await asyncio.sleep(self._kafka.options.beat_seconds)
            answers = await asyncio.shield(producer.client.force_metadata_update())
            if self._kafka_answers and not answers:
                log.warning("Kafka at %s is unavailable; retrying", self._kafka.address)
            self._kafka_answers = answers

    async def _tend_topics(self) -> None:
        """Make a deleted topic again, but not at once: whoever deleted it may be about to."""
        options = self._kafka.options
        missing: set[str] = set()
        while True:
            await asyncio.sleep(_TEND_SESSIONS * options.session_seconds)
            try:
                async with self._kafka.topics() as topics:
                    before = missing
                    missing = await topics.missing([options.events_topic, options.results_topic])
                    for topic in missing & before:
                        log.error("the topic %s was deleted, and is created again", topic)
                        await topics.create(topic)
                    if options.events_topic not in missing:
                        await topics.check(options.events_topic)
            except Unavailable:
                continue  # The probe of the brokers reports it.
            except CreditstreamError as error:
                log.error("%s", error)

    async def _run_book(self, database: Database, sink: ConnectSink, stop: asyncio.Event) -> None:
        service = self._services[database] = wire_service(
            self._config, database, self._process, self._broker, volatile=False, kafka=sink
        )
        try:
            await race(service.run(stop, lambda: None), database.keep_alive())
        finally:
            del self._services[database]

    async def _belong(
        self, books: Books, stop: asyncio.Event, on_ready: Callable[[], None]
    ) -> None:
        def on_reading() -> None:
            self._is_reading = True
            if not self._has_joined:
                self._has_joined = True
                on_ready()

        reported = ""
        while not stop.is_set():
            try:
                await self._run_membership(books, stop, on_reading)
            except CreditstreamError as error:
                if isinstance(error, Unavailable) and not self._has_joined:
                    raise
                if self._is_reading or str(error) != reported:
                    log.warning("%s; joining the group again", error)
                self._is_reading, reported = False, str(error)
                await asyncio.sleep(RETRY_SECONDS)

    async def _run_membership(
        self, books: Books, stop: asyncio.Event, on_reading: Callable[[], None]
    ) -> None:
        """Join the group and work until we leave it. Our books keep running until we rejoin."""
        kafka, options = self._kafka, self._kafka.options
        group = kafka.consumer(
            group_id=options.group,
            session_timeout_ms=int(1000 * options.session_seconds),
            heartbeat_interval_ms=int(1000 * options.beat_seconds),
            # Moving a book means loading it again.
            partition_assignment_strategy=(StickyPartitionAssignor,),
            # Records that wait for one reader delay the others' next fetch by this much.
            consumer_timeout_ms=20,
            fetch_max_wait_ms=POLL_MS,
        )
        async with kafka.consumer(fetch_max_wait_ms=10) as lone, group as consumer:
            member = Membership(self._config, consumer, Auditor(kafka, lone), books)
            readers = _Readers(member, stop)
            try:
                with kafka.reachable():
                    consumer.subscribe([options.events_topic], listener=readers)
                    refreshing = _refresh(books, options.beat_seconds)
                    await race(readers.supervise(on_reading), refreshing, stop.wait())
                await readers.finish()
                # Before leaving the group, or the next owner would cut this short.
                await books.finish()
            finally:
                books.hold()
                await readers.close()


async def _refresh(books: Books, seconds: float) -> None:
    while True:
        await asyncio.sleep(seconds)
        with suppress(Unavailable):
            await books.refresh()


class _Readers(ConsumerRebalanceListener):
    """The partition readers. A rebalance revokes every partition and returns most, so they change
    only once it ends.
    """

    def __init__(self, member: Membership, stop: asyncio.Event) -> None:
        self._member = member
        self._stop = stop
        self._topic = member.config.kafka_options.events_topic
        self._readers: dict[TopicPartition, tuple[Reader, asyncio.Task[None]]] = {}
        self._leaving: list[asyncio.Task[None]] = []
        self._settled = self._closed = False

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self._settled = False
        self._member.books.hold()

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        if self._closed or self._stop.is_set():
            return
        for partition, (_, task) in list(self._readers.items()):
            if partition not in assigned or task.done():
                del self._readers[partition]
                self._leaving.append(asyncio.create_task(cancel(task)))
        for partition in assigned:
            if partition not in self._readers:
                reader = Reader(self._member, partition)
                self._readers[partition] = reader, asyncio.create_task(reader.run(self._stop))
            self._readers[partition][0].position()
        numbers = sorted(partition.partition for partition in assigned)
        log.info("assigned partitions: %s", ", ".join(map(str, numbers)) or "none")
        count = len(self._member.consumer.partitions_for_topic(self._topic) or ())
        self._member.books.drop_lost()
        self._member.books.assign(numbers, max([count, 1, *(n + 1 for n in numbers)]))
        self._leaving = [task for task in self._leaving if not task.done()]
        self._settled = True

    async def supervise(self, on_reading: Callable[[], None]) -> None:
        """Raise when this worker has been fenced, or a reader has failed."""
        while True:
            # The client leaves the group unless it is polled, even with nothing assigned.
            await self._member.consumer.getmany(TopicPartition(self._topic, -1), timeout_ms=POLL_MS)
            if not self._settled:
                continue
            if lost := self._member.books.drop_lost():
                raise CreditstreamError(f"this worker no longer owns book {lost[0]}")
            for _, task in self._readers.values():
                if task.done():
                    task.result()
            if all(reader.reading for reader, _ in self._readers.values()):
                on_reading()

    async def finish(self) -> None:
        if tasks := [task for _, task in self._readers.values()]:
            await asyncio.wait(tasks, timeout=_FINISH_SECONDS)

    async def close(self) -> None:
        self._closed = True
        await cancel(*(task for _, task in self._readers.values()))
        await asyncio.gather(*self._leaving)
