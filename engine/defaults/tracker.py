"""Drives the default-clustering model through months, and refits it on a schedule."""

import datetime as dt
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from ..dates import DAYS_A_YEAR, PERIODS_A_YEAR, period_start
from ..models.arrays import Floats
from ..results.defaults import DefaultForecast, DefaultsResult
from ..settings.defaults import DefaultSettings
from .calibration import (
    Calibration,
    FilterState,
    Window,
    build_window,
    filter_forward,
    has_enough_data,
)
from .covariates import CovariateArchive, PublishedValues
from .refits import PATH_MONTHS, Fitted, Refits
from .register import CountedDefault, DefaultRegister
from .report import ForecastOrigin, report, warming_up


class _Tally(NamedTuple):
    """How many defaults there have been, and the days of the first and the last."""

    total: int = 0
    first: int = 0
    last: int = 0

    def plus(self, defaults: list[CountedDefault]) -> "_Tally":
        if not defaults:
            return self
        return _Tally(self.total + len(defaults), self.first or defaults[0][0], defaults[-1][0])


class _MonthStart(NamedTuple):
    """The state at the start of a month.

    ``refitting`` means that a fit to the data before this month takes effect at its end.
    """

    tally: _Tally = _Tally()
    total_at_refit: int = 0
    refitting: bool = False
    fitted: Fitted | None = None


_MONTH_START = TypeAdapter(_MonthStart)


class DailyIntensity(NamedTuple):
    """``sources`` (days, 3) is the intensity by source at the end of each day from ``first``."""

    first: dt.date
    sources: Floats
    mean_rate: float


class RecentDefaults(NamedTuple):
    """``intensities`` are those of up to ten years' month ends, and then today's.

    The fit covers so many ``years``, at ``mean_rate``. ``last`` is the day of the latest default,
    ``days_quiet`` ago, and ``past_year`` the count of the last 365 days.
    """

    intensities: list[float]
    years: float
    mean_rate: float
    last: int
    days_quiet: int
    past_year: int


class DefaultTracker:
    """Keeps the state at the start of the open month, and filters from there on each update."""

    def __init__(
        self, register: DefaultRegister, archive: CovariateArchive, settings: DefaultSettings
    ) -> None:
        self.today = dt.date.min
        self._register = register
        self._archive = archive
        self._settings = settings
        self._refits = Refits()
        self._forecast: tuple[ForecastOrigin, DefaultForecast] | None = None
        self.open(PERIODS_A_YEAR, None)

    @property
    def fitted_from(self) -> int | None:
        """The day of the first default, once any fit has been made or begun."""
        return self._month_start.tally.first if self._month_start.total_at_refit else None

    def open(self, period: int, saved: Any) -> None:
        self._begin(period, _MONTH_START.validate_python(saved) if saved else _MonthStart())

    def save(self) -> Any:
        return _MONTH_START.dump_python(self._month_start, mode="json")

    def update(self) -> DailyIntensity | None:
        """Filter the open month up to today; None while there is no fit."""
        first, end = (period_start(self._period + months).toordinal() for months in (0, 1))
        self._last = min(self.today.toordinal(), end - 1)
        self._defaults = self._register.between(first, self._last)
        if not self._month_start.fitted:
            return None
        calibration, start = self._month_start.fitted
        self._filter_state, sources = self._filter_forward(calibration, start, self._last)
        return DailyIntensity(dt.date.fromordinal(first), sources, calibration.mean_rate)

    def close(self) -> None:
        """Move to the next month. ``update`` must have covered the whole of this one."""
        tally, total_at_refit, refitting, fitted = self._month_start
        filter_state = self._filter_state
        if refitting:
            fitted = self._refits.result(self._window())
            filter_state, _ = self._filter_forward(*fitted, self._last)
        if fitted and filter_state:
            fitted = fitted[0], filter_state._replace(path=filter_state.path[-PATH_MONTHS:])
        tally = tally.plus(self._defaults)
        self._begin(self._period + 1, _MonthStart(tally, total_at_refit, False, fitted))
        if self._refit_is_due():
            self._month_start = _MonthStart(tally, tally.total, True, fitted)

    def start_refit(self) -> None:
        """Start the fit that the month's close will need, if there is one."""
        if self._month_start.refitting and not self._started:
            self._refits.start(self._window())
            self._started = True

    def result(self) -> DefaultsResult | None:
        tally = self._month_start.tally.plus(self._defaults)
        if not tally.total:
            return None
        if not (self._month_start.fitted and self._filter_state):
            return warming_up(tally.total, dt.date.fromordinal(tally.last), self._settings)
        calibration, start = self._month_start.fitted
        known = self._known(calibration, self._last)
        forecast = self._current_forecast(calibration, start)
        return report(calibration, self._filter_state, known, tally.total, forecast)

    def recent(self) -> RecentDefaults | None:
        """None while there is no fit. Unlike ``result``, it simulates nothing."""
        if not (self._month_start.fitted and self._filter_state):
            return None
        fit, last = self._month_start.fitted[0], self._month_start.tally.plus(self._defaults).last
        return RecentDefaults(
            [sum(sources) for _, *sources in self._filter_state.path],
            (fit.last - fit.first) / DAYS_A_YEAR,
            fit.mean_rate,
            last,
            self._last - last,
            len(self._register.between(self._last - DAYS_A_YEAR + 1, self._last)),
        )

    def _begin(self, period: int, month_start: _MonthStart) -> None:
        self._period = period
        self._month_start = month_start
        self._started = False
        self._last = period_start(period).toordinal()
        self._defaults: list[CountedDefault] = []
        self._filter_state: FilterState | None = None

    def _refit_is_due(self) -> bool:
        total, settings = self._month_start.tally.total, self._settings
        doubled = total >= 2 * self._month_start.total_at_refit
        if total < settings.min_defaults or (self._period % settings.refit_months and not doubled):
            return False
        span = self._span()
        return has_enough_data(len(self._register.between(*span)), *span, settings)

    def _span(self) -> tuple[int, int]:
        oldest = period_start(self._period - self._settings.window_years * PERIODS_A_YEAR)
        first = max(self._month_start.tally.first, oldest.toordinal())
        return first, period_start(self._period).toordinal() - 1

    def _window(self) -> Window:
        span = self._span()
        return build_window(self._register.between(*span), self._archive, self._settings, *span)

    def _known(self, calibration: Calibration, last: int) -> list[PublishedValues]:
        first = min(period_start(self._period).toordinal(), last)
        return [self._archive.known(factor, first, last) for factor in calibration.factors]

    def _filter_forward(
        self, calibration: Calibration, start: FilterState, last: int
    ) -> tuple[FilterState, Floats]:
        return filter_forward(
            calibration, start, self._defaults, self._known(calibration, last), last
        )

    def _current_forecast(self, calibration: Calibration, start: FilterState) -> DefaultForecast:
        """Simulated from the start of the month, and again from each day with a default."""
        if self._defaults:
            start, _ = self._filter_forward(calibration, start, self._defaults[-1][0])
        origin = ForecastOrigin.at(calibration, start, self._known(calibration, start.day))
        if not self._forecast or self._forecast[0] != origin:
            self._forecast = origin, origin.forecast(self._settings.paths, self._settings.seed)
        return self._forecast[1]
