"""How wide the grade spreads are, as the log of their ratio to what is usual."""

import datetime as dt
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.store import Store
from ..dates import DAYS_A_YEAR, period_of, period_of_day, period_start, tenor_days
from ..events import Event, Spread
from ..scale import GRADES
from ..settings import ValuationSettings
from ..valuation.curves.grade_curves import live_notch
from ..valuation.curves.quotes import QuoteHistory, StandingQuotes

# The mean spreads of the ICE BofA US indices from 1996 to 2016, at AAA, AA, A, BBB, BB, B and CCC.
_NOTCHES = (0, 2, 5, 8, 11, 14, 17)
_LOG_USUAL = np.log([0.008, 0.010, 0.014, 0.021, 0.038, 0.057, 0.12])
# Spreads rise with this power of the tenor: good credits can only worsen, and bad ones are flat.
_SLOPES = (0.3, 0.3, 0.3, 0.3, 0.2, 0.1, 0.0)
_INDEX_YEARS = 5.0
_PRIOR_MONTHS = 240  # what those means are worth beside the book's own history
#: No grade has been outside these multiples of its mean, so a quote beyond them counts as at them.
NARROWEST, WIDEST = 0.25, 6.0
#: A smaller move within a month republishes no issuer.
_LEAST_MOVE = 0.05
_RECENT_GAPS, _FEWEST_GAPS = 9, 3
_LONGEST_HABIT = 92  # days between quotes

Quotes = Iterable[tuple[str, float]]


class SpreadLevel(NamedTuple):
    """``level`` is 0 at usual spreads, and was last moved on ``day``.

    ``stopped`` is the day of the last quote if the feed has gone quiet, and otherwise None.
    """

    level: float
    day: int
    stopped: int | None


class SpreadHistory:
    """The grade spreads of a book. Past months matter only through their closing level."""

    def __init__(self, store: Store, settings: ValuationSettings) -> None:
        self._settings = settings
        self._quotes = QuoteHistory(store, "spreads", settings.stale_quote_days)
        #: By month, in order, the last level of each that had quotes, up to ``_closed``.
        self._closes: dict[int, float] = {}
        self._closed = 0

    @property
    def newest(self) -> StandingQuotes | None:
        return self._quotes.before()

    def add(self, events: Iterable[Event]) -> None:
        by_day: defaultdict[int, dict[str, float]] = defaultdict(dict)
        for event in events:
            if isinstance(event, Spread) and live_notch(event.grade) is not None:
                by_day[event.date.toordinal()][f"{event.grade} {event.tenor}"] = event.value
        if by_day:
            self._quotes.add(by_day)
            self._closed = min(self._closed, period_of_day(min(by_day)))

    def level(self, today: dt.date) -> SpreadLevel | None:
        """Exact at the month's start. After that it follows only moves that matter."""
        if not (newest := self.newest):
            return None
        month = period_of(today)
        closes = self._closes_before(month)
        first = period_start(month).toordinal()
        level, day = closes[-1] if closes else math.inf, first
        for standing in self._quotes.between(first, newest.day):
            if abs((moved := level_of(standing.quotes)) - level) > _LEAST_MOVE:
                level, day = moved, standing.day
        usual = math.fsum(closes) / (len(closes) + _PRIOR_MONTHS)
        has_stopped = self._is_overdue(newest.day, today.toordinal())
        return SpreadLevel(level - usual, day, newest.day if has_stopped else None)

    def _closes_before(self, month: int) -> list[float]:
        if self._closed != month:
            known = min(self._closed, month)
            first = known and period_start(known).toordinal()
            days = self._quotes.between(first, period_start(month).toordinal() - 1)
            last = {period_of_day(standing.day): standing.quotes for standing in days}
            self._closes = {past: one for past, one in self._closes.items() if past < known}
            self._closes |= {past: level_of(quotes) for past, quotes in last.items()}
            self._closed = month
        return [*self._closes.values()]

    def _is_overdue(self, last: int, today: int) -> bool:
        """By the feed's own habit, once it has shown one."""
        if today - last <= min(self._settings.quiet_days, self._settings.stale_quote_days):
            return False
        days = self._quotes.last_days(_RECENT_GAPS + 1)
        if len(gaps := [later - day for day, later in pairwise(days)]) < _FEWEST_GAPS:
            return today - last > self._settings.stale_quote_days
        habit = min(statistics.median(gaps), _LONGEST_HABIT)
        return today - last > 1.5 * habit + self._settings.quiet_days


def level_of(quotes: Quotes) -> float:
    """The weighted mean log ratio of quotes, keyed as ``BBB 5Y``, to their long-run means.

    A grade counts once however many tenors it has, and a worse one counts for more, since more of
    its spread pays for default. A quote of zero or less is a gap or a fault, and is left out.
    """
    by_grade: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    for key, value in quotes:
        if value > 0 and (place := _place_of(key)):
            notch, usual, weight = place
            by_grade[notch].append((math.log(min(max(value / usual, NARROWEST), WIDEST)), weight))
    grades = [(_mean(tenors), math.sqrt(_usual(notch))) for notch, tenors in by_grade.items()]
    return _mean(grades) if grades else 0.0


def usual_quotes(extra: float) -> Quotes:
    """The long-run means, plus ``extra``."""
    return [(f"{GRADES[notch]} 5Y", max(_usual(notch) + extra, 1e-6)) for notch in _NOTCHES]


def _mean(weighted: list[tuple[float, float]]) -> float:
    return sum(value * weight for value, weight in weighted) / sum(one[1] for one in weighted)


@lru_cache(maxsize=32)
def _usual(notch: int) -> float:
    return math.exp(np.interp(notch, _NOTCHES, _LOG_USUAL))


@lru_cache(maxsize=1024)
def _place_of(key: str) -> tuple[int, float, float] | None:
    """A quote's notch, its usual value, and the weight of its tenor."""
    grade, _, tenor = key.rpartition(" ")
    if (notch := live_notch(grade)) is None:
        return None
    years = tenor_days(dt.date(2001, 1, 1), tenor) / DAYS_A_YEAR
    relative = min(max(years, 0.5), 10.0) / _INDEX_YEARS
    usual = _usual(notch) * relative ** float(np.interp(notch, _NOTCHES, _SLOPES))
    return notch, usual, min(relative, 1 / relative)
