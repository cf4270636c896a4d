"""The book as it stood when a past day began: its issuers, its market, its marks and its date."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.part import Context
from ...dates import period_of_day
from ...models.arrays import Floats, Ints
from ...models.tables import copy_of
from ...ratings.part import RatingsPart
from ...ratings.tracker import RatingTracker
from ..bonds.fixed import CLEAN
from ..curves.market import Market
from ..curves.market_tracker import MarketTracker
from ..curves.quotes import StandingQuotes
from ..instruments.spread_pricer import groups
from ..issuer_curves.history import QUOTE_TYPES
from ..issuer_curves.marks import is_suspect
from ..issuer_curves.past import OwnQuotes, PastMarks
from ..issuer_quality import IssuerQualities
from ..pricer import BondPricer, Status
from ..ratings_as_of import RATING_EVENTS, RatingHistory, mark_bonds
from ..tracker import ValueTracker
from .live_bonds import BondsAsOf, LiveBonds

_DATED_EVENTS = (*RATING_EVENTS, "bond", *QUOTE_TYPES)
_FIRST_DAY = dt.date(1902, 1, 1).toordinal()  # before any event


class Scene(NamedTuple):
    """What some bonds are priced on. ``qualities`` and ``rated_until`` (issuers,) are by their
    ``issuer``. Unless ``quoted`` is None they are marked on the day ``clock``, as in ``PastMarks``.
    """

    qualities: IssuerQualities
    rated_until: Ints
    market: Market
    clock: int
    quoted: bool | OwnQuotes | None = None


class Prices(NamedTuple):
    """By bond: the clean price or NaN, whether it has one and has not defaulted, whether its
    last quote was doubted, and whether the price rests on a suspect one."""

    clean: Floats
    is_live: np.ndarray
    is_doubted: np.ndarray
    is_suspect: np.ndarray


class BookAsOf:
    """Prices days from ``since`` on with the book's own pricer. It serves one step, best in order.

    The rating model keeps no history, so a spare one is walked through any past month needed.
    """

    def __init__(
        self,
        context: Context,
        markets: MarketTracker,
        values: ValueTracker,
        ratings: RatingsPart,
        days: tuple[int, int],
        first_quoted: int,
    ) -> None:
        self._context, self._markets, self._ratings = context, markets, ratings
        self.values, self.table, self.facts = values, values.bonds, context.facts
        (self.since, self.today), self.first_quoted = days, first_quoted
        self._spare_month: int | None = None
        self._last: IssuerQualities | None = None
        self._closing: dict[int, IssuerQualities] = {}
        self.histories: dict[str, RatingHistory] = {}

    @cached_property
    def bonds(self) -> BondsAsOf:
        return BondsAsOf(self.table, np.arange(len(self.table.names)), self.since)

    def market(self, day: int, *moved: tuple[str | None, StandingQuotes]) -> Market:
        """As the day began, but for the quotes of any feed that has ``moved``."""
        new, history = dict(moved), self._markets.quote_history
        market = self._markets.of(lambda feed: new.get(feed) or history(feed).before(day))
        return market._replace(levels_until=day - 1)

    def spreads(self, day: int) -> StandingQuotes | None:
        return self._markets.quote_history(None).before(day)

    def qualities(self, month: int, issuers: Ints, until: Ints) -> IssuerQualities:
        """By place in ``issuers``, in that month's rating model, with actions up to ``until``."""
        names = [self.table.issuers[issuer] for issuer in issuers.tolist()]
        # Starting from the last, so that a month's grade models are made once.
        last = self._last or self.values.pricer.qualities
        qualities = self._last = last.take(np.zeros(0, np.int64))
        qualities.refresh(np.arange(len(names)), names, self._rating_model(month), until)
        return qualities

    def scene_before(self, day: int, issuers: Ints, known: IssuerQualities | None = None) -> Scene:
        """As last published. ``known`` are the qualities as the day began, in its own month."""
        until, clock = np.full(len(issuers), day - 1), self._clock(day)
        month, quoted = self.month_before(day), None
        if month == period_of_day(day):
            qualities = known or self.qualities(month, issuers, until)
        else:
            qualities = self._closing_of(month, day).take(issuers)
        if self.first_quoted < day:
            clock = max(clock, self.last_news(day))
            quoted = clock < day
        return Scene(qualities, until, self.market(day), clock, quoted)

    def scene_on(self, day: int, qualities: IssuerQualities, until: Ints, market: Market) -> Scene:
        """With no price or issuer's spread of that day."""
        if self.first_quoted < day:
            return Scene(qualities, until, market, day, False)
        return Scene(qualities, until, market, self._clock(day))

    def prepare_for(self, day: int) -> None:
        """Call it with a month's first day to be priced: walking back later would be slow."""
        if period_of_day(self.today) > period_of_day(day) > (month := self.month_before(day)):
            self._closing_of(month, day)

    def prices(self, bonds: LiveBonds, scene: Scene) -> Prices:
        table, terms = self.table, copy_of(bonds.terms)
        qualities, until, market, clock, quoted = scene
        owners = terms["issuer"].astype(np.int64)
        # The table's own days of default and notches are today's.
        terms["defaulted"][(owners >= 0) & (terms["rating"] < 0)] = 0
        terms["notch"][terms["rating"] < 0] = np.nan
        to_mark = (owners >= 0) & (qualities.has_defaulted[owners] | (terms["rating"] >= 0))
        places = to_mark.nonzero()[0]
        self.load([table.issuers[issuer] for issuer in bonds.issuers[owners[places]].tolist()])
        for owner, own in groups(owners[places]):
            history = self.histories[table.issuers[bonds.issuers[owner]]]
            mark_bonds(terms, places[own].tolist(), history, until.item(owner))
        pricer = BondPricer(self._context.settings.valuation, table.lists, qualities, market, clock)
        if quoted is not None:
            real = copy_of(terms)
            real["issuer"] = np.append(bonds.issuers, -1)[owners]
            rated_until = int(until.max(initial=market.levels_until))
            pricer.marks = self.past.marks(
                bonds.rows, real, clock, market, rated_until, quoted
            ).take
        values = pricer.value(terms, np.arange(len(terms)), measures=False)
        clean = np.where(values.status == Status.MATURED, np.nan, values.figures[:, CLEAN])
        is_live = np.isfinite(clean) & (values.status != Status.DEFAULTED)
        if quoted is None:
            return Prices(clean, is_live, *np.zeros((2, len(clean)), np.bool_))
        return Prices(clean, is_live, values.marks["flag"] != 0, is_suspect(values.marks))

    def load(self, issuers: Sequence[str]) -> None:
        """Add these issuers to ``histories``."""
        if wanted := {name: 0 for name in issuers if name not in self.histories}:
            self.histories |= self.values.posted.histories(wanted)

    def month_before(self, day: int) -> int:
        """The month in which the book stood until this day's news, or its clock."""
        month = period_of_day(max(self._last_market_day(day), self._clock(day)))
        return (
            month if month == period_of_day(day) else max(month, period_of_day(self.last_news(day)))
        )

    def last_news(self, day: int) -> int:
        """The last day before this one with a fact that bears on values."""
        known = max(self._last_market_day(day), self._clock(day - 1))
        if known < day - 1 and self.facts.of_days(QUOTE_TYPES, day - 1, day):
            return day - 1
        periods = self.facts.periods(_DATED_EVENTS) if known < day - 1 else []
        for period in reversed(periods[: bisect_right(periods, period_of_day(day))]):
            if period < period_of_day(known):
                break
            days = (date.toordinal() for date in self.facts.of_month(_DATED_EVENTS, period).dates)
            if last := max((one for one in days if one < day), default=0):
                return max(last, known)
        return known

    @cached_property
    def past(self) -> PastMarks:
        return self.values.curves.past()

    @cached_property
    def _spare(self) -> RatingTracker:
        return RatingTracker(self._context.settings.ratings)

    def _rating_model(self, month: int) -> RatingTracker:
        if month == period_of_day(self.today):
            return self._ratings.tracker
        self._ratings.revisit(self._spare, month, self._spare_month)
        self._spare_month = month
        return self._spare

    def _closing_of(self, month: int, later_day: int) -> IssuerQualities:
        if month not in self._closing:
            everyone = np.arange(len(self.table.issuers))
            until = np.full(len(everyone), later_day)
            self._closing = {month: self.qualities(month, everyone, until)}
        return self._closing[month]

    def _last_market_day(self, day: int) -> int:
        quotes = (self._markets.quote_history(feed).before(day) for feed in self._markets.feeds)
        return max([_FIRST_DAY, *(one.day for one in quotes if one)])

    def _clock(self, day: int) -> int:
        """The last ``clock`` event's day, up to and including this one."""
        if self.values.clock <= day:
            return self.values.clock
        periods = self.facts.periods(["clock"])
        for period in reversed(periods[: bisect_right(periods, period_of_day(day))]):
            days = (event.date.toordinal() for event in self.facts.of_month(["clock"], period))
            if last := max((one for one in days if one <= day), default=0):
                return last
        return 0
