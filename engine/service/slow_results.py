"""Results that take too long for the path of alerts, such as the portfolio's simulation."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from ..book.book import Book
from ..core.part import Job
from ..results import Result

_LEAST_REST_SECONDS = 0.5
_REST_TO_WORK = 4  # so jobs take at most a fifth of a core, however fast their inputs change
_LONGEST_WAIT_SECONDS = 5.0  # for the other values to go out first


class SlowResults:
    """Runs the book's slow results one at a time, beside the events that keep coming."""

    def __init__(self, book: Book, clock: Callable[[], float]) -> None:
        self._book, self._clock = book, clock
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="slow")
        self._running: tuple[str, str, Future[Result | Exception | None]] | None = None
        self._rest_until = clock()
        self._due_since: float | None = None

    @property
    def has_work(self) -> bool:
        return self._running is not None or self._book._has_jobs()

    def poll(self) -> list[Result]:
        """The results of a job that has ended. Starts the next when it is due."""
        if self._running:
            return self._collect() if self._running[2].done() else []
        now = self._clock()
        if now >= self._rest_until:
            self._due_since = self._due_since or now
            if not self._book._unpublished_count() or now > self._due_since + _LONGEST_WAIT_SECONDS:
                self._due_since = None
                self._start()
        return []

    def finish(self) -> list[Result]:
        """Bring every slow result up to date."""
        results = self._collect()
        while self._start():
            results += self._collect()
        return results

    def _start(self) -> bool:
        if taken := self._book._take_job():
            kind, key, job = taken
            self._running = kind, key, self._thread.submit(self._work, job)
        return self._running is not None

    def _work(self, job: Job) -> Result | Exception | None:
        started = self._clock()
        try:
            return job()
        except Exception as error:
            return error
        finally:
            rest = _REST_TO_WORK * (self._clock() - started)
            self._rest_until = self._clock() + max(rest, _LEAST_REST_SECONDS)

    def _collect(self) -> list[Result]:
        if self._running is None:
            return []
        (kind, key, job), self._running = self._running, None
        return self._book._finish_job(kind, key, job.result())
