"""What the routes share."""

from collections import Counter
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from ...state.connection import Database
from ...state.formats import stored_format
from ...state.out_stream import OutStream
from ..config import BOOK_NAME, Config
from .catalogue import Catalogue
from .health import Health
from .histories import Histories


class Site:
    """One book's. The ``root`` also holds the server's counts, and the other books' sites."""

    def __init__(self, config: Config, health: Health, root: "Site | None" = None) -> None:
        self.root = root or self
        self._others: dict[str, Site] = {}
        self.config = config
        self.health = health
        self.database = Database(config.redis or "", config.book)
        self.out = OutStream(self.database)
        self.catalogue = Catalogue(self.database, self.out)
        self.histories = Histories(self.database, config)
        self.responses: Counter[int] = Counter()
        self.streams = 0
        self.closing = False

    async def of(self, book: str) -> "Site | None":
        """The site of any book in the same Redis."""
        if book == self.config.book:
            return self
        if book not in self._others and BOOK_NAME.fullmatch(book):
            async with Database(self.database.url, book) as database:
                stored = await stored_format(database)
            if stored and book not in self._others:
                config = self.config.model_copy(update={"book": book})
                self._others[book] = Site(config, self.health, self)
        return self._others.get(book)

    async def close(self) -> None:
        for other in self._others.values():
            await other.close()
        await self.histories.close()
        await self.database.close()


async def _site(request: Request) -> Site:
    return request.app.state.site


AnySite = Annotated[Site, Depends(_site)]


async def _book_site(book: str, site: AnySite) -> Site:
    if found := await site.of(book):
        return found
    own = ", ".join(map(repr, site.health.books()))
    runs = f"; this service runs book {own:.200}" if own else ""
    raise HTTPException(404, f"there is no book {book!r:.80}{runs}")


BookSite = Annotated[Site, Depends(_book_site)]
