"""A bond's promised payments and accrued interest, per 100."""

import bisect
import datetime as dt
from functools import lru_cache

import numpy as np
import QuantLib as ql

from ..dates import add_months
from ..events import Bond

_DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "30/360 ISDA": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}
_LEVEL_COUPONS = ("30/360", "30E/360", "30/360 ISDA", "ACT/ACT")
_SERIAL_ZERO = dt.date(1899, 12, 30).toordinal()


class CashFlows:
    """Unadjusted coupon dates counted back from maturity, with the month-end rule.

    ``days`` are date ordinals. A bond issued between two of them has a short first coupon.
    """

    def __init__(self, terms: Bond) -> None:
        self._day_count = terms.day_count
        self._coupon = 100 * terms.coupon
        self.frequency = terms.frequency or 2
        start = min(terms.issue or terms.date, terms.maturity - dt.timedelta(days=1))
        self._bounds = _schedule(start, terms.maturity, 12 // self.frequency)
        self._accrues_from = terms.issue.toordinal() if terms.issue else self._bounds[0]

        self.days = np.array(self._bounds[1:], dtype=np.int64)
        self.amounts = np.full(len(self.days), self._coupon / self.frequency)
        for period, end in enumerate(self._bounds[1:]):
            if terms.day_count not in _LEVEL_COUPONS or self._bounds[period] < self._accrues_from:
                self.amounts[period] = self._interest(period, end)
        self.amounts[-1] += 100.0

    def position(self, day: int) -> tuple[int, float, float]:
        """For a day before maturity: the next payment's index, periods to it, and accrued."""
        period = max(bisect.bisect_right(self._bounds, day) - 1, 0)
        start, end = self._bounds[period : period + 2]
        remaining = _share_remaining(self._day_count, day, start, end)
        return period, remaining, self._interest(period, day)

    def _interest(self, period: int, day: int) -> float:
        start, end = self._bounds[period : period + 2]
        since = max(start, self._accrues_from)
        if day <= since:
            return 0.0
        return self._coupon * _years(self._day_count, since, day, start, end)


# Calls into QuantLib are slow, and the bonds of a book share few dates.
@lru_cache(maxsize=2**14)
def _schedule(start: dt.date, maturity: dt.date, months: int) -> tuple[int, ...]:
    """The bounds of each period, from the one that holds ``start``."""
    # Started early, so that the first period is a whole one.
    schedule = ql.Schedule(
        _to_ql(add_months(start, -months - 1).toordinal()),
        _to_ql(maturity.toordinal()),
        ql.Period(months, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        (maturity + dt.timedelta(days=1)).day == 1,
    )
    bounds = [date.serialNumber() + _SERIAL_ZERO for date in schedule.dates()]
    return tuple(bounds[bisect.bisect_right(bounds, start.toordinal()) - 1 :])


@lru_cache(maxsize=2**14)
def _years(day_count: str, since: int, day: int, start: int, end: int) -> float:
    return _DAY_COUNTS[day_count].yearFraction(*map(_to_ql, (since, day, start, end)))


@lru_cache(maxsize=2**14)
def _share_remaining(day_count: str, day: int, start: int, end: int) -> float:
    elapsed, whole = (_DAY_COUNTS[day_count].dayCount(_to_ql(start), _to_ql(d)) for d in (day, end))
    return (whole - elapsed) / whole


def _to_ql(ordinal: int) -> ql.Date:
    return ql.Date(ordinal - _SERIAL_ZERO)
