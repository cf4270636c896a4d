"""How much the logs of spreads move, and how much together, from the best source that a book has.

That is a chosen group of quotes, or else issuers' spreads, or else the spreads by grade.
"""

import datetime as dt
from typing import Literal, NamedTuple

import numpy as np

from ..core.facts import FactStore
from ..core.new_facts import NewFacts
from ..dates import period_of, period_start
from ..models.arrays import Floats
from ..results import CorrelationResult, Result
from ..settings import ValuationSettings
from .correlation import is_stale
from .spread_history import OF_GRADES, OF_ISSUERS, Panel, read_panel

WEEKDAYS_A_YEAR = 252
#: A change spans a week or more, since daily marks lag and so understate a move of several days.
_SPAN_DAYS = 7
_HALF_LIFE, _FEWEST, _MOST, _MOST_MONTHS = 60, 20, 250, 60  # in changes, but for the last
_FEWEST_NAMES = {OF_ISSUERS: 5, OF_GRADES: 1}
_NARROWEST = 0.001  # below this, the log of a spread is noise
_LARGEST_CHANGE = 1.0  # so that a bad tick cannot set the volatility
_FROZEN = 0.9  # with this share of names unchanged, the feed is repeating itself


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
        self._months: dict[tuple[tuple[str, ...], int], Floats] = {}
        self._today = dt.date.min

    def update(self, new_facts: NewFacts, today: dt.date) -> bool:
        """Whether the estimate may have changed."""
        spreads = new_facts.of(*OF_GRADES, *OF_ISSUERS)
        dates = [*spreads.dates, *(event.date for event in spreads.retracted)]
        first, was, self._today = min([*dates, self._today, today]), self._today, today
        if first == was == today:
            return False
        self._months = {key: one for key, one in self._months.items() if key[1] < period_of(first)}
        return True

    def estimate(self, fit: Result | None) -> SpreadVolatility:
        """``fit`` is the result of the chosen group, if there is one."""
        settings = self._settings
        if isinstance(fit, CorrelationResult) and fit.status != "warming_up" and fit.log_sigma:
            rho = settings.spread_correlation if fit.log_rho is None else fit.log_rho
            note = _stale(fit.as_of) if is_stale(fit, settings, self._today) else None
            return SpreadVolatility(fit.log_sigma, min(max(rho, 0.0), 1.0), "group", note)
        found = [one for types in (OF_ISSUERS, OF_GRADES) if (one := self._from_history(types))]
        if found:
            return min(found, key=lambda one: one[1])[0]  # the first that is not stale
        note = (
            f"Spread VaR rests on the default volatility, {settings.spread_volatility:.0%}, and "
            f"correlation, {settings.spread_correlation:g}: spreads have too little history."
        )
        return SpreadVolatility(
            settings.spread_volatility, settings.spread_correlation, "default", note
        )

    def _from_history(self, types: tuple[str, ...]) -> tuple[SpreadVolatility, bool] | None:
        """With whether it is stale."""
        settings, changes = self._settings, np.zeros((0, 4))
        for period in reversed(self._facts.periods(types)):
            if len(changes) >= _MOST or period < period_of(self._today) - _MOST_MONTHS:
                break
            changes = np.concatenate([self._changes_in(types, period), changes])[-_MOST:]
        if len(changes) < _FEWEST:
            return None
        weights = 0.5 ** (np.arange(len(changes))[::-1] / _HALF_LIFE)
        common, total = np.average(changes[:, 2:], axis=0, weights=weights).tolist()
        last, span = changes[-1, :2].astype(int).tolist()
        is_old = self._today.toordinal() - last > settings.quiet_days + span
        notes = [_stale(dt.date.fromordinal(last))] * is_old
        if types == OF_GRADES:
            total = common + settings.spread_volatility**2 * (1 - settings.spread_correlation)
            notes.append("Spread VaR takes issuers' moves about their grades' at the default size.")
        rho = min(max(common / total, 0.0), 1.0) if total else 0.0
        source = "grades" if types == OF_GRADES else "issuers"
        return SpreadVolatility(total**0.5, rho, source, " ".join(notes) or None), is_old

    def _changes_in(self, types: tuple[str, ...], period: int) -> Floats:
        if (types, period) not in self._months:
            panel = read_panel(self._facts, types, (period - 1, period))
            days = period_start(period).toordinal(), self._today.toordinal()
            self._months[types, period] = _changes(panel, *days, types)
        return self._months[types, period]


def _changes(panel: Panel, first: int, end: int, types: tuple[str, ...]) -> Floats:
    """A row for each day from ``first`` until ``end``: the day, the days since the earlier quote,
    and the annual rates of the covariance between two names and of one name's variance."""
    names = np.unique([series[0] for series in panel.series], return_inverse=True)[1]
    logs = np.log(np.where(panel.values >= _NARROWEST, panel.values, np.nan))
    starts = np.searchsorted(panel.days, panel.days - _SPAN_DAYS, side="right") - 1
    rows = []
    for place in np.flatnonzero((panel.days >= first) & (panel.days < end) & (starts >= 0)):
        change = logs[place] - logs[starts[place]]
        seen = ~np.isnan(change)
        counts = np.bincount(names[seen])
        moves = np.bincount(names[seen], change[seen])[counts > 0] / counts[counts > 0]
        if len(moves) < _FEWEST_NAMES[types] or np.mean(moves == 0) >= _FROZEN:
            continue
        moves = np.clip(moves, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        count, total, common = len(moves), np.mean(moves**2), np.mean(moves) ** 2
        if types == OF_ISSUERS:  # A grade is an average already, with no issuer's own move in it.
            common = (count * common - total) / (count - 1)
        span = panel.days[place] - panel.days[starts[place]]
        rows.append((panel.days[place], span, common * 365 / span, total * 365 / span))
    return np.array(rows, np.float64).reshape(-1, 4)


def _stale(date: dt.date) -> str:
    return f"Stale spread volatility, from {date}."
