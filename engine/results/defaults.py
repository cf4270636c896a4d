"""The default climate. Intensities are in defaults a year."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from .base import Fitted


class _Detail(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class CovariateEffect(_Detail):
    """It multiplies ``base`` by exp(``coefficient`` (``value`` - ``centre``))."""

    coefficient: float
    se: float | None
    centre: float
    value: float | None
    lag_days: int


class NestedModel(_Detail):
    sources: list[str]
    parameters: int
    loglik: float
    aic: float


class TimeChange(_Detail):
    """The Kolmogorov-Smirnov test of the fit; a small ``p_value`` rejects the model."""

    statistic: float
    p_value: float


class DefaultForecast(_Detail):
    """The number of defaults from ``start`` to ``end``.

    ``probabilities[i]`` is that of ``bin_width`` counts from ``i * bin_width``; the last
    bin also takes every higher count.
    """

    start: dt.date
    end: dt.date
    mean: float
    sd: float
    quantiles: dict[str, int]
    bin_width: int
    probabilities: list[float]
    paths: int


class IntensityPath(_Detail):
    """The intensity by source at month ends, and at ``as_of``."""

    dates: list[dt.date]
    base: list[float]
    contagion: list[float]
    frailty: list[float]


class DefaultsResult(Fitted):
    """A parameter of a source that is not in the model is None."""

    kind: Literal["defaults"] = "defaults"
    n: int = 0
    start: dt.date | None = None
    fitted_to: dt.date | None = None
    sources: list[str] = Field(default_factory=list)
    base: float | None = None
    jump: float | None = None
    decay: float | None = None
    frailty_speed: float | None = None
    frailty_mean: float | None = None
    frailty_vol: float | None = None
    se: dict[str, float | None] = Field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = Field(default_factory=dict)
    covariates: dict[str, CovariateEffect] = Field(default_factory=dict)
    weight_scale: float | None = None
    at_bound: list[str] = Field(default_factory=list)
    loglik: float | None = None
    models: list[NestedModel] = Field(default_factory=list)
    time_change: TimeChange | None = None
    intensity: float | None = None
    band: tuple[float, float] | None = None
    share: dict[str, float] = Field(default_factory=dict)
    mean_rate: float | None = None
    forecast: DefaultForecast | None = None
    path: IntensityPath | None = None
