"""A fitted equicorrelation model."""

import datetime as dt
from typing import Literal

from pydantic import Field

from .base import Fitted, FrozenModel


class DriftTest(FrozenModel):
    """A likelihood-ratio test of the drift ``null`` against the richer ``alternative``."""

    null: str
    alternative: str
    statistic: float
    df: int
    p_value: float


class PrincipalFactor(FrozenModel):
    """A principal component of the residuals: its share of variance, and its loadings."""

    explained: float
    min_loading: float
    max_loading: float
    mean_loading: float
    sd_loading: float


class ShrunkCovariance(FrozenModel):
    """Annual covariance: ``weight`` on the fitted matrix and the rest on the sample's."""

    names: list[str]
    weight: float
    matrix: list[list[float]]


class CorrelationResult(Fitted):
    """A group's common drift, volatility ``sigma`` and correlation ``rho`` between two names.

    ``log_rho`` and ``log_sigma`` are those of the logs, whichever scale was fitted.
    The last three fields are filled only by a batch fit, on request.
    """

    kind: Literal["correlation"] = "correlation"
    drift: str
    log: bool
    period: str
    per_year: float
    horizon: int = 1
    window: str
    start: dt.date
    periods: int
    n: int
    names: int
    left_out: int
    kappa: float | None = None
    mu: float | None = None
    sigma: float | None = None
    rho: float | None = None
    log_rho: float | None = None
    log_sigma: float | None = None
    se: dict[str, float | None] = Field(default_factory=dict)
    robust_se: dict[str, float | None] = Field(default_factory=dict)
    error_correlation: dict[str, dict[str, float]] = Field(default_factory=dict)
    loglik: float | None = None
    factor: float | None = None
    factor_score: float | None = None
    drift_tests: list[DriftTest] = Field(default_factory=list)
    factor_series: dict[dt.date, float] | None = None
    factor_check: list[PrincipalFactor] | None = None
    covariance: ShrunkCovariance | None = None
