"""Splits bonds' profit between two dates by moving one thing at a time.

The order is time, rates, spreads, ratings. A bond valued from its grade is repriced with the grade
model at each step. One marked from quotes is repriced at its old spread for the first two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints
from ..valuation.bonds.cashflows import MOST_PAYMENTS, Terms, coupons_after
from ..valuation.bonds.fixed import COUPON, DIRTY, OAS
from ..valuation.curves.market import Market, conversions
from ..valuation.instruments.spread_pricer import SpreadPricer, select
from ..valuation.issuer_curves.model.records import GRADE
from ..valuation.pricer import BondPricer, BondValues, Status
from ..valuation.tracker import ValueTracker

PARTS = ("rates", "spreads", "ratings", "carry", "exchange", "other")
#: Per 100 of face, in the book's currency. ``total`` is NaN if either value is unknown.
SPLIT = np.dtype([(name, "f8") for name in ("total", *PARTS, "value_before", "value", "paid")])


class Valued(NamedTuple):
    """Some bonds on one date. ``rate`` converts each to the book's currency, or is NaN."""

    pricer: BondPricer
    terms: Terms
    values: BondValues
    rate: Floats

    @classmethod
    def of(cls, tracker: ValueTracker, names: Sequence[str]) -> "Valued":
        pricer, rows = tracker.pricer, np.array([tracker.bonds.rows[n] for n in names], np.int64)
        terms = tracker.bonds.terms[rows]
        rates = conversions(pricer.market, pricer.lists.currencies.names)
        return cls(pricer, terms, pricer.value(tracker.bonds.terms, rows), rates[terms["currency"]])

    def take(self, chosen: np.ndarray) -> "Valued":
        return Valued(self.pricer, self.terms[chosen], self.values.take(chosen), self.rate[chosen])

    @property
    def dirty(self) -> Floats:
        return self.values.figures[:, DIRTY]

    def has(self, status: Status) -> np.ndarray:
        return self.values.status == status


def split_profit(then: Valued, now: Valued, is_rerated: np.ndarray) -> np.ndarray:
    """``SPLIT`` (bonds,). ``is_rerated`` says whose ratings an agency has changed meanwhile."""
    split, days = np.zeros(len(then.terms), SPLIT), np.maximum(now.values.day, then.values.day)
    paid = _payments(then, now, days)
    change = now.dirty - then.dirty
    steps = _steps(then, now, days, paid > 0, is_rerated)
    is_live = then.has(Status.OK) & now.has(Status.OK)
    for name, step in steps.items():
        split[name] = np.where(is_live, np.nan_to_num(step), 0.0)
    was_in_default, is_in_default = then.has(Status.DEFAULTED), now.has(Status.DEFAULTED)
    for name, chosen in (
        ("carry", now.has(Status.MATURED)),
        ("ratings", is_in_default & ~was_in_default),
        ("spreads", is_in_default & was_in_default),
    ):
        split[name][chosen] = change[chosen]
    split["carry"] += paid
    for name in PARTS:
        split[name] *= now.rate
    split["exchange"] = then.dirty * (now.rate - then.rate)
    split["value_before"], split["value"] = then.dirty * then.rate, now.dirty * now.rate
    split["paid"] = paid * now.rate
    split["total"] = split["value"] - split["value_before"] + split["paid"]
    split["other"] = split["total"] - sum(split[name] for name in PARTS)
    return split


def _steps(
    then: Valued, now: Valued, days: Ints, has_paid: np.ndarray, is_rerated: np.ndarray
) -> dict[str, Floats]:
    old, later, rows = then.pricer, then.terms.copy(), np.arange(len(days))
    # No bond is valued before the date of its terms. A floater's stated coupon is for one period.
    later["date"] = days
    later["has_coupon"] &= ~(has_paid & (later["floats_from"] > 0))
    was, new = old.market, now.pricer.market

    def by_grade(market: Market) -> Floats:
        return old.with_market(market).value(later, rows, measures=False).figures[:, DIRTY]

    was_marked, is_marked = (one.values.marks["basis"] != GRADE for one in (then, now))
    aged, shifted, widened = map(by_grade, (was, new._replace(spreads=was.spreads), new))
    regraded = now.pricer.with_market(new).value(now.terms, rows, measures=False).figures[:, DIRTY]
    ratings = np.where(is_rerated, np.nan_to_num(regraded - widened), 0.0)
    # The first spreads, like a first price, correct a guess: the market has not moved.
    spreads = widened - shifted if was.spreads and new.spreads else np.zeros(len(days))
    oas = then.values.figures[:, OAS]
    if len(marked := np.flatnonzero(was_marked & np.isfinite(oas))):
        bonds = select(later, marked, days[marked])
        for prices, market in ((aged, was), (shifted, new)):
            pricer = SpreadPricer(market, old.lists)
            prices[marked] = pricer.at_spreads(bonds, oas[marked], measures=False)[:, DIRTY]
    # Quotes may have priced an action long before, so it explains no more than the bond's own move.
    quoted, own = was_marked & is_marked, np.nan_to_num(now.dirty - shifted - spreads)
    ratings = np.where(quoted, ratings.clip(np.minimum(own, 0), np.maximum(own, 0)), ratings)
    spreads = np.where(quoted, now.dirty - shifted - ratings, spreads)
    carry, rates = aged - then.dirty, shifted - aged
    return {"carry": carry, "rates": rates, "spreads": spreads, "ratings": ratings}


def _payments(then: Valued, now: Valued, days: Ints) -> Floats:
    """Coupons and principal, until any default. A floater pays at the rate that it had."""
    terms, rows = then.terms.copy(), np.arange(len(days))
    floats = (terms["floats_from"] > 0) & np.isfinite(then.values.figures[:, COUPON])
    terms["coupon"][floats] = then.values.figures[floats, COUPON]
    first, last = (select(terms, rows, one).settlements for one in (then.values.day, days))
    last = np.where(now.has(Status.MATURED), terms["maturity"], last)
    last = np.where(now.has(Status.DEFAULTED), now.terms["defaulted"] - 1, last)
    is_paying = ~then.has(Status.MATURED) & ~then.has(Status.DEFAULTED)
    paid = np.where(is_paying & now.has(Status.MATURED), 100.0, 0.0)
    due, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    for row in np.flatnonzero(is_paying & (first < np.minimum(last, terms["maturity"]))).tolist():
        count, _ = coupons_after(terms[row], first.item(row), due, amounts)
        paid[row] += amounts[:count][due[:count] <= last[row]].sum()
    return paid
