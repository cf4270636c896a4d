"""A group's estimation window, and the ``correlation`` result built from it."""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats
from ..models.correlation.estimate import Estimate, common_factor, estimate
from ..models.correlation.moments import Moments, decay_of
from ..models.correlation.rows import COUNT, LEFT_OUT, WIDTH, Row
from ..results.correlation import CorrelationResult, DriftTest
from ..settings.correlation import GroupSettings

#: After its statistics, a row has the ordinals of the dates on which its step starts and ends.
START, END = WIDTH, WIDTH + 1


class Totals(NamedTuple):
    """Counts of a window. ``start`` is an ordinal, and ``days`` the sum of its steps' lengths."""

    start: int = 0
    periods: int = 0
    n: int = 0
    left_out: int = 0
    days: int = 0

    def plus(self, rows: Floats) -> "Totals":
        used = rows[rows[:, COUNT] > 0]
        return Totals(
            self.start or (int(rows[0, START]) if len(rows) else 0),
            self.periods + len(used),
            self.n + int(used[:, COUNT].sum()),
            self.left_out + int(rows[:, LEFT_OUT].sum()),
            self.days + int((used[:, END] - used[:, START]).sum()),
        )


class Window(NamedTuple):
    """The latest ``rows`` and, unless the window is rolling, the moments and totals of all rows.

    A rolling window is summed afresh each time, since subtracting old rows would leave rounding
    error.
    """

    rows: Floats = np.zeros((0, END + 1))
    moments: Moments = Moments()
    totals: Totals = Totals()

    def pushed(self, rows: Floats, settings: GroupSettings) -> "Window":
        kept = settings.shift_periods + settings.shift_baseline
        joined = np.concatenate([self.rows, rows])
        if settings.window == "rolling":
            return Window(joined[-max(kept, settings.length) :])
        decay = decay_of(settings.half_life if settings.window == "exponential" else None)
        moments = self.moments
        for row in rows:
            moments = moments.extended(row[None], decay)
        return Window(joined[-kept:], moments, self.totals.plus(rows))

    def sums(self, settings: GroupSettings) -> tuple[Moments, Totals]:
        if settings.window != "rolling":
            return self.moments, self.totals
        rows = self.rows[-settings.length :]
        return self.moments.extended(rows), self.totals.plus(rows)

    def fit(
        self, settings: GroupSettings, horizon: int = 1, independent: bool = True
    ) -> tuple[Estimate, Totals]:
        moments, totals = self.sums(settings)
        step = horizon / settings.periods_a_year
        return estimate(moments, settings.drift, step, independent), totals

    def result(
        self,
        group: str,
        as_of: dt.date,
        settings: GroupSettings,
        fitted: tuple[Estimate, Totals],
        horizon: int = 1,
    ) -> CorrelationResult:
        fit, totals = fitted
        names = int(self.rows[-1, COUNT]) if len(self.rows) else 0
        factor = float(common_factor(self.rows[-1:], fit)[0]) if names and fit.s else None
        notes = (fit.note, _spacing_note(totals, settings, horizon), _left_out_note(totals))
        return CorrelationResult(
            key=group,
            as_of=as_of,
            status=fit.status,
            note=" ".join(filter(None, notes)) or None,
            drift=settings.drift,
            log=settings.log,
            period=settings.period,
            per_year=settings.periods_a_year,
            horizon=horizon,
            window=settings.window,
            start=dt.date.fromordinal(totals.start) if totals.start else as_of,
            periods=totals.periods,
            n=totals.n,
            names=names,
            left_out=totals.left_out,
            kappa=fit.kappa,
            mu=fit.mu,
            sigma=fit.sigma,
            rho=fit.rho,
            se=fit.se,
            robust_se=fit.robust_se,
            error_correlation=fit.error_correlation,
            loglik=fit.loglik,
            factor=factor,
            factor_score=_score(factor, fit),
            drift_tests=[DriftTest(**test._asdict()) for test in fit.drift_tests],
        )


def dated(row: Row, start: dt.date, end: dt.date) -> Row:
    return *row, start.toordinal(), end.toordinal()


def _score(factor: float | None, fit: Estimate) -> float | None:
    """The common factor in units of its standard deviation; None unless rho is positive."""
    variance = (fit.rho or 0.0) * (fit.s or 0.0)
    return factor / math.sqrt(variance) if factor is not None and variance > 0 else None


def _spacing_note(totals: Totals, settings: GroupSettings, horizon: int) -> str | None:
    if totals.periods < 5:
        return None
    days = totals.days / (totals.periods * horizon)
    if 0.5 < days * settings.periods_a_year / 365.25 < 2:
        return None
    return (
        f"Periods are {days:.1f} days apart on average, but annual figures assume "
        f"{settings.periods_a_year:g} a year; set period or per_year."
    )


def _left_out_note(totals: Totals) -> str | None:
    if not totals.left_out:
        return None
    return (
        f"Left out as outliers or for unusable values: {totals.left_out:,} of "
        f"{totals.left_out + totals.n:,} moves."
    )
