"""In a worker: a copy of a stored book, which takes the journal's news before each answer."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ...engine.core.computing import computing
from ...engine.errors import CreditstreamError, Unavailable
from ...engine.settings import Settings
from ...state.connection import Database
from ...state.journal import RedisJournal
from ...state.snapshot import take_snapshot
from ...state.status import read_status
from ...state.streams import position_order

if TYPE_CHECKING:
    from ...engine.book.enquiries import Enquiries

#: With more events than this waiting for the book, a question is refused until they are applied.
MOST_BACKLOG = 100_000
_BOOKS_KEPT = 4
#: Copying again is quicker than applying an event for every so many rows, or a few thousand.
_ROWS_AN_EVENT, _FEW_EVENTS = 20, 2000


class Source(NamedTuple):
    """``is_ours``: the book runs under these ``settings``."""

    url: str
    book: str
    settings: Settings
    is_ours: bool


class _Copy:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.database = Database(source.url, source.book)
        self._journal = RedisJournal(self.database)
        self.enquiries: Enquiries | None = None
        self._position, self._rows = b"0-0", 0

    async def current(self) -> "Enquiries":
        """With every event that was in the journal when it was called."""
        end = await self._journal.end()
        if self.enquiries and end == self._position:
            return self.enquiries
        backlog = (await read_status(self.database)).backlog
        if backlog > MOST_BACKLOG:
            raise Unavailable(f"the book has yet to apply {backlog:,} events; ask again shortly")
        enquiries, self.enquiries = self.enquiries, None
        most = backlog + max(self._rows // _ROWS_AN_EVENT, _FEW_EVENTS)
        if not (enquiries and await self._follow(enquiries, end, most)):
            del enquiries
            enquiries = await self._open()
            while position_order(self._position) < position_order(end):
                batch, self._position = await self._journal.read(self._position, wait=False)
                enquiries.take(batch.events)
                if not batch:
                    break
        self.enquiries = enquiries
        return enquiries

    async def _follow(self, enquiries: "Enquiries", end: bytes, most: int) -> bool:
        # Redis may have gone back to an earlier state.
        if not await self._journal.has(self._position):
            return False
        batch, reached = await self._journal.read(self._position, wait=False)
        if (
            batch.rebuild
            or len(batch.events) > most
            or position_order(reached) < position_order(end)
        ):
            return False
        enquiries.take(batch.events)
        self._position = reached
        return True

    async def _open(self) -> "Enquiries":
        # Imported here, since the service itself never loads the models.
        from ...engine.book.enquiries import Enquiries
        from ...engine.book.side_book import SideBook

        store, self._position = await take_snapshot(self.database)
        self._rows, made_under = sum(map(len, store.tables.values())), store.read("recipes")
        book = SideBook(self._source.settings, self._source.book, store)
        if not self._source.is_ours and store.read("recipes") != made_under:
            raise CreditstreamError(
                f"book {self._source.book!r} runs under other settings; ask its own service"
            )
        return Enquiries(book)


_copies: dict[str, _Copy] = {}


@contextmanager
def enquiring(source: Source) -> Iterator["Enquiries"]:
    copy = _copies[source.book] = _copies.pop(source.book, None) or _Copy(source)
    if len(_copies) > _BOOKS_KEPT:
        _loop().run(_copies.pop(next(iter(_copies))).database.close())
    enquiries = _loop().run(copy.current())
    failed = enquiries.book.failed_models()
    try:
        with computing():
            yield enquiries
    finally:
        # One question must not spoil the answers to the next.
        if enquiries.book.failed_models() != failed:
            copy.enquiries = None


@cache
def _loop() -> asyncio.Runner:
    return asyncio.Runner()
