"""A discount curve from par yields, with flat forward rates between tenors."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..dates import DAYS_A_YEAR, add_months, tenor_days, tenor_length
from ..models.arrays import Floats, kernel

_WIDEST_FORWARD = 5.0  # 500%; beyond it a quote is taken to be wrong


class NoCurve(ValueError):
    """No positive discount factor prices a quote at par."""


class DiscountCurve(NamedTuple):
    """Log discount factors at ``days`` from the curve's date, starting with day 0."""

    days: Floats
    log_discount: Floats

    def at(self, days: Floats) -> Floats:
        """Log discount factors; the last forward rate carries on past the last tenor."""
        slope = (self.log_discount[-1] - self.log_discount[-2]) / (self.days[-1] - self.days[-2])
        beyond = np.maximum(days - self.days[-1], 0.0)
        return np.interp(days, self.days, self.log_discount) + slope * beyond


def bootstrap(date: dt.date, par: Mapping[str, float]) -> DiscountCurve:
    """Price each tenor's par instrument at exactly 1, shortest first."""
    # Tenors such as 30D and 1M can end on the same day; one of them has to stand for both.
    tenors = dict(sorted((tenor_days(date, tenor), tenor) for tenor in par))
    days = np.array([0, *tenors], dtype=np.float64)
    log_discount = np.zeros(len(days))
    for knot, tenor in enumerate(tenors.values(), start=1):
        pay_days, accruals = _par_schedule(date, tenor)
        amounts = par[tenor] * accruals
        amounts[-1] += 1.0
        start, span = days[knot - 1], days[knot] - days[knot - 1]
        paid = pay_days <= start
        known = np.exp(np.interp(pay_days, days[:knot], log_discount[:knot])) * amounts
        forward = _forward_rate(
            (pay_days[~paid] - start) / DAYS_A_YEAR, known[~paid], 1.0 - known[paid].sum()
        )
        log_discount[knot] = log_discount[knot - 1] - forward * span / DAYS_A_YEAR
        if abs(forward) > 0.999 * _WIDEST_FORWARD or abs(log_discount[knot]) > 300:
            raise NoCurve(f"No discount factor prices the {tenor} quote of {par[tenor]:g} at par.")
    return DiscountCurve(days, log_discount)


def _par_schedule(date: dt.date, tenor: str) -> tuple[Floats, Floats]:
    """Simple ACT/365 interest under six months or for days and weeks; else semiannual."""
    months, _ = tenor_length(tenor)
    if months < 6:
        days = np.array([float(tenor_days(date, tenor))])
        return days, days / DAYS_A_YEAR
    offsets = range((months - 1) % 6 + 1, months + 1, 6)
    days = np.array([float((add_months(date, offset) - date).days) for offset in offsets])
    return days, np.diff(offsets, prepend=0) / 12


@kernel
def _forward_rate(times: Floats, amounts: Floats, target: float) -> float:
    """By bisection, since negative coupons break Newton's guarantees; a bound if no root."""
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
