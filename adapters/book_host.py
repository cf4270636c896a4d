"""Runs books on their state in Redis, each in a thread of its own, and answers their requests."""

import asyncio
import itertools
import threading
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from ..engine.service.ports import BookLink
from ..engine.service.protocol import Aside, Reply, Request
from ..state.connection import Database
from ..state.journal import RedisJournal
from ..state.tables import RedisStore

if TYPE_CHECKING:
    from ..engine.service.steps import Steps

_LOADING = threading.Lock()
_ASIDE_THREADS = 4


@dataclass(frozen=True)
class Attach(Request[None]):
    """A link's first request. It is answered once the kernels are loaded."""

    url: str
    book: str


class Detach(Request[None]):
    """A link's last request."""


class BookHost:
    """A link is known by its number. Call it from one thread."""

    def __init__(self) -> None:
        # By name, so that a book is never opened beside the last step of its earlier self. It is
        # always the same thread: glibc keeps freed memory by thread, so each would hold a peak.
        self._threads = defaultdict[str, ThreadPoolExecutor](partial(ThreadPoolExecutor, 1, "book"))
        self._aside = ThreadPoolExecutor(_ASIDE_THREADS, "aside")
        self._databases: dict[int, Database] = {}
        self._books: dict[int, Steps] = {}

    def submit(self, link: int, request: Request[Reply]) -> Future[Any]:
        if isinstance(request, Aside):
            return self._aside.submit(self._answer, link, request)
        if isinstance(request, Attach):
            database = self._databases[link] = Database(request.url, request.book)
            return self._threads[database.book].submit(self._attach, link, database)
        if isinstance(request, Detach):
            database = self._databases.pop(link)
            return self._threads[database.book].submit(self._detach, link, database)
        return self._threads[self._databases[link].book].submit(self._answer, link, request)

    def _attach(self, link: int, database: Database) -> None:
        store, journal = RedisStore(database), RedisJournal(database).read_all
        self._books[link] = load_engine()(database.book, store, journal, time.monotonic)

    def _answer(self, link: int, request: Request[Reply]) -> Reply:
        return self._books[link].answer(request)

    def _detach(self, link: int, database: Database) -> None:
        self._books.pop(link, None)
        database.blocking.close()


class LocalBooks:
    """Runs books in this process, for a command that has nothing else to attend to."""

    def __init__(self) -> None:
        self._host, self._numbers = BookHost(), itertools.count()

    @asynccontextmanager
    async def link(self, url: str, book: str, _: Callable[[], None]) -> AsyncIterator[BookLink]:
        link = _LocalLink(partial(self._host.submit, next(self._numbers)))
        try:
            await link.ask(Attach(url, book))
            yield link
        finally:
            link.submit(Detach())


@dataclass(frozen=True)
class _LocalLink:
    submit: Callable[[Request[Any]], Future[Any]]

    async def ask(self, request: Request[Reply]) -> Reply:
        return await asyncio.wrap_future(self.submit(request))

    def check(self) -> None:
        pass


def load_engine() -> type["Steps"]:
    """A worker's books all start together, and one loads the kernels for all."""
    with _LOADING:
        return _load_engine()


@cache
def _load_engine() -> type["Steps"]:
    # Imported here, since the service's own process does without the compiler.
    from ..engine.service.steps import Steps
    from ..engine.service.warm_up import warm_up

    warm_up()
    return Steps
