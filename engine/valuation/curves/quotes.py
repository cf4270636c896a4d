"""Daily quote history for one par curve, or for the spreads by grade."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...core.dated_series import FOREVER, DatedSeries
from ...core.store import Store

_DAYS_AHEAD = 40


class StandingQuotes(NamedTuple):
    """The quotes in force at the end of ``day``, sorted by key, and the day of each."""

    day: int
    quotes: tuple[tuple[str, float], ...]
    quote_days: tuple[int, ...]

    @property
    def date(self) -> dt.date:
        return dt.date.fromordinal(self.day)


class QuoteHistory:
    """A quote stays in force until it is ``carry_days`` older than the feed's newest quote."""

    def __init__(self, store: Store, name: str, carry_days: int) -> None:
        self._series, self._name = DatedSeries(store, "quotes", page_size=8), name
        self._carry_days = carry_days
        self._cache: dict[int, StandingQuotes | None] = {}

    def add(self, by_day: Mapping[int, Mapping[str, float]]) -> None:
        first = min(by_day)
        old = dict(self._series.between(self._name, first, max(by_day)).items())
        merged = {day: {**old.get(day, {}), **quotes} for day, quotes in by_day.items()}
        self._series.write({self._name: merged})
        self._cache = {day: quotes for day, quotes in self._cache.items() if day <= first}

    def before(self, day: int = FOREVER) -> StandingQuotes | None:
        """The quotes in force on the last quoted day before ``day``."""
        if day not in self._cache:
            if len(self._cache) > 3 * _DAYS_AHEAD:
                self._cache = dict([*self._cache.items()][-_DAYS_AHEAD - 2 :])
            days = self._series.before(self._name, day).days
            # Past days are mostly asked for in order, and cost little more together.
            last = min(day + _DAYS_AHEAD, FOREVER)
            found = [*self.between(days[0] if days else day, last)]
            quoted = [standing.day for standing in found]
            for one in range(day, last + 1):
                place = bisect_left(quoted, one)
                self._cache[one] = found[place - 1] if place else None
        return self._cache[day]

    def last_days(self, count: int) -> list[int]:
        return self._series.before(self._name, FOREVER, count).days

    def since(self, first: int) -> list[StandingQuotes]:
        """The quotes in force on each quoted day from ``first`` on."""
        newest = self.before()
        return [newest] if newest and newest.day == first else [*self.between(first, FOREVER)]

    def between(self, first: int, last: int) -> Iterator[StandingQuotes]:
        values: dict[str, float] = {}
        days: dict[str, int] = {}
        for day, quotes in self._series.between(self._name, first - self._carry_days, last).items():
            values |= quotes
            days |= dict.fromkeys(quotes, day)
            if day >= first:
                keys = sorted(key for key in values if day - days[key] <= self._carry_days)
                yield StandingQuotes(
                    day, tuple((k, values[k]) for k in keys), tuple(map(days.__getitem__, keys))
                )
