"""Applies the journal to the book, and commits the state with the results."""

import asyncio
import datetime as dt
import logging
import threading
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

from ..core.progress import Progress
from ..core.unpublished import PAGE
from ..messages import Batch
from ..results import Alert, Result
from ..settings import Settings
from .backfill import mark_history
from .long_steps import LongSteps
from .ports import Session
from .slow_results import SlowResults

if TYPE_CHECKING:
    from ..book.book import Book

log = logging.getLogger(__name__)

_SUSPICIOUS_LEAP_DAYS = 300
_SLICES_A_REPRICE = 40
_LARGEST_SLICE = 500  # an alert can wait for one slice
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Processor:
    name: str
    settings: Settings
    resume: Callable[[], Awaitable[Session]]
    today: Callable[[], dt.date]
    history_days: int

    async def run(
        self,
        finish: asyncio.Event,
        on_commit: Callable[[], None],
        on_early: Callable[[], None] = lambda: None,
    ) -> None:
        """Apply the journal until ``finish`` is set and nothing is left.

        ``on_early`` is called when alerts have been sent ahead of a commit.
        """
        # Always the same thread: glibc keeps freed memory by thread, so each would hold a peak.
        thread = ThreadPoolExecutor(1, thread_name_prefix="book")
        try:
            await self._apply_journal(thread, finish, on_commit, on_early)
        finally:
            thread.shutdown(wait=False)

    async def _apply_journal(
        self,
        thread: ThreadPoolExecutor,
        finish: asyncio.Event,
        on_commit: Callable[[], None],
        on_early: Callable[[], None],
    ) -> None:
        in_thread = partial(asyncio.get_running_loop().run_in_executor, thread)
        session, progress = await self.resume(), Progress()

        async def send_early(alerts: Sequence[Alert]) -> None:
            await session.send_early(mark_history(alerts, self.today(), self.history_days))
            on_early()

        long_steps = LongSteps(session.sidecar, progress, send_early)
        book_type = await in_thread(load_engine)
        opening = partial(
            book_type, self.settings, name=self.name, _store=session.store, _progress=progress
        )
        book = await long_steps.beside(in_thread(opening), None)
        slow = SlowResults(book)

        async def commit(results: Sequence[Result]) -> None:
            marked = mark_history(results, self.today(), self.history_days)
            await session.commit(marked, book._unpublished_count())
            on_commit()
            # They go out before the next step competes for the interpreter.
            await asyncio.sleep(0)

        try:
            await commit((await in_thread(_step, book, Batch()))[0])
            while True:
                last_round = finish.is_set()
                batch = await session.read(wait=not (last_round or book._unpublished_count()))
                if batch.rebuild:
                    log.info("rebuilding the book from its journal")
                    batch.events = await session.read_all()
                if batch or book._unpublished_count():
                    date, step = book.date, in_thread(_step, book, batch)
                    results, hurried = await long_steps.beside(step, date)
                    await commit(results)
                    if hurried:
                        await commit(await in_thread(_take_unpublished, book, batch))
                elif last_round:
                    return await commit(await slow.finish())
                if results := await slow.poll():
                    await commit(results)
        finally:
            await slow.abandon()


def _step(book: "Book", batch: Batch) -> tuple[list[Result], bool]:
    """The batch's own results, and some unpublished ones unless those would hold up an alert.

    Also returns whether they were left out for that reason.
    """
    results = _apply(book, batch)
    if book._unpublished_count() > PAGE and any(result.kind == "alert" for result in results):
        return results, True
    return results + _take_unpublished(book, batch), False


def _take_unpublished(book: "Book", batch: Batch) -> list[Result]:
    """Publish pending small updates, and part of any full reprice.

    When events flood in, at most one value goes out for two events, so that the book catches up.
    """
    of_reprice = min(book._unpublished_count() // _SLICES_A_REPRICE, _LARGEST_SLICE)
    return book._take_unpublished(max(2 * PAGE - 1, of_reprice, len(batch) // 2))


def _apply(book: "Book", batch: Batch) -> list[Result]:
    before = book.date
    if batch.rebuild:
        results = book._start_over(batch.events, urgent=True)
    else:
        # All that is waiting goes in at once, so late events share one rewind.
        results = book._apply_urgent(batch.events)
        if book.date != before:
            _warn_of_leap(before, batch)
    results += [*batch.alerts, *batch.rejected]
    if rejected := [result for result in results if result.kind == "rejected"]:
        log.warning("rejected %d: %r", len(rejected), rejected[0].reason)
    return results


def _warn_of_leap(before: dt.date | None, batch: Batch) -> None:
    """A mistyped date that is not in the future cannot be told from a true one."""
    if before and batch.events:
        last = max(batch.events, key=lambda event: event.date)
        others = max([before, *(event.date for event in batch.events if event is not last)])
        if (last.date - others).days > _SUSPICIOUS_LEAP_DAYS and not last.retracted:
            log.warning(
                "one event moved the book from %s to %s. If that is a mistake, send it again "
                'with "retracted": true: %.300r',
                others,
                last.date,
                last.to_json(),
            )


def load_engine() -> type["Book"]:
    """A worker's books all start together, and one loads the kernels for all."""
    with _LOADING:
        return _loaded_book()


@cache
def _loaded_book() -> type["Book"]:
    # Imported here, off the loop, so that intake does not wait for the compiler.
    from ..book.book import Book
    from .warm_up import warm_up

    warm_up()
    return Book
