"""What the routes share."""

from collections import Counter
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from ...state.connection import Database
from ...state.out_stream import OutStream
from ..config import Config
from .catalogue import Catalogue
from .health import Health
from .histories import Histories


class Site:
    def __init__(self, config: Config, health: Health) -> None:
        self.config = config
        self.health = health
        self.database = Database(config.redis or "", config.book)
        self.out = OutStream(self.database)
        self.catalogue = Catalogue(self.database, self.out)
        self.histories = Histories(self.database, config)
        self.responses: Counter[int] = Counter()
        self.streams = 0
        self.closing = False

    async def close(self) -> None:
        await self.histories.close()
        await self.database.close()


async def _site(request: Request) -> Site:
    return request.app.state.site


AnySite = Annotated[Site, Depends(_site)]


async def _book_site(book: str, site: AnySite) -> Site:
    if book != site.config.book:
        raise HTTPException(404, f"this service runs book {site.config.book!r}, not {book!r:.80}")
    return site


BookSite = Annotated[Site, Depends(_book_site)]
