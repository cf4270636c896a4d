"""What the rating model says of a pool and of an issuer."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict

from ..events import Statistics
from .base import Fitted

Matrix = list[list[float]]
ModelName = Literal["chain", "noisy", "momentum"]
Period = Literal["month", "quarter", "year"]
Withdrawn = Literal["missing", "default"]


class _Piece(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class MigrationParameters(_Piece):
    """The model for one period, from which a book can start or a history be smoothed.

    ``scale`` gives each grade's worst rating, and ``exposure`` the periods seen in each grade
    and regime. ``docs/models/ratings.md`` describes the rest.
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


class Bounds(_Piece):
    """The 95% interval of each entry of a matrix."""

    lower: Matrix
    upper: Matrix


class Convergence(_Piece):
    """``objective`` is ln L plus the log prior, at the start and after each EM iteration."""

    converged: bool
    iterations: int
    objective: list[float]


class OwnCounts(_Piece):
    """A book's expected jumps and emissions, a row per hidden state, without any that were lent.

    Counts add up between books whose ``design`` is the same.
    """

    design: str
    counts: Matrix


class MigrationResult(Fitted):
    """The one-year ``transition`` and the ``emission`` matrix, a row per hidden grade."""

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

    def statistics_event(self, source: str) -> Statistics | None:
        """The event that lends this book's counts to another. A sector or a fit has none."""
        if self.statistics is None:
            return None
        last_day = self.as_of - dt.timedelta(days=1)
        return Statistics(date=last_day, source=source, **self.statistics.model_dump())


class IssuerQuality(Fitted):
    """Posted ratings, hidden quality, PD by horizon in years and 12-month downgrade risk."""

    sector: str | None
    ratings: dict[str, str]
    quality: dict[str, float | None]
    pd: dict[str, float | None]
    downgrade: dict[str, float | None]
    regimes: dict[str, float] | None = None


class QualityHistory(_Piece):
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
