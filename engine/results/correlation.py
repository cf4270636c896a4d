"""A fitted equicorrelation model."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from .base import Fitted


class _Detail(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class DriftTest(_Detail):
    """The likelihood ratio of a richer drift, the ``alternative``, to a simpler one."""

    null: str
    alternative: str
    statistic: float
    df: int
    p_value: float


class PrincipalFactor(_Detail):
    """A principal component of the residuals: its share of variance, and its loadings."""

    explained: float
    min_loading: float
    max_loading: float
    mean_loading: float
    sd_loading: float


class ShrunkCovariance(_Detail):
    """Annual covariance: ``weight`` on the fitted matrix and the rest on the sample's."""

    names: list[str]
    weight: float
    matrix: list[list[float]]


class CorrelationResult(Fitted):
    """A group's common drift, volatility ``sigma`` and correlation ``rho`` between two names.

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
