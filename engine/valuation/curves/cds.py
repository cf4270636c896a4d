"""Default intensities from the par spreads of standard credit default swaps.

A contract pays quarterly on the 20th of March, June, September and December (the next weekday if
that is a weekend), ACT/360, with accrued premium at default. Maturities roll on 20 March and
20 September. The premium accrued before the trade is rebated three weekdays after it.
"""

import datetime as dt
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...dates import DAYS_A_YEAR, add_months, tenor_length
from ...models.arrays import Floats, kernel
from .bootstrap import DiscountCurve, NoCurve

_HIGHEST_HAZARD = 50.0
_DAY = dt.timedelta(1)


class HazardCurve(NamedTuple):
    """``hazard`` (quotes,) a year holds up to each of ``days`` (quotes,) from the curve's date,
    and the last one beyond."""

    days: Floats
    hazard: Floats

    def survival(self, days: Floats) -> Floats:
        knots = np.append(0.0, self.days)
        total = np.append(0.0, np.cumsum(self.hazard * np.diff(knots)))
        beyond = self.hazard[-1] * np.maximum(days - knots[-1], 0.0)
        return np.exp(-(np.interp(days, knots, total) + beyond) / DAYS_A_YEAR)


class _Legs(NamedTuple):
    """By day from the trade (days + 1,), the present value of: 1 paid for a default on that day;
    the premium then accrued; and the premium earned by surviving it. Premiums are for a spread
    of 1."""

    protection: Floats
    accrued: Floats
    premium: Floats


def cds_maturity(date: dt.date, tenor: str) -> dt.date:
    """The tenor, rounded up to whole quarters, from the current 20 June or 20 December."""
    roll = _quarter_date(date)
    anchor = add_months(roll, 3) if roll.month in (3, 9) else roll
    return add_months(anchor, 3 * max(math.ceil(tenor_length(tenor)[0] / 3), 1))


def bootstrap_hazards(
    date: dt.date, spreads: Mapping[str, float], curve: DiscountCurve, recovery: float
) -> HazardCurve:
    """Meet each tenor's par spread, shortest first. Of tenors that end together, one stands."""
    tenors = dict(sorted((cds_maturity(date, tenor), tenor) for tenor in spreads))
    ends = [(maturity - date).days for maturity in tenors]
    hazards, survival = np.zeros(len(ends)), np.ones(ends[-1] + 1)
    for quote, (maturity, tenor) in enumerate(tenors.items()):
        legs, spread = _legs(date, maturity, curve), spreads[tenor]
        on_default = (1 - recovery) * legs.protection - spread * legs.accrued
        start = ends[quote - 1] if quote else 0
        hazards[quote] = _solve_hazard(on_default, spread * legs.premium, start, survival)
        if math.isnan(hazards[quote]):
            raise NoCurve(f"No default intensity gives the {tenor} CDS spread of {spread:g}.")
    return HazardCurve(np.array(ends, np.float64), hazards)


def _legs(date: dt.date, maturity: dt.date, curve: DiscountCurve) -> _Legs:
    end = (maturity - date).days
    cash_day = (_weekday(_weekday(_weekday(date + _DAY) + _DAY) + _DAY) - date).days
    discount = curve.factors(end + 7)
    protection = np.append(0.0, np.sqrt(discount[:end] * discount[1 : end + 1]))
    accrued, premium = np.zeros(end + 1), np.zeros(end + 1)
    quarter = _quarter_date(date)
    if _weekday(quarter) > date:
        quarter = add_months(quarter, -3)
    start = (_weekday(quarter) - date).days
    premium[0] = -(1 - start) / 360 * discount[cash_day]
    while quarter < maturity:
        quarter = add_months(quarter, 3)
        paid = (_weekday(quarter) - date).days
        stop = end + 1 if quarter == maturity else paid  # the last period includes its last day
        days = np.arange(max(start, 1), stop)
        accrued[days] = (days - start + 0.5) / 360 * protection[days]
        premium[stop - 1] += (stop - start) / 360 * discount[paid]
        start = stop
    return _Legs(protection, accrued, premium)


def _quarter_date(date: dt.date) -> dt.date:
    """The latest 20 March, June, September or December."""
    quarter = add_months(date.replace(day=20), -(date.month % 3))
    return quarter if quarter <= date else add_months(quarter, -3)


def _weekday(date: dt.date) -> dt.date:
    return date + dt.timedelta(7 - date.weekday() if date.weekday() > 4 else 0)


@kernel
def _solve_hazard(on_default: Floats, on_survival: Floats, start: int, survival: Floats) -> float:
    """The hazard after day ``start`` at which the buyer breaks even, or NaN. Fills ``survival``."""
    known = -on_survival[0]
    for day in range(1, start + 1):
        known += on_default[day] * (survival[day - 1] - survival[day])
        known -= on_survival[day] * survival[day]
    low, high, hazard, value = 0.0, _HIGHEST_HAZARD, 0.0, 0.0
    for _ in range(56):
        hazard = 0.5 * (low + high)
        daily, value = math.exp(-hazard / DAYS_A_YEAR), known
        for day in range(start + 1, len(on_default)):
            survival[day] = survival[day - 1] * daily
            value += on_default[day] * (survival[day - 1] - survival[day])
            value -= on_survival[day] * survival[day]
        low, high = (low, hazard) if value > 0.0 else (hazard, high)
    return hazard if abs(value) < 1e-9 else np.nan
