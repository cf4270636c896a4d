"""Values one bond against a curve and a generator, on a daily grid."""

from typing import NamedTuple

import numpy as np

from ..dates import DAYS_A_YEAR
from ..models.arrays import Floats, Ints, kernel
from .bootstrap import DiscountCurve
from .cashflows import CashFlows
from .pricing import credit_table, implied_rate, risky_price, value_table


class Value(NamedTuple):
    """NaN stands for a measure that does not exist."""

    dirty: float
    accrued: float
    yield_to_maturity: float
    spread: float
    duration: float


class CreditGrid:
    """The generator's tables, which outlive many curves."""

    def __init__(self, generator: Floats, recovery: float, days: int) -> None:
        self.generator = generator
        self.days = days
        recoveries = np.full(len(generator) - 1, recovery)
        self.table = credit_table(generator, recoveries, 1 / DAYS_A_YEAR, days)


class Pricer:
    """Tables run in days from settlement, so an older curve keeps its rates by tenor."""

    def __init__(self, curve: DiscountCurve, credit: CreditGrid) -> None:
        self.curve = curve
        self.credit = credit
        # Clipped so that an absurd curve, extrapolated for centuries, cannot overflow.
        self._log_discount = np.clip(curve.at(np.arange(credit.days + 1.0)), -300.0, 300.0)
        self._values = value_table(credit.table, self._log_discount)

    def value(self, flows: CashFlows, day: int, quality: Floats | None) -> Value:
        """``day`` is a date ordinal before maturity. No ``quality``: default-free."""
        first, periods, accrued = flows.position(day)
        steps, amounts = flows.days[first:] - day, flows.amounts[first:]
        if steps[-1] > self.credit.days:
            raise ValueError(f"the grid of {self.credit.days} days ends before maturity")
        riskless = amounts * np.exp(self._log_discount[steps])
        if quality is None:
            dirty = float(riskless.sum())
        else:
            dirty = risky_price(*self._values, quality, steps, amounts)
        measures = _measures(dirty, steps, amounts, riskless, periods, flows.frequency)
        return Value(dirty, accrued, *measures)


@kernel
def _measures(
    dirty: float, steps: Ints, amounts: Floats, riskless: Floats, periods: float, frequency: int
) -> tuple[float, float, float]:
    """Yield compounded at the coupon frequency, continuous z-spread, modified duration."""
    times = np.empty(len(steps))
    for k in range(len(steps)):
        times[k] = steps[k] / DAYS_A_YEAR
    spread, _ = implied_rate(times, riskless, dirty)
    for k in range(len(steps)):
        times[k] = (periods + k) / frequency
    rate, mean_time = implied_rate(times, amounts, dirty)
    growth = np.exp(rate / frequency)
    return frequency * (growth - 1.0), spread, mean_time / growth
