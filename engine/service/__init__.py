"""The asyncio loop: intake to journal, journal to book, outboxes to sinks.

The stages meet only in durable state, so each recovers alone by starting again.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .delivery import Delivery
from .intake import Intake
from .ports import Connect
from .processing import Processor
from .retry import retry
from .tasks import cancel, race

log = logging.getLogger(__name__)

STAGE_SHUTDOWN_SECONDS = 20.0


@dataclass(frozen=True)
class Service:
    sources: Sequence[Connect]
    intake: Intake
    processor: Processor
    deliveries: Sequence[Delivery]
    #: Set once a stop has journalled all that the sources would lose.
    drained: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def connected(self) -> bool:
        """Whether every source is subscribed just now."""
        return len(self.intake.connected) == len(self.sources)

    @property
    def is_restarting(self) -> bool:
        return self.processor.is_restarting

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
        intake_over, processing_over, loaded = (asyncio.Event() for _ in range(3))

        def wake_deliveries() -> None:
            for delivery in self.deliveries:
                delivery.wake()

        def on_commit() -> None:
            loaded.set()
            wake_deliveries()

        intake = []
        for connect in self.sources:
            subscribed = asyncio.Event()
            intake.append(start(self.intake.run(connect, subscribed, stop)))
            await subscribed.wait()
        process = partial(self.processor.run, intake_over, on_commit, wake_deliveries)
        processing = start(retry(process, intake_over))
        publishing = [
            start(retry(partial(delivery.run, processing_over), processing_over))
            for delivery in self.deliveries
        ]
        await race(loaded.wait(), stop.wait())
        on_ready()

        await stop.wait()
        if await _wind_down("intake", intake):
            self.drained.set()
        intake_over.set()
        await _wind_down("processing", [processing])
        processing_over.set()
        on_commit()
        await _wind_down("publishing", publishing)


async def _wind_down(stage: str, tasks: list[asyncio.Task[None]]) -> bool:
    """Whether the stage finished in time."""
    finished, unfinished = await asyncio.wait(tasks, timeout=STAGE_SHUTDOWN_SECONDS)
    for task in finished:
        task.result()
    if unfinished:
        log.warning("%s did not finish in %g s and was cut short", stage, STAGE_SHUTDOWN_SECONDS)
        await cancel(*unfinished)
    return not unfinished
