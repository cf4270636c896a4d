"""A discount curve from par, zero or swap rates, with flat forward rates between tenors."""

import datetime as dt
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ...dates import DAYS_A_YEAR, tenor_days, tenor_length
from ...models.arrays import Floats, kernel
from ..bonds.cashflows import MOST_PAYMENTS, Terms, coupons_after, par_terms, year_fraction

_WIDEST_FORWARD = 5.0  # 500%; beyond it a quote is taken to be wrong
_WIDEST_LOG = 300.0

Quotes = Literal["par", "zero", "swap"]


class NoCurve(ValueError):
    """No curve can meet one of the quotes."""


class DiscountCurve(NamedTuple):
    """Log discount factors at ``days`` from the curve's date, starting with day 0."""

    days: Floats
    log_discount: Floats

    def at(self, days: Floats) -> Floats:
        """Log discount factors; the last forward rate carries on past the last tenor."""
        knots, logs = self
        found = np.interp(days, knots, logs)
        if np.max(days, initial=0.0) > knots[-1]:
            slope = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
            found += slope * np.maximum(days - knots[-1], 0.0)
        return found

    def factors(self, steps: int, step_days: float = 1.0) -> Floats:
        """Discount factors on a grid, clipped so that an absurd curve cannot overflow."""
        logs = self.at(np.arange(steps + 1, dtype=np.float64) * step_days)
        return np.exp(logs.clip(-_WIDEST_LOG / 2, _WIDEST_LOG / 2, out=logs), out=logs)


class Convention(NamedTuple):
    """How a curve is quoted. ``frequency`` is of coupons, or of compounding for zero rates, where
    0 is continuous."""

    quotes: Quotes
    frequency: int
    day_count: str


PAR = Convention("par", 2, "ACT/ACT")
_USUAL = {
    "par": PAR,
    "zero": Convention("zero", 0, "ACT/365"),
    "swap": Convention("swap", 1, "ACT/360"),
}


def convention_of(
    quotes: Quotes = "par", frequency: int | None = None, day_count: str | None = None
) -> Convention:
    """What is not given is as for Treasuries, continuous zero rates, or SOFR and €STR swaps."""
    usual = _USUAL[quotes]
    frequency = usual.frequency if frequency is None else frequency
    return Convention(quotes, frequency, day_count or usual.day_count)


def bootstrap(
    date: dt.date, rates: Mapping[str, float], convention: Convention = PAR
) -> DiscountCurve:
    """Meet each tenor's quote exactly, shortest first. Instruments start on ``date``, unadjusted.

    A par yield is the coupon of a new bond at par; under six months, or for days and weeks, it is
    simple ACT/365 interest. A swap's floating leg is projected from this same curve, so its fixed
    leg is a par bond too; a short one pays once, in the swap's day count.
    """
    # Tenors such as 30D and 1M can end on the same day; one of them has to stand for both.
    tenors = dict(sorted((tenor_days(date, tenor), tenor) for tenor in rates))
    maturities = [date + dt.timedelta(days) for days in tenors]
    terms = par_terms(date, maturities, convention.frequency or 1, convention.day_count)
    quotes = np.array([rates[tenor] for tenor in tenors.values()], dtype=np.float64)
    curve = DiscountCurve(np.array([0, *tenors], dtype=np.float64), np.zeros(len(tenors) + 1))
    if convention.quotes == "zero":
        solved = _from_zero_rates(terms, quotes, convention.frequency, curve.log_discount)
    else:
        short = np.array([tenor_length(tenor)[0] < 6 for tenor in tenors.values()])
        simple = short & (convention.quotes == "par")
        solved = _solve(date.toordinal(), terms, simple, quotes, *curve)
    if solved < len(tenors):
        tenor = [*tenors.values()][solved]
        aim = "" if convention.quotes == "zero" else " at par"
        raise NoCurve(f"No discount factor prices the {tenor} quote of {rates[tenor]:g}{aim}.")
    return curve


@kernel
def _from_zero_rates(terms: Terms, rates: Floats, frequency: int, log_discounts: Floats) -> int:
    """As ``_solve``, from zero ``rates`` (tenors,)."""
    for quote in range(len(terms)):
        bond, rate = terms[quote], rates[quote]
        continuous = frequency * np.log1p(rate / frequency) if frequency else rate
        log_discounts[quote + 1] = -continuous * year_fraction(
            bond, bond["issue"], bond["maturity"]
        )
        if not (abs(continuous) < _WIDEST_FORWARD and abs(log_discounts[quote + 1]) <= _WIDEST_LOG):
            return quote
    return len(terms)


@kernel
def _solve(
    today: int,
    terms: Terms,
    simple: np.ndarray,
    yields: Floats,
    knots: Floats,
    log_discounts: Floats,
) -> int:
    """Bootstrap one tenor at a time; return how many quotes could be met.

    terms, simple, yields: (tenors,) par bonds, whether each earns simple interest, and quotes.
    knots: (tenors + 1,) days to each maturity, after day 0.
    log_discounts: (tenors + 1,) receives the log discount factor at each knot.
    """
    days, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    times = np.zeros(MOST_PAYMENTS)
    for quote in range(len(terms)):
        bond = terms[quote]
        count, _ = coupons_after(bond, today, days, amounts)
        if simple[quote]:
            count, days[0], amounts[0] = 1, bond["maturity"], 100 * knots[quote + 1] / DAYS_A_YEAR
        target, unknown, knot = 1.0, 0, 0
        for k in range(count):
            day = days[k] - today
            amount = amounts[k] / 100 * yields[quote] + (k == count - 1)
            if day > knots[quote]:
                times[unknown] = (day - knots[quote]) / DAYS_A_YEAR
                amounts[unknown] = amount * np.exp(log_discounts[quote])
                unknown += 1
                continue
            while knots[knot + 1] < day:
                knot += 1
            part = (day - knots[knot]) / (knots[knot + 1] - knots[knot])
            target -= amount * np.exp(
                log_discounts[knot] + part * (log_discounts[knot + 1] - log_discounts[knot])
            )
        forward = _forward_rate(times[:unknown], amounts, target)
        log_discounts[quote + 1] = (
            log_discounts[quote] - forward * (knots[quote + 1] - knots[quote]) / DAYS_A_YEAR
        )
        if abs(forward) > 0.999 * _WIDEST_FORWARD or abs(log_discounts[quote + 1]) > _WIDEST_LOG:
            return quote
    return len(terms)


@kernel
def _forward_rate(times: Floats, amounts: Floats, target: float) -> float:
    """The rate at which ``amounts`` (at least payments,) at ``times`` (payments,) cost ``target``.

    By bisection, since negative coupons break Newton's guarantees. A bound if there is no root.
    """
    low, high = -_WIDEST_FORWARD, _WIDEST_FORWARD
    for _ in range(60):
        middle = 0.5 * (low + high)
        value = 0.0
        for k in range(len(times)):
            value += amounts[k] * np.exp(-middle * times[k])
        if value > target:
            low = middle
        else:
            high = middle
    return 0.5 * (low + high)
