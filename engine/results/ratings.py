"""Results of the rating model: migration matrices, and an issuer's credit quality."""

import datetime as dt
from typing import Literal

from ..events import Statistics
from .base import Fitted, FrozenModel

Matrix = list[list[float]]
ModelName = Literal["chain", "noisy", "momentum"]
Period = Literal["month", "quarter", "year"]
Withdrawn = Literal["missing", "default"]


class MigrationParameters(FrozenModel):
    """The model for one period, from which a book can start or a history be smoothed.

    ``scale`` gives each grade's worst rating, and ``exposure`` the periods seen in each grade
    and regime. ``docs/results.md`` describes the rest.
    """

    model: ModelName
    period: Period
    scale: dict[str, str]
    withdrawn: Withdrawn
    moves: Matrix
    tilt: Matrix
    switch: list[Matrix]
    default: Matrix
    mix: list[float]
    exposure: Matrix


class Bounds(FrozenModel):
    """The 95% interval of each entry of a matrix."""

    lower: Matrix
    upper: Matrix


class Convergence(FrozenModel):
    """``objective`` is the log posterior, at the start and after each EM iteration."""

    converged: bool
    iterations: int
    objective: list[float]


class OwnCounts(FrozenModel):
    """A book's expected transition and emission counts, a row per hidden state.

    Counts pooled from other books are left out. Books with the same ``design`` can add theirs up.
    """

    design: str
    counts: Matrix


class MigrationResult(Fitted):
    """The one-year ``transition`` and the ``emission`` matrix, a row per hidden grade.

    With the status ``survivors`` it rests on the prior; ``learned_transition`` is the history's.
    """

    kind: Literal["migration"] = "migration"
    grades: list[str]
    transition: Matrix
    emission: Matrix
    loglik: float
    n: int
    repair_distance: float
    transition_interval: Bounds | None = None
    emission_interval: Bounds | None = None
    shares: list[float] | None = None
    var_v: Matrix | None = None
    var_w: Matrix | None = None
    regimes: dict[str, dict[str, float]] | None = None
    parameters: MigrationParameters | None = None
    fit: Convergence | None = None
    statistics: OwnCounts | None = None
    pooled: dict[str, dt.date] | None = None
    learned_transition: Matrix | None = None

    def statistics_event(self, source: str) -> Statistics | None:
        """The event that lends this book's counts to another. A sector or a fit has none."""
        if self.statistics is None:
            return None
        last_day = self.as_of - dt.timedelta(days=1)
        return Statistics(date=last_day, source=source, **self.statistics.model_dump())


class IssuerQuality(Fitted):
    """Agency ratings, implied rating, PD by horizon in years and 12-month downgrade risk.

    ``quality`` is the implied rating, as a probability for each grade.
    """

    sector: str | None
    ratings: dict[str, str]
    quality: dict[str, float | None]
    pd: dict[str, float | None]
    downgrade: dict[str, float | None]
    regimes: dict[str, float] | None = None


class QualityHistory(FrozenModel):
    """An issuer's quality in each period, given all of its ratings, earlier and later.

    Each list has an entry for each of ``dates``, the periods' last days. A row of ``quality``
    or ``filtered`` is over ``grades``; ``filtered`` is given the ratings up to then only.
    """

    issuer: str
    grades: list[str]
    dates: list[dt.date]
    quality: list[list[float] | None]
    filtered: list[list[float] | None]
    regimes: list[dict[str, float] | None]
    ratings: dict[str, list[str | None]]
