"""A day's prices and issuers' spreads, set against the values with which the day began."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...core.columns import Columns
from ...core.new_facts import NewFacts
from ...models.arrays import Floats, Ints
from ...settings import ValuationSettings
from ..instruments.spread_pricer import SpreadPricer
from ..issuer_curves.history import QUOTE_TYPES
from ..issuer_curves.model.records import Records
from ..issuer_curves.quoted import LAST_QUOTE, as_sent, implied
from . import screens
from .alerts import Move, QuoteChange
from .as_of import BookAsOf, Prices
from .live_bonds import LiveBonds

NO_SUBJECT = -(2**62)
_WEEKEND = 4  # days, for a long one


class _Opening(NamedTuple):
    """The bonds with which a day began. The arrays are by row, with a last one for later bonds."""

    live: LiveBonds
    prices: Prices
    is_priced: np.ndarray
    leverage: Floats


class DayOfMoves:
    """What is known of one day. Today's is kept, so that a quote costs the same in any book.

    A *subject* is an issuer's row, or for a bond with no issuer -1 less its own row. ``priced``
    holds those that have passed a screen, and ``market_moves`` the large moves of the market.
    """

    def __init__(self, day: int, settings: ValuationSettings) -> None:
        self.day, self._settings = day, settings
        self.priced: set[int] = set()
        self.market_moves: list[tuple[QuoteChange, Move]] = []
        self._opening: _Opening | None = None
        self._last_news = 0
        #: By type, the last two quotes of each subject of quotes.
        self._previous: dict[str, tuple[Records, Records]] = {}

    def opening(self, book: BookAsOf, rows: Ints) -> Prices:
        """As last published, or NaN for a bond that was not yet in the book."""
        live, prices, is_priced, _ = self._as_it_began(book)
        if not is_priced.take(rows, mode="clip").all():
            wanted = ~is_priced[live.rows]
            # Today's are wanted one quote at a time, and cost far less together.
            if self.day < book.today:
                wanted &= np.isin(live.rows, rows)
            some = live.take(wanted).compact()
            found = book.prices(some, book.scene_before(self.day, some.issuers))
            for by_row, values in zip(prices, found, strict=True):
                by_row[some.rows] = values
            is_priced[some.rows] = True
        return Prices(*(by_row.take(rows, mode="clip") for by_row in prices))

    def issuer_count(self, book: BookAsOf) -> int:
        """Of those with a bond as the day began."""
        return len(self._as_it_began(book).live.issuers)

    def quotes(self, book: BookAsOf, only: Collection[int] | None) -> NewFacts:
        """The day's, of some subjects or all."""
        if self.day < book.first_quoted:
            return NewFacts()
        quotes = book.facts.of_days(QUOTE_TYPES, self.day, self.day + 1)
        if only is None:
            return quotes
        found = quotes.columns.values()
        return NewFacts((), [one.take(np.isin(self.subjects(book, one), [*only])) for one in found])

    def subjects(self, book: BookAsOf, quotes: Columns) -> Ints:
        """NO_SUBJECT for the quote of a name that has no bond."""
        if quotes.type == "issuer_spread":
            names = (quotes.subjects[number][0] for number in quotes.subject.tolist())
            return np.array([book.table.issuer_rows.get(n, NO_SUBJECT) for n in names], np.int64)
        rows, subjects = _rows(book, quotes), np.full(len(quotes.days), NO_SUBJECT)
        subjects[rows >= 0] = self.subjects_of(book, rows[rows >= 0])
        return subjects

    def subjects_of(self, book: BookAsOf, rows: Ints) -> Ints:
        issuers = book.table.terms_on(rows, np.full(len(rows), self.day - 1))["issuer"]
        return np.where(issuers >= 0, issuers, -1 - rows)

    def prices(self, book: BookAsOf, quotes: NewFacts) -> tuple[Ints, Floats]:
        """The rows of the bonds that these quotes price, and their clean prices."""
        if not (prices := quotes.columns.get("price")):
            return np.zeros(0, np.int64), np.zeros(0)
        rows = _rows(book, prices)
        rows, sent = rows[rows >= 0], as_sent(prices)[rows >= 0]
        clean = sent["sent"].copy()
        if (by_yield := sent["is_yield"]).any():
            terms = book.table.terms_on(rows[by_yield], np.full(by_yield.sum(), self.day - 1))
            pricer = SpreadPricer(book.market(self.day), book.table.lists)
            clean[by_yield] = implied(sent[by_yield], terms, self.day, pricer, book.table.lists)[0]
        return rows[np.isfinite(clean)], clean[np.isfinite(clean)]

    def far_prices(self, book: BookAsOf, quotes: NewFacts) -> set[int]:
        """The subjects with a price so far from its bond's value that it could move one far."""
        if not (prices := quotes.columns.get("price")):
            return set()
        rows, clean = self.prices(book, NewFacts((), [self._changed(book, prices)]))
        if not len(rows):
            return set()
        before, _, is_doubted, _ = self.opening(book, rows)
        leverage = self._as_it_began(book).leverage.take(rows, mode="clip")
        reach = np.abs(clean / np.maximum(before, 1e-6) - 1) * leverage
        far = rows[(reach * screens.MARGIN >= self._settings.large_move) | is_doubted]
        return set(self.subjects_of(book, far).tolist()) if len(far) else set()

    def far_spreads(self, book: BookAsOf, quotes: NewFacts) -> set[int]:
        """The issuers with a spread that could move a bond far."""
        if not (spreads := quotes.columns.get("issuer_spread")):
            return set()
        return set(self.subjects(book, self._changed(book, spreads)).tolist()) - {NO_SUBJECT}

    def _as_it_began(self, book: BookAsOf) -> _Opening:
        if self._opening is None:
            live, count = book.bonds.on(self.day), len(book.table.names) + 1
            prices = Prices(np.full(count, np.nan), *np.zeros((3, count), np.bool_))
            self._opening = _Opening(live, prices, np.ones(count, np.bool_), np.ones(count))
            if len(live.rows):
                self._opening.is_priced[live.rows] = False
                self._opening.leverage[live.rows] = screens.leverage(live.terms, self.day)
        return self._opening

    def _changed(self, book: BookAsOf, quotes: Columns) -> Columns:
        """Those far from either of the last two, since a second quote confirms an outlier, and
        prices of bonds that had none when they were last valued."""
        if quotes.type not in self._previous:
            self._previous[quotes.type] = self._last_two(book, quotes)
        last, second = (
            one.take(quotes.subject, mode="clip") for one in self._previous[quotes.type]
        )
        new, large, years = as_sent(quotes), self._settings.large_move, None
        passed = last["day"] == 0
        if quotes.type == "price":
            rows = _rows(book, quotes)
            terms = book.table.terms_on(np.maximum(rows, 0), np.full(len(rows), self.day - 1))
            years = screens.years_left(terms, self.day)
            passed |= last["day"] < self._last_news
        for old in (last, second):
            passed |= (old["day"] > 0) & screens.quote_could_be_large(old, new, years, large)
        return quotes.take(passed)

    def _last_two(self, book: BookAsOf, quotes: Columns) -> tuple[Records, Records]:
        first = self.day - self._settings.stale_quote_days
        if quotes.type == "price":
            self._last_news = book.last_news(self.day)
            first = self._last_news - _WEEKEND
        last, second = np.zeros((2, len(quotes.subjects) + 1), LAST_QUOTE)
        for earlier in book.facts.of_days([quotes.type], first, self.day).columns.values():
            subjects, sent = earlier.subject[::-1], as_sent(earlier)[::-1]
            for table in (last, second):
                distinct, newest = np.unique(subjects, return_index=True)
                table[distinct] = sent[newest]
                subjects, sent = np.delete(subjects, newest), np.delete(sent, newest)
        return last, second


def _rows(book: BookAsOf, prices: Columns) -> Ints:
    """In the ``BondTable``, or -1."""
    points = book.values.curves.inputs.points
    quoted = points.quoted_in(prices)
    return points.table["bond"][quoted]
