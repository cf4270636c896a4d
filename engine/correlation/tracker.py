"""One group's equicorrelation, kept up to date as its quotes arrive."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..core.snapshot import Snapshot
from ..events import Event, Quote
from ..models.arrays import Floats
from ..models.correlation.moments import Moments
from ..models.correlation.rows import IncrementalRow
from ..results import Alert, CorrelationResult
from ..settings.correlation import GroupSettings
from .logs import in_logs, with_logs
from .periods import Period, adjacent, moves_between, period_number
from .window import Totals, Window, dated

#: Given the complete rows, the active alert and the date: a new alert, or its clearing notice.
Rule = Callable[[Floats, Alert | None, dt.date], Alert | None]
_number = attrgetter("number")


class _PeriodEnd(NamedTuple):
    """The window at the end of a period, the alert then active, and any that it raised."""

    window: Window
    active: Alert | None = None
    raised: Alert | None = None


class CorrelationTracker:
    """Holds the periods of the open month and the two before them.

    ``_steps[i]`` leads from period i to the next, and ``_period_ends[i]`` is the state at the end
    of period i. The last step is provisional, since only a later period shows that it is complete.
    A group in levels has a twin in logs, which raises no alert.
    """

    def __init__(self, group: str, settings: GroupSettings, rule: Rule) -> None:
        self._group = group
        self._settings = settings
        self._rule = rule
        self._logs = None
        if not settings.log:
            self._logs = CorrelationTracker(group, in_logs(settings), lambda *_: None)
        self._start([], _PeriodEnd(Window()))

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        if self._logs:
            self._logs.open(period, snapshot and snapshot.part("logs"))
        if snapshot is None:
            self._start([], _PeriodEnd(Window()))
            return
        data, arrays = snapshot
        moments = Moments(arrays["pool"], data["origin"])
        window = Window(arrays["rows"], moments, Totals(*data["totals"]))
        active = Alert.model_validate(data["standing"]) if data["standing"] else None
        periods = [_load(saved, arrays[f"period{i}"]) for i, saved in enumerate(data["periods"])]
        self._start(periods, _PeriodEnd(window, active))

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        # In date order, a batch never splits a step that it has already summed.
        events = sorted(events, key=attrgetter("date"))
        if self._logs:
            self._logs.update(events)
        for event in events:
            assert isinstance(event, Quote)
            self._take(event)
        while (index := len(self._period_ends) - 1) < len(self._steps) - 1:
            window, active, _ = self._period_ends[index]
            window = self._with_step(window, index)
            raised = self._rule(window.rows, active, self._periods[index + 2].first)
            if raised:
                active = None if raised.clears else raised
            self._period_ends.append(_PeriodEnd(window, active, raised))
        return {self._group: [state.raised for state in self._period_ends if state.raised]}

    def close(self) -> list[Alert]:
        if self._logs:
            self._logs.close()
        self._periods, self._steps = self._periods[-2:], self._steps[-1:]
        self._period_ends = [self._period_ends[-1]._replace(raised=None)]
        return []

    def save(self) -> Snapshot:
        window, active, _ = self._period_ends[0]
        data = {
            "origin": window.moments.origin,
            "totals": window.totals,
            "standing": active.to_dict() if active else None,
            "periods": [
                (period.number, period.first.toordinal(), period.last.toordinal(), [*period.values])
                for period in self._periods
            ],
        }
        # Stored books have the moments under the name "pool".
        arrays = {"rows": window.rows, "pool": window.moments.sums}
        for i, period in enumerate(self._periods):
            days = [date.toordinal() for date in period.dates.values()]
            arrays[f"period{i}"] = np.array([[*period.values.values()], days])
        snapshot = Snapshot(data, arrays)
        return snapshot.with_parts(logs=self._logs.save()) if self._logs else snapshot

    def result(self) -> CorrelationResult | None:
        """The estimate as if the open period ended now."""
        if not self._periods:
            return None
        window, settings = self._window(), self._settings
        result = window.result(self._group, self._periods[-1].last, settings, window.fit(settings))
        return with_logs(result, self._logs and self._logs._window(), settings)

    def _window(self) -> Window:
        window = self._period_ends[-1].window
        return self._with_step(window, len(self._steps) - 1) if self._steps else window

    def _start(self, periods: list[Period], period_end: _PeriodEnd) -> None:
        self._periods = periods
        self._period_ends = [period_end]
        self._steps = [self._step(index) for index in range(len(periods) - 1)]

    def _step(self, index: int) -> IncrementalRow | None:
        before, after = self._periods[index : index + 2]
        linked = adjacent(before, after, self._settings)
        return moves_between(before, after, self._settings) if linked else None

    def _with_step(self, window: Window, index: int) -> Window:
        before, after = self._periods[index : index + 2]
        moves = self._steps[index] or IncrementalRow(None, None)
        row = dated(moves.row(), before.last, after.last)
        return window.pushed(np.array([row], dtype=np.float64), self._settings)

    def _take(self, quote: Quote) -> None:
        index = self._find(quote.date)
        period = self._periods[index]
        # A period's first date is when the step before the last became known.
        self._invalidate_from(index - 1 if quote.date < period.first else index)
        if quote.name in period.values:
            self._count(index, quote.name, -1)
        period.take(quote, self._settings.log)
        self._count(index, quote.name, 1)

    def _count(self, index: int, name: str, sign: int) -> None:
        """Add or take back the name's moves into and out of a period."""
        for step in range(max(index - 1, 0), min(index + 1, len(self._steps))):
            before, after = self._periods[step].values, self._periods[step + 1].values
            if (moves := self._steps[step]) and name in before and name in after:
                moves.count(before[name], after[name], sign)

    def _find(self, date: dt.date) -> int:
        """The index of the date's period, which is made if it is new."""
        number = period_number(date, self._settings.period)
        index = bisect_left(self._periods, number, key=_number)
        if index == len(self._periods) or self._periods[index].number != number:
            self._periods.insert(index, Period(number, date, date))
            first, stop = max(index - 1, 0), min(index + 1, len(self._periods) - 1)
            self._steps[first:index] = [self._step(step) for step in range(first, stop)]
            self._invalidate_from(index - 1)
        return index

    def _invalidate_from(self, index: int) -> None:
        """Forget the states from the end of this period on."""
        del self._period_ends[max(index, 1) :]


def _load(saved: tuple[int, int, int, list[str]], quotes: Floats) -> Period:
    number, first, last, names = saved
    values, days = quotes.tolist()
    dates = {name: dt.date.fromordinal(int(day)) for name, day in zip(names, days, strict=True)}
    span = dt.date.fromordinal(first), dt.date.fromordinal(last)
    return Period(number, *span, dict(zip(names, values, strict=True)), dates)
