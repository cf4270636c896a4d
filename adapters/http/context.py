"""The connections and caches that the routes share."""

from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request

from ...engine.errors import Unavailable
from ...engine.messages import Horizon
from ...state.connection import Database
from ...state.formats import stored_format
from ...state.out_stream import OutStream
from ..config import BOOK_NAME, Config
from .book_copy import Source
from .health import Health
from .history_cache import HistoryCache
from .result_index import ResultIndexes
from .worker import Worker

_Answer = TypeVar("_Answer")


class BookContext:
    """What the routes need for one book.

    The ``root`` context also holds the server's counters and the other books' contexts.
    """

    def __init__(self, config: Config, health: Health, root: "BookContext | None" = None) -> None:
        self.root = root or self
        self._others: dict[str, BookContext] = {}
        self.config = config
        self.health = health
        self.database = Database(config.redis or "", config.book)
        self.out = OutStream(self.database)
        self.indexes = ResultIndexes(self.database, self.out)
        self.history_cache = HistoryCache(self.database, config)
        self.horizon = Horizon(config.max_days_ahead)
        self.file_worker = Worker(config, "reading files", most_waiting=8, idle_seconds=120)
        self._question_worker = Worker(config, "questions", most_waiting=64, idle_seconds=900)
        self.responses: Counter[int] = Counter()
        self.streams = 0
        self.closing = False

    async def of(self, book: str) -> "BookContext | None":
        """The context of any book in the same Redis."""
        if book == self.config.book:
            return self
        if book not in self._others and BOOK_NAME.fullmatch(book):
            async with Database(self.database.url, book) as database:
                stored = await stored_format(database)
            if stored and book not in self._others:
                config = self.config.model_copy(update={"book": book})
                self._others[book] = BookContext(config, self.health, self)
        return self._others.get(book)

    @property
    def is_ours(self) -> bool:
        """Another service's book is under that service's guard. Kafka's workers share theirs."""
        return self is self.root or bool(self.config.kafka)

    def check_loaded(self) -> None:
        if not self.health.loaded:
            raise Unavailable("the book is being loaded; ask again shortly")

    async def ask(self, answer: Callable[..., _Answer], *arguments: Any, **more: Any) -> _Answer:
        """Call one of ``answers`` for this book, in the worker that all books share."""
        self.check_loaded()
        source = Source(self.database.url, self.config.book, self.config.settings, self.is_ours)
        return await self.root._question_worker.call(answer, source, *arguments, **more)

    async def close(self) -> None:
        for other in self._others.values():
            await other.close()
        await self.history_cache.close()
        await self.file_worker.close()
        await self._question_worker.close()
        await self.database.close()


async def _root_context(request: Request) -> BookContext:
    return request.app.state.context


RootContext = Annotated[BookContext, Depends(_root_context)]


async def _requested_book(book: str, context: RootContext) -> BookContext:
    if found := await context.of(book):
        return found
    own = ", ".join(map(repr, context.health.books()))
    runs = f"; this service runs book {own:.200}" if own else ""
    raise HTTPException(404, f"there is no book {book!r:.80}{runs}")


RequestedBook = Annotated[BookContext, Depends(_requested_book)]


async def _writable_book(context: RequestedBook) -> BookContext:
    if not context.is_ours:
        book = context.config.book
        raise HTTPException(403, f"book {book!r} can be written only through its own service")
    return context


WritableBook = Annotated[BookContext, Depends(_writable_book)]
