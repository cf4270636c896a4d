"""The asyncio loop: intake to journal, journal to book, outbox to broker.

The three stages meet only in durable state, so each recovers alone by starting again.
"""

import asyncio
import contextlib
import datetime as dt
import logging
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from .errors import Unavailable
from .messages import Batch, Message, decode
from .ports import Connect, ConnectSink, Journal, Outbox, Session
from .settings import Settings
from .store import Store
from .tasks import cancel, race

if TYPE_CHECKING:
    from .book import Book

log = logging.getLogger(__name__)

STAGE_SHUTDOWN_SECONDS = 20.0
_FIRST_TRIES = 5
_RETRY_SECONDS = 0.5
_REPEAT_WARNING_SECONDS = 15.0


@dataclass(frozen=True)
class Wiring:
    sources: Sequence[Connect]
    journal: Journal
    resume: Callable[[], Awaitable[Session]]
    outbox: Outbox
    sink: ConnectSink
    today: Callable[[], dt.date]
    max_days_ahead: int


class Service:
    def __init__(self, settings: Settings, wiring: Wiring) -> None:
        self._settings = settings
        self._wiring = wiring
        self._committed = asyncio.Event()
        self._committed_once = asyncio.Event()
        self._intake_over = asyncio.Event()
        self._processing_over = asyncio.Event()

    async def run(self, stop: asyncio.Event, on_ready: Callable[[], None]) -> None:
        """Serve until ``stop``, then let each stage finish what the one before gave it.

        ``on_ready`` is called once every source is subscribed and the book is loaded.
        """
        stages: list[asyncio.Task[None]] = []
        failures: asyncio.Queue[BaseException] = asyncio.Queue()

        def note_failure(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                failures.put_nowait(error)

        def start(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
            stages.append(asyncio.create_task(work))
            stages[-1].add_done_callback(note_failure)
            return stages[-1]

        async def raise_failure() -> None:
            raise await failures.get()

        # Not a TaskGroup, which cancels only once.
        try:
            await race(self._conduct(start, stop, on_ready), raise_failure())
        finally:
            await cancel(*stages)

    async def _conduct(
        self,
        start: Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]],
        stop: asyncio.Event,
        on_ready: Callable[[], None],
    ) -> None:
        intake = []
        for connect in self._wiring.sources:
            subscribed = asyncio.Event()
            intake.append(start(self._take_in(connect, subscribed, stop)))
            await subscribed.wait()
        processing = start(_retry(self._process, self._intake_over))
        publishing = start(_retry(self._publish, self._processing_over))
        await race(self._committed_once.wait(), stop.wait())
        on_ready()

        await stop.wait()
        await _wind_down("intake", intake)
        self._intake_over.set()
        await _wind_down("processing", [processing])
        self._processing_over.set()
        self._committed.set()
        await _wind_down("publishing", [publishing])

    async def _take_in(
        self, connect: Connect, subscribed: asyncio.Event, stop: asyncio.Event
    ) -> None:
        async def consume() -> None:
            async with connect() as source:
                subscribed.set()
                while (messages := await source.receive()) is not None:
                    if messages:
                        batch = await asyncio.to_thread(self._decode, messages)
                        # Held, not dropped, through an outage: QoS 0 would not come again.
                        await _retry(partial(self._wiring.journal.append, batch), None)
                        await source.acknowledge()
                    if stop.is_set():
                        source.finish()

        # A few tries, since the instance that we replace may still take our connection.
        # After them, never having connected is a mistake in set-up, not an outage.
        for tries_left in reversed(range(_FIRST_TRIES)):
            try:
                return await consume()
            except Unavailable as error:
                if subscribed.is_set():
                    log.warning("%s; reconnecting", error)
                    return await _retry(consume, stop)
                if not tries_left:
                    raise
            await asyncio.sleep(_RETRY_SECONDS)

    def _decode(self, messages: Sequence[Message]) -> Batch:
        today = self._wiring.today()
        latest = today + dt.timedelta(days=self._wiring.max_days_ahead)
        batch = Batch()
        for message in messages:
            batch.extend(decode(message, today, latest))
        return batch

    async def _process(self) -> None:
        session = await self._wiring.resume()
        book = await asyncio.to_thread(_open_book, self._settings, session.store)
        batch = Batch()
        while True:
            # All that is waiting goes in at once, so late events share one rewind.
            results = await asyncio.to_thread(book.apply, batch.events)
            await session.commit([*results, *batch.rejected])
            self._committed.set()
            self._committed_once.set()
            if batch.rejected:
                log.warning("rejected %d: %r", len(batch.rejected), batch.rejected[0].reason)
            batch = Batch()
            while not batch:
                last_round = self._intake_over.is_set()
                batch = await session.read(wait=not last_round)
                if last_round and not batch:
                    return

    async def _publish(self) -> None:
        outbox = self._wiring.outbox
        async with self._wiring.sink() as sink:
            # The broker may have restarted without its retained messages.
            await outbox.requeue_values()
            while True:
                last_round = self._processing_over.is_set()
                self._committed.clear()
                messages = await outbox.take()
                await sink.publish(messages)
                if messages:
                    await outbox.confirm()
                elif last_round:
                    return
                else:
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(_RETRY_SECONDS):
                            await self._committed.wait()


def _open_book(settings: Settings, store: Store) -> "Book":
    return _load_engine()(settings, _store=store)


@cache
def _load_engine() -> type["Book"]:
    # Imported here, off the loop, so that intake does not wait for the compiler.
    from .book import Book
    from .simulation import simulate

    # Loads every kernel now, rather than while the first alert waits.
    Book().apply(simulate(issuers=1, months=2).events)
    return Book


async def _retry(work: Callable[[], Awaitable[None]], give_up: asyncio.Event | None) -> None:
    now = asyncio.get_running_loop().time
    quiet_until = now()
    while True:
        try:
            return await work()
        except Unavailable as error:
            if give_up and give_up.is_set():
                log.warning("%s; the rest waits for the next start", error)
                return
            if now() >= quiet_until:
                quiet_until = now() + _REPEAT_WARNING_SECONDS
                log.warning("%s; retrying", error)
        await asyncio.sleep(_RETRY_SECONDS)


async def _wind_down(stage: str, tasks: list[asyncio.Task[None]]) -> None:
    finished, unfinished = await asyncio.wait(tasks, timeout=STAGE_SHUTDOWN_SECONDS)
    for task in finished:
        task.result()
    if unfinished:
        log.warning("%s did not finish in %g s and was cut short", stage, STAGE_SHUTDOWN_SECONDS)
        await cancel(*unfinished)
