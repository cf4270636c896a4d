"""Keeps a book's issuer curves current, and works out how far back each change reaches."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...core.dated_series import FOREVER
from ...core.new_facts import NewFacts
from ...core.part import Context, Step
from ...core.timeline import Timeline
from ...core.unpublished import ReadKeys
from ...dates import period_of, period_of_day
from ...events import Event
from ...models.arrays import Ints
from ...results import BondResult
from ..bonds.table import BondTable
from ..curves.market_tracker import MarketChanges, MarketTracker
from ..ratings_as_of import RATING_EVENTS, RatingsAsOf
from . import report
from .day import QuoteDay
from .history import QUOTE_TYPES, FilterHistory
from .inputs import DayInputs
from .issuer_spreads import issuer_fields
from .marks import marks_of
from .model.records import Records
from .past import PastMarks


class CurveChanges(NamedTuple):
    """``everything``, or else these ``rows`` of the ``BondTable``. ``issuers`` are those whose
    spreads may have changed, and ``priced`` the names in new or retracted prices.
    ``since`` is the first day whose marks may have changed. With ``market_moved``, today's quotes
    have moved the shared factors, and so every mark."""

    everything: bool = False
    rows: Iterable[int] = ()
    issuers: Iterable[str] = ()
    priced: Iterable[str] = ()
    since: int = FOREVER
    market_moved: bool = False


class CurveTracker:
    """Idle until the book has a quote. From then on it stands on the book's date.

    A change on that date reloads the issuers that it touches. An earlier one replays the days
    since, though never from before those issuers' first quote.
    """

    def __init__(
        self, context: Context, bonds: BondTable, markets: MarketTracker, ratings: RatingsAsOf
    ) -> None:
        self.inputs = DayInputs(context.settings.valuation, bonds, markets, ratings)
        self._ratings, self._points = ratings, self.inputs.points
        self._facts = context.facts
        self._history = FilterHistory(self.inputs, context.facts, context.facts.derived.write)
        self._timeline = Timeline(self._history, context, QUOTE_TYPES)
        if not self._timeline.has_begun:
            context.facts.derived.erase_from(0)
        self._read = ReadKeys()
        self._has_quotes: bool | None = None
        #: The book's date, or 0 while it has no quote.
        self.today = 0

    @property
    def day(self) -> QuoteDay:
        """Opened when first wanted, so that a curve which comes tenor by tenor is read once."""
        return self._history.stand_on(self.today)

    def marks(self, rows: Ints) -> Records:
        """``MARK`` for these rows of the ``BondTable``, whose defaults must be up to date."""
        return marks_of(rows, self.inputs.bonds.terms[rows], self.day, self.inputs)

    def without_terms(self, bond: str) -> BondResult | None:
        return report.without_terms(bond, self.day, self.inputs) if self.today else None

    def issuer_fields(self, issuer: str) -> dict[str, Any]:
        self._read.note(issuer)
        return issuer_fields(issuer, self.day, self.inputs) if self.today else {}

    def past(self) -> PastMarks:
        return PastMarks(self.inputs, self._facts, self._timeline, self._history)

    def advance(self, step: Step, market: MarketChanges) -> CurveChanges:
        """Call it once the bonds, the market and the ratings have taken the step."""
        quotes, today, was = step.new_facts.of(*QUOTE_TYPES), step.now.toordinal(), self.today
        if self._has_quotes is None or quotes.retracted:
            self._has_quotes = self._timeline.newest_month() is not None
        self._has_quotes |= bool(quotes.columns)
        if not (self._has_quotes or quotes.retracted):
            return CurveChanges()
        if not self._ratings.has_started:
            self._ratings.update(NewFacts())
        self._points.add_new_bonds()
        news = step.new_facts.of("bond", *RATING_EVENTS)
        points, issuers, terms_since = self._touched([*news, *news.retracted])
        self.inputs.standings.forget(issuers if was else self._points.issuers.values())
        days = [date.toordinal() for date in quotes.dates]
        gone = [event.date.toordinal() for event in quotes.retracted]
        since = min([terms_since, *days, *gone, today, shared := self._market_since(market)])

        if is_local := was == today == since and shared > today and not gone:
            is_new = self._history.open_day is None
        else:
            self._facts.derived.erase_from(since)
            self._history.revise(since)
            is_new = True
        revised = period_of_day(max(since, 1)) if since < today else None
        self._timeline.advance(quotes, period_of(step.now), revised)
        self.today = today if self._has_quotes else 0
        priced = _priced_names(quotes)
        if not is_local:
            if self._has_quotes:
                self._history.closed_before(today)
            return CurveChanges(True, (), self._quoted_issuers(), priced, since)
        if not (quotes or points or issuers):
            return CurveChanges()
        day = self.day
        changed, has_moved = day.update(quotes, np.array(points, np.int64), issuers)
        if is_new:
            return CurveChanges(True, (), self._quoted_issuers(), priced, since)
        rows = self._points.table["bond"][changed]
        touched = {*issuers, *self._points.issuers_of(changed).tolist()} - {-1}
        names = [*map(self._points.issuers.names.__getitem__, touched)]
        names += self._read.take(self._quoted_issuers) if has_moved else ()
        return CurveChanges(False, rows[rows >= 0].tolist(), names, priced, since, has_moved)

    def _touched(self, events: Iterable[Event]) -> tuple[list[int], set[int], int]:
        """The points and issuers with new terms or ratings, and the first day that they alter."""
        points, bonds, first_quoted = (
            self._points,
            self.inputs.bonds,
            self._points.table["first_quoted"],
        )
        days: dict[int, int] = {}
        amended, since = [], FOREVER
        for event in events:
            day, issuers = event.date.toordinal(), []
            if event.type == "bond":
                row = bonds.rows[event.bond]
                amended.append(point := points.of_bond.item(row))
                if first_quoted[point] < day and self._is_first_version(row, day):
                    day = first_quoted.item(point)
                since = min(since, max(day, first_quoted.item(point)))
                named = bonds.terms["issuer"].item(row), *bonds.former.get(row, ())
                issuers = [points.of_issuer.item(one) for one in named if one >= 0]
            elif (name := vars(event)["issuer"]) in points.issuers:
                issuers = [points.issuers[name]]
            for issuer in issuers:
                days[issuer] = min(day, days.get(issuer, FOREVER))
        for issuer, day in days.items():
            if day < since:
                since = min(since, max(day, points.first_quote_of(issuer)))
        return amended, set(days), since

    def _is_first_version(self, row: int, day: int) -> bool:
        return self.inputs.bonds.terms_on(np.array([row]), np.array([day - 1]))["date"][0] >= day

    def _market_since(self, market: MarketChanges) -> int:
        """Exchange rates do not matter. A curve's first quotes also serve for earlier weeks."""
        markets = self.inputs.markets
        first = market.first_day if market.indexes or not market.first_day else FOREVER
        used = {None, *market.indexes, *(one.series for one in markets.series.choices.values())}
        for series in used & market.since.keys():
            day = market.since[series]
            is_new = series and not markets.quote_history(series).before(day)
            first = min(first, day - self.inputs.settings.stale_quote_days if is_new else day)
        return first

    def _quoted_issuers(self) -> list[str]:
        points = self._points
        quoted = np.flatnonzero(points.table["first_quoted"][: len(points)] < FOREVER)
        return [points.issuers.names[issuer] for issuer in points.all_issuers_of(quoted)]


def _priced_names(quotes: NewFacts) -> list[str]:
    names = [event.bond for event in quotes.retracted if event.type == "price"]
    if prices := quotes.columns.get("price"):
        names += (prices.subjects[number][0] for number in set(prices.subject.tolist()))
    return names
