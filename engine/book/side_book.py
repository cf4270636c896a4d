"""Books that are only read: of another date, or with a bond that the real one lacks."""

import datetime as dt
from collections.abc import Sequence

from ..core.facts import FactStore
from ..core.new_facts import NewFacts
from ..core.store import Store
from ..errors import CreditstreamError
from ..events import Bond, Event
from ..ratings.part import RatingsPart
from ..results import BondResult, Rejected, Result
from ..settings import Settings
from ..valuation.part import ValuationPart
from .book import Book
from .overlay import OverlayStore
from .parts import PARTS, Parts
from .past_store import date_on, past_store

_TRIAL = " "  # no real name begins with a space


class SideBook(Book):
    """It publishes nothing, and its alerts are not complete."""

    def __init__(
        self, settings: Settings, name: str, store: Store | None, parts: Parts = PARTS
    ) -> None:
        super().__init__(settings, name=name, _store=store, _parts=parts, _alerts=False)
        self._forget_news()

    def take(self, events: Sequence[Event], today: dt.date | None = None) -> list[Rejected]:
        rejected = self._advance(events, today)
        self._forget_news()
        return rejected

    def failed_models(self) -> set[str]:
        return {part.name for part, runner in self._runners.items() if runner.part is None}

    def read(self, kind: str, key: str) -> Result | None:
        """As ``get``, but a model that has failed is an error, and an alias finds its issuer."""
        self._part(self._runner_of[kind].part_type)
        result = self.get(kind, self._facts.names.identity.of(key) if kind == "issuer" else key)
        # An issuer that is only described later has no past.
        return result if result and result.as_of <= (self.date or dt.date.min) else None

    def can_try(self, bond: Bond) -> bool:
        """Whether ``try_bond`` gives what ``take`` would: nothing else bears on this name."""
        values = self._part(ValuationPart).tracker
        issuer = vars(self._facts.names.identity.joined(bond))["issuer"]
        rated = self._part(RatingsPart).tracker.agency_ratings.issuers
        return (
            bool(self.date and bond.date <= self.date)
            and bond.bond not in values.bonds.rows
            and bond.bond not in values.bonds.positions.lots
            and (bond.bond,) not in values.curves.inputs.points.numbers
            and (issuer is None or issuer in rated or issuer in values.bonds.issuer_rows)
        )

    def try_bond(self, bond: Bond) -> BondResult | None:
        """Value a bond and take it out again, at a cost that does not grow with the book.

        It is filed as no fact, and what is left is a removed bond, which bears on nothing.
        """
        joined = self._facts.names.identity.joined(self._dated_late(bond))
        name = f"{_TRIAL}{joined.date} {vars(joined)['issuer']}"
        trial = joined.model_copy(update={"bond": name})
        try:
            self._show(trial)
            result = self.get("bond", name)
        finally:
            self._show(trial.model_copy(update={"removed": True, "holding": None, "rating": None}))
        self._part(ValuationPart)
        assert result is None or isinstance(result, BondResult)
        return result and result.model_copy(update={"key": bond.bond})

    def _dated_late(self, bond: Bond) -> Bond:
        """Earlier terms would replay the issuer's quotes, and for most bonds change nothing."""
        values = self._part(ValuationPart).tracker
        if not values.curves.today or bond.rating or bond.floats or bond.perpetual:
            return bond
        issuer = vars(self._facts.names.identity.joined(bond))["issuer"] or ""
        if values.posted.histories({issuer: 0})[issuer].on(values.curves.today).defaults:
            return bond
        # An issuer's own spreads are read together with the bonds that it had at the time.
        points = values.curves.inputs.points
        if points.tenors_of(points.issuers.get(issuer, -1)):
            return bond
        return bond.model_copy(update={"date": self.date})

    def _show(self, event: Event) -> None:
        step = self._step(NewFacts([event]), self._as_of)
        self._run(lambda runner: runner.advance(step, went_back=False))
        self._forget_news()

    def _forget_news(self) -> None:
        self._take_changed()
        self._facts.release()
        for runner in self._runners.values():
            runner.take_news()


def side_book(book: Book, parts: Parts) -> SideBook:
    """A copy that can be changed. It is valid until the ``book`` is."""
    return SideBook(book.settings, book._name, OverlayStore(book._store), parts)


def past_book(book: Book, date: dt.date, parts: Parts, also: Sequence[Event] = ()) -> SideBook:
    """As a book of the events up to this date, and ``also`` these, but with today's aliases.

    It is valid until the ``book`` is changed.
    """
    if (last := date_on(book, date)) is None:
        return SideBook(book.settings, book._name, None, parts)
    also = [event.model_copy(update={"date": last, "id": None}) for event in also]
    store, afresh = past_store(book, last, parts)
    if also and ValuationPart.name in afresh:
        FactStore(store).admit(also)  # or else their prices would be replayed twice
    past = SideBook(book.settings, book._name, store, parts)
    book._facts.release()
    if also:
        past.take(also)
    return past


def check_date(book: Book, name: str, date: dt.date) -> dt.date:
    """The book's own date."""
    if book.date is None:
        raise CreditstreamError("the book has no events yet")
    if date > book.date:
        raise CreditstreamError(f"{name}: {date} is after the book's date, {book.date}")
    return book.date
