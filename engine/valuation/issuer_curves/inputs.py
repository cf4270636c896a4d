"""What the filter reads on a day: terms, ratings and curves as they then stood."""

import copy
import math
from statistics import fmean

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Floats, Ints
from ...scale import DEFAULT, LOWEST_INVESTMENT_GRADE
from ...settings import ValuationSettings
from ..bonds.cashflows import Terms
from ..bonds.table import BondTable
from ..curves.grade_curves import live_notch
from ..curves.market import Market
from ..curves.market_tracker import MarketTracker
from ..curves.quotes import StandingQuotes
from ..instruments.spread_pricer import SpreadPricer, groups
from ..ratings_as_of import RatingsAsOf
from .model.log_spread import SPREAD_UNIT
from .model.records import BOND, CURRENCIES, CURVE_TERMS, JUNIOR, SENIOR, UNKNOWN, Records
from .points import Points
from .standings import Standings

_MONTHS = np.arange(1, 50 * 12 + 1)
#: By seniority: what a bond's own rating already allows for its rank, which the curve adds again.
_NOTCHES_BELOW_SENIOR = np.array([-1.0, 0.0, 0.0, 1.5, 2.5])
_USUAL_RATE = 0.03  # with no curve; it only scales errors


class DayInputs:
    def __init__(
        self,
        settings: ValuationSettings,
        bonds: BondTable,
        markets: MarketTracker,
        ratings: RatingsAsOf,
    ) -> None:
        self.settings, self.bonds, self.markets = settings, bonds, markets
        self.points = Points(bonds)
        self.standings = Standings(ratings, self.points.issuers)
        self._pricer: tuple[object, SpreadPricer] | None = None
        self._par_yields: dict[str, Floats] = {}
        self._market: Market | None = None
        self._rated_until = 0

    def supposing(self, market: Market, rated_until: int) -> "DayInputs":
        """The same on any day, but in this market and with the ratings at the end of that day."""
        other = copy.copy(self)
        other._market, other._rated_until, other._pricer = market, rated_until, None
        return other

    def valuer(self, day: int) -> SpreadPricer:
        """On the curves over which spreads are measured, or failing those the short rate's."""
        pricer, newest = self.pricer(day), (self._market or self.markets.market).discounting
        if newest.keys() <= pricer.market.discounting.keys():
            return pricer
        market = pricer.market._replace(discounting={**newest, **pricer.market.discounting})
        return SpreadPricer(market, self.bonds.lists)

    def forget_market(self) -> None:
        self._pricer = None

    def pricer(self, day: int) -> SpreadPricer:
        """On the day's curves. A curve's first quotes also serve for some weeks before them."""

        def quotes(series: str | None) -> StandingQuotes | None:
            history, last = self.markets.quote_history(series), day + self.settings.stale_quote_days
            if (standing := history.before(day + 1)) or series is None:
                return standing
            return next(history.between(day, last), None)

        lists = self.bonds.lists
        key = day, len(lists.currencies), len(lists.indexes)
        if self._pricer is None or self._pricer[0] != key:
            market = self._market or self.markets.of(quotes)
            self._pricer, self._par_yields = (key, SpreadPricer(market, lists)), {}
        return self._pricer[1]

    def index_moves(self, since: int, day: int) -> Floats:
        """The mean move of the grade spreads, in investment grade and in high yield."""
        before = self.markets.quote_history(None).before(since + 1)
        after = self.pricer(day).market.spreads
        moves: tuple[list[float], list[float]] = [], []
        earlier = dict(before.quotes) if before else {}
        for key, value in after.quotes if after else ():
            if key in earlier and (notch := live_notch(key.rpartition(" ")[0])) is not None:
                move = math.asinh(value / SPREAD_UNIT) - math.asinh(earlier[key] / SPREAD_UNIT)
                moves[notch > LOWEST_INVESTMENT_GRADE].append(move)
        return np.array([fmean(own or moves[0] or moves[1] or [0.0]) for own in moves])

    def curve_terms(
        self, points: Ints, terms: Terms, quoted_on: Ints, day: int
    ) -> tuple[Records, Ints]:
        """``CURVE_TERMS``, and each point's issuer, or -1 if it has no place on a curve that day.

        ``points`` holds whole issuers, and ``terms`` those among them that are bonds with terms.
        """
        table, out = self.points.table[points], np.zeros(len(points), CURVE_TERMS)
        is_bond, issuers = table["bond"] >= 0, table["issuer"].copy()
        out["kind"], out["years"], out["seniority"] = table["kind"], table["years"], SENIOR
        out["years"][is_bond] = (terms["maturity"] - day) / DAYS_A_YEAR
        out["seniority"][is_bond] = terms["seniority"]
        # A price that is older than the bond's first terms takes those.
        live = (terms["date"] <= day) | (quoted_on[is_bond] > 0)
        live &= ~terms["removed"] & (terms["maturity"] > day) & (terms["rating"] != DEFAULT)
        issuers[is_bond] = np.where(live, self.points.of_issuer[terms["issuer"]], -1)
        issuers[(table["kind"] != BOND) & (quoted_on == 0)] = -1

        own_rating, since = np.full(len(points), UNKNOWN), quoted_on.astype(np.int64)
        own_rating[is_bond], since[is_bond] = terms["rating"], terms["since"]
        self._add_standings(out, issuers, own_rating, since, day)
        currency = np.full(len(points), self.bonds.lists.currencies[self.settings.currency])
        currency[is_bond] = terms["currency"]
        self.add_rates(out, currency, day)
        floats = (terms["floats_from"] > 0) & (terms["floats_from"] <= day)
        out["coupon"][is_bond] = np.where(
            floats, out["rate"][is_bond] + terms["margin"], terms["coupon"]
        )
        return out, issuers

    def add_rates(self, out: Records, currencies: Ints, day: int) -> None:
        """Fill in the currency and the default-free yield. ``currencies`` are as in ``TERMS``."""
        discounting = self.pricer(day).market.discounting
        for label, places in groups(currencies):
            name = self.bonds.lists.currencies.names[label]
            out["currency"][places] = CURRENCIES.index(name if name in CURRENCIES else "")
            if name not in self._par_yields:
                self._par_yields[name] = np.full(len(_MONTHS), _USUAL_RATE)
                if name in discounting:
                    factors = discounting[name].curve.factors(len(_MONTHS), DAYS_A_YEAR / 12)[1:]
                    self._par_yields[name] = (12 * (1 - factors) / factors.cumsum()).clip(-1, 1)
            months = np.clip(12 * out["years"][places], 0, len(_MONTHS) - 1).astype(np.int64)
            out["rate"][places] = self._par_yields[name][months]

    def _add_standings(
        self, out: Records, issuers: Ints, own_rating: Ints, since: Ints, day: int
    ) -> None:
        """Fill in rating and sector, and set ``issuers`` to -1 where a default has hit."""
        places = np.flatnonzero(issuers >= 0)
        standing = self.standings.on(issuers[places], self._rated_until or day)
        hit = standing["in_default"] | (standing["defaulted"] >= since[places])
        rating, notch = standing["rating"], standing["notch"]
        if (is_rated := ~hit & (own_rating[places] != UNKNOWN)).any():
            # Where no agency rates the issuer, its bonds' own ratings stand in.
            _, owner = np.unique(issuers[places], return_inverse=True)
            ranks = _ranks(out["seniority"][places], own_rating[places], owner, is_rated)
            out["seniority"][places] = ranks
            senior = np.clip(own_rating[places] - _NOTCHES_BELOW_SENIOR[ranks], 0, DEFAULT - 1)
            count, total = (np.bincount(owner, is_rated * w) for w in (1.0, senior))
            mean = np.where(count > 0, np.floor(total / np.maximum(count, 1.0) + 0.5), UNKNOWN)
            rating = np.where(notch == UNKNOWN, own_rating[places], rating)
            notch = np.where(notch == UNKNOWN, mean[owner], notch)
        out["rating"][places], out["notch"][places] = rating, notch
        out["sector"][places], issuers[places[hit]] = standing["sector"], -1


def _ranks(seniority: Ints, ratings: Ints, owner: Ints, is_rated: np.ndarray) -> Ints:
    """Files give bonds' ratings more often than their ranks. One that passes for senior goes down
    a rank for each two notches by which it is rated below its issuer's best such bond."""
    is_senior = is_rated & (seniority == SENIOR)
    best = np.full(owner.max() + 1, DEFAULT)
    np.minimum.at(best, owner[is_senior], ratings[is_senior])
    return np.where(is_senior, np.minimum(SENIOR + (ratings - best[owner]) // 2, JUNIOR), seniority)
