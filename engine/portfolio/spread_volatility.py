"""How much the logs of spreads move, and how much together, from the best source that a book has.

That is a chosen group of quotes, or else issuers' spreads, or else the spreads by grade.
The correlation's group comes last, since its quotes may be shares or credit states.
"""

import datetime as dt
from typing import Literal, NamedTuple

import numpy as np

from ..core.facts import FactStore
from ..core.new_facts import NewFacts
from ..dates import period_of, period_start
from ..models.arrays import Floats
from ..settings import ValuationSettings
from .spread_history import OF_GRADES, OF_GROUP, OF_ISSUERS, Panel, read_panel

WEEKDAYS_A_YEAR = 252
#: Of a change. Spreads trend, so daily changes would understate a move of several days.
_SPAN_DAYS = 14
#: The larger of two estimates stands: one follows a crisis at once, and a calm cannot lull both.
_HALF_LIVES = (10, 250)
_FEWEST, _MOST, _MOST_MONTHS = 10, 250, 60  # changes, but for the last
_LARGEST_CHANGE = 1.0  # so that a bad tick cannot set the volatility
_FROZEN = 0.9  # with this share of names unchanged, the feed is repeating itself


class _Source(NamedTuple):
    """Below ``narrowest``, the log of a spread is noise. A group's unit is not known."""

    name: Literal["group", "issuers", "grades"]
    types: tuple[str, ...]
    fewest_names: int
    narrowest: float


_GROUP = _Source("group", OF_GROUP, 2, 0.0)
_ISSUERS = _Source("issuers", OF_ISSUERS, 5, 0.001)
_GRADES = _Source("grades", OF_GRADES, 1, 0.001)


class SpreadVolatility(NamedTuple):
    """``sigma`` is annual, and ``rho`` is between two issuers."""

    sigma: float
    rho: float
    source: Literal["group", "issuers", "grades", "default"]
    note: str | None


class VolatilityTracker:
    """Estimates when asked, from days that are over, and keeps what each month gave."""

    def __init__(self, facts: FactStore, settings: ValuationSettings) -> None:
        self._facts, self._settings = facts, settings
        self._group = settings.spread_group or settings.correlation_group
        self._sources = [_ISSUERS, _GRADES]
        if self._group:
            self._sources.insert(0 if settings.spread_group else len(self._sources), _GROUP)
        self._months: dict[tuple[str, int], Floats] = {}
        self._today = dt.date.min

    def update(self, new_facts: NewFacts, today: dt.date) -> bool:
        """Whether the estimate may have changed."""
        spreads = new_facts.of(*(name for source in self._sources for name in source.types))
        dates = [*spreads.dates, *(event.date for event in spreads.retracted)]
        first, was, self._today = min([*dates, self._today, today]), self._today, today
        if first == was == today:
            return False
        self._months = {key: one for key, one in self._months.items() if key[1] < period_of(first)}
        return True

    def estimate(self) -> SpreadVolatility:
        """From the first source that has not stopped, or else the first that has."""
        stale, settings = [], self._settings
        for source in self._sources:
            if len(changes := self._recent_changes(source)) >= _FEWEST:
                found, last = self._fitted(source, changes), changes[-2:, 0].astype(int).tolist()
                if self._today.toordinal() - last[1] <= settings.quiet_days + last[1] - last[0]:
                    return found
                note = f"Stale spread volatility, from {dt.date.fromordinal(last[1])}."
                stale.append(found._replace(note=f"{note} {found.note or ''}".strip()))
        sigma, rho = settings.spread_volatility, settings.spread_correlation
        note = (
            f"Spread VaR rests on the default volatility, {sigma:.0%}, and correlation, {rho:g}: "
            "spreads have too little history."
        )
        return stale[0] if stale else SpreadVolatility(sigma, rho, "default", note)

    def _fitted(self, source: _Source, changes: Floats) -> SpreadVolatility:
        ages, settings, note = np.arange(len(changes))[::-1], self._settings, None
        common, total = np.max(
            [np.average(changes[:, 1:], 0, 0.5 ** (ages / half)) for half in _HALF_LIVES], axis=0
        ).tolist()
        if source is _GRADES:
            total = common + settings.spread_volatility**2 * (1 - settings.spread_correlation)
            note = "Spread VaR takes issuers' moves about their grades' at the default size."
        elif source is _GROUP and not settings.spread_group:
            note = f"Spread VaR takes the quotes of {self._group} to be spreads."
        rho = min(max(common / total, 0.0), 1.0) if total else 0.0
        return SpreadVolatility(total**0.5, rho, source.name, note)

    def _recent_changes(self, source: _Source) -> Floats:
        changes, group = np.zeros((0, 3)), self._group if source is _GROUP else None
        now, quoted = period_of(self._today), {*self._facts.periods(source.types)}
        for period in sorted(quoted.intersection(range(now - _MOST_MONTHS, now + 1)), reverse=True):
            if len(changes) >= _MOST:
                break
            if (source.name, period) not in self._months:
                panel = read_panel(self._facts, source.types, (period - 1, period), group)
                days = period_start(period).toordinal(), self._today.toordinal()
                self._months[source.name, period] = _changes(panel, *days, source)
            changes = np.concatenate([self._months[source.name, period], changes])
        return changes[-_MOST:]


def _changes(panel: Panel, first: int, end: int, source: _Source) -> Floats:
    """A row for each day from ``first`` until ``end``: the day, and the annual rates of the
    covariance between two names and of one name's variance."""
    names = np.unique([series[0] for series in panel.series], return_inverse=True)[1]
    logs = np.log(np.where(panel.values > source.narrowest, panel.values, np.nan))
    starts = np.searchsorted(panel.days, panel.days - _SPAN_DAYS, side="right") - 1
    rows = []
    for place in np.flatnonzero((panel.days >= first) & (panel.days < end) & (starts >= 0)):
        change = logs[place] - logs[starts[place]]
        seen = ~np.isnan(change)
        counts = np.bincount(names[seen])
        moves = np.bincount(names[seen], change[seen])[counts > 0] / counts[counts > 0]
        if len(moves) < source.fewest_names or np.mean(moves == 0) >= _FROZEN:
            continue
        moves = np.clip(moves, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        count, total, common = len(moves), np.mean(moves**2), np.mean(moves) ** 2
        if source is not _GRADES:  # A grade is an average already, with no issuer's own move.
            common = (count * common - total) / (count - 1)
        a_year = 365 / (panel.days[place] - panel.days[starts[place]])
        rows.append((panel.days[place], common * a_year, total * a_year))
    return np.array(rows, np.float64).reshape(-1, 3)
