"""Answers questions from a copy of a book, and keeps what the next question may need again."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

from ..errors import CreditstreamError
from ..events import Bond, Event
from ..results import BondResult, Result
from ..results.changes import Changes, ChangeType
from ..results.valuation import WhatIf
from .changes import PARTS_COMPARED, book_then, every_change, narrowed
from .parts import Parts
from .result_history import VALUED_TYPES, parts_behind
from .side_book import SideBook, past_book, side_book
from .what_if import what_if

_BOOKS_KEPT = 4
_BRIEFS_KEPT = 8


class Enquiries:
    """``as_of`` asks the book of the events up to that date."""

    def __init__(self, book: SideBook) -> None:
        self.book = book
        self._forget()

    def take(self, events: Sequence[Event]) -> None:
        if events:
            self._forget()
            self.book.take(events)

    def result(self, kind: str, key: str, as_of: dt.date | None) -> Result | None:
        is_valued = bool(self.book._facts.periods(VALUED_TYPES))
        return self._on(as_of, parts_behind(kind, is_valued)).read(kind, key)

    def what_if(self, arguments: Mapping[str, Any], as_of: dt.date | None = None) -> WhatIf:
        return what_if(self._on(as_of, parts_behind("portfolio", is_valued=True)), **arguments)

    def price(self, bond: Bond, as_of: dt.date | None = None) -> BondResult:
        """The result that the book would give if it took this event."""
        if bond.removed or bond.retracted:
            raise CreditstreamError("a bond that is removed or retracted has no price")
        if as_of and bond.date > as_of:
            raise CreditstreamError(f"date: {bond.date} is after as_of, {as_of}")
        parts = parts_behind("bond", is_valued=True)
        book = self._on(as_of, parts)
        if book.date and bond.date > book.date:
            book = self._later(book, bond.date, parts)
        if book.can_try(bond):
            result = book.try_bond(bond)
        else:
            book = side_book(book, parts)
            # With an id of its own it is no duplicate of terms that have since been corrected.
            for rejected in book.take([bond.model_copy(update={"id": " to be priced"})]):
                raise CreditstreamError(rejected.reason)
            result = book.read("bond", bond.bond)
        if not isinstance(result, BondResult):
            raise CreditstreamError(f"the book has later terms that remove {bond.bond}")
        return result

    def changes(
        self,
        since: dt.date,
        portfolio: str | None = None,
        held: bool | None = None,
        types: Collection[ChangeType] = (),
        limit: int | None = None,
        as_of: dt.date | None = None,
    ) -> Changes:
        book = self._on(as_of, PARTS_COMPARED)
        return narrowed(self._changes(book, since, portfolio, held), types, limit)

    def _on(self, date: dt.date | None, parts: Parts) -> SideBook:
        if date is None or self.book.date is None or date >= self.book.date:
            return self.book
        return self._past(self.book, date, parts)

    def _forget(self) -> None:
        kept: Callable[..., Any] = lru_cache(_BOOKS_KEPT)
        then = kept(book_then)
        self._past, self._later = kept(past_book), kept(_later_book)
        self._changes = lru_cache(_BRIEFS_KEPT)(
            lambda book, since, *more: every_change(book, then(book, since), since, *more)
        )


def _later_book(book: SideBook, date: dt.date, parts: Parts) -> SideBook:
    later = side_book(book, parts)
    later.take([], date)
    return later
