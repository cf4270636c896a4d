"""What users have recorded in a book: acknowledged alerts, and lists of issuers."""

import asyncio

from fastapi import APIRouter
from pydantic import BaseModel

from ...engine.events import Acknowledgement
from ...state.facts import StoredFacts
from .context import BookContext, RequestedBook
from .result_index import Index

router = APIRouter(tags=["results"])


class Lists(BaseModel):
    lists: dict[str, list[str]]


class BookNotes:
    """A book's notes and indexes, as one request reads them."""

    def __init__(self, context: BookContext) -> None:
        self._context = context
        self._notes = StoredFacts(context.database).notes
        self._acknowledged: dict[str, Acknowledgement] | None = None

    async def index(self, kind: str) -> Index:
        return await self._context.indexes.index(kind)

    async def acknowledged(self) -> dict[str, Acknowledgement]:
        if self._acknowledged is None:
            self._acknowledged = await asyncio.to_thread(lambda: self._notes().acknowledged())
        return self._acknowledged

    async def lists(self) -> dict[str, list[str]]:
        """The names as they were sent."""
        return await asyncio.to_thread(lambda: self._notes().lists())

    async def listed(self, name: str) -> set[str]:
        """A list's names, and the issuers that any of them has joined."""
        names, issuers = set((await self.lists()).get(name, ())), (await self.index("issuer")).rows
        if aliases := names - issuers.keys():
            names |= {row.key for row in issuers.values() if not aliases.isdisjoint(row.aliases)}
        return names


@router.get("/lists")
async def lists(context: RequestedBook) -> Lists:
    """Each list of issuers. `list_entry` events keep them, and `list=NAME` narrows a listing."""
    return Lists(lists=await BookNotes(context).lists())
