"""The calendar of the full market, and its recessions."""

import datetime as dt
from typing import NamedTuple

from ..dates import add_months

_EVERY = 72
_LASTS = 10
_LONGEST_CALM = 36


class Cycle(NamedTuple):
    """Months are counted from ``start``, so those of the ``history`` are negative."""

    start: dt.date
    months: int
    history: int

    @property
    def span(self) -> range:
        return range(-self.history, self.months)

    @property
    def onset(self) -> int:
        """The month in which the first recession after ``start`` begins."""
        return min(self.months // 2, _LONGEST_CALM)

    def day(self, month: int) -> dt.date:
        return add_months(self.start, month)

    def in_recession(self, month: int) -> bool:
        return (month - self.onset) % _EVERY < _LASTS

    def recessions(self) -> list[tuple[dt.date, dt.date]]:
        """The first day of each, and the first day after it."""
        firsts = range(self.span.start - _LASTS + 1, self.span.stop)
        return [
            (self.day(m), self.day(m + _LASTS)) for m in firsts if (m - self.onset) % _EVERY == 0
        ]
