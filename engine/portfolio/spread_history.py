"""Past spreads of grades, of issuers and of a group's names, read from a book's facts."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.derived_spreads import DERIVED_SPREAD
from ..core.facts import FactStore
from ..dates import period_of
from ..events import Event, Quote, Spread
from ..models.arrays import Floats, Ints
from ..valuation.curves.grade_curves import live_notch

OF_GRADES, OF_GROUP, OF_ISSUERS = ("spread",), ("quote",), ("issuer_spread", DERIVED_SPREAD)


class Panel(NamedTuple):
    """``values`` (days, series) is NaN where there is no quote.

    Days and series are in order. A series begins with the name of its grade or issuer.
    """

    days: Ints
    series: list[tuple[str, ...]]
    values: Floats

    def standing(self, day: int, carry_days: int) -> tuple[Ints, Floats]:
        """Each series' last day and value up to ``day``, or 0 and NaN if it is any older."""
        inside = (self.days <= day) & (self.days >= day - carry_days)
        days = np.where(np.isnan(self.values) | ~inside[:, None], 0, self.days[:, None])
        if not days.size:
            return np.zeros(len(self.series), np.int64), np.full(len(self.series), np.nan)
        last = self.values[days.argmax(axis=0), np.arange(len(self.series))]
        return days.max(axis=0), np.where(days.any(axis=0), last, np.nan)


def read_panel(
    facts: FactStore, types: tuple[str, ...], periods: Iterable[int], group: str | None = None
) -> Panel:
    numbers: dict[tuple[str, ...], int] = {}
    parts: list[np.ndarray] = [np.zeros((3, 0))]
    for period in sorted({*periods}.intersection(facts.periods(types))):
        month = facts.of_month(types, period, group)
        rows = [
            (event.date.toordinal(), numbers.setdefault(series, len(numbers)), vars(event)["value"])
            for event in month
            if (series := _series_of(event))
        ]
        parts.append(np.array(rows).reshape(-1, 3).T)
        for quotes in month.columns.values():
            used, places = np.unique(quotes.subject, return_inverse=True)
            own = [numbers.setdefault(quotes.subjects[one], len(numbers)) for one in used.tolist()]
            parts.append(np.array([quotes.days, np.array(own)[places], quotes.values[:, 0]]))
    day, number, value = np.hstack(parts)
    series, (days, places) = sorted(numbers), np.unique(day.astype(np.int64), return_inverse=True)
    values = np.full((len(days), len(series)), np.nan)
    values[places, number.astype(np.int64)] = value
    return Panel(days, series, values[:, [numbers[one] for one in series]])


def _series_of(event: Event) -> tuple[str, ...] | None:
    if isinstance(event, Spread) and live_notch(event.grade) is not None:
        return event.grade, event.tenor
    return (event.name,) if isinstance(event, Quote) else None


def periods_before(date: dt.date, days: int) -> range:
    """The months that hold ``date`` and so many days before it."""
    return range(
        period_of(dt.date.fromordinal(max(date.toordinal() - days, 1))), period_of(date) + 1
    )
