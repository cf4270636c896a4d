"""The fitted default intensity and its forecast. Intensities are in defaults a year."""

import datetime as dt
from typing import Literal

from pydantic import Field

from .base import Fitted, FrozenModel


class CovariateEffect(FrozenModel):
    """A covariate multiplies ``base`` by exp(``coefficient`` * (``value`` - ``centre``))."""

    coefficient: float
    se: float | None
    centre: float
    value: float | None
    lag_days: int


class NestedModel(FrozenModel):
    """The fit with only these ``sources`` of default risk, for comparison by AIC."""

    sources: list[str]
    parameters: int
    loglik: float
    aic: float


class TimeChange(FrozenModel):
    """The Kolmogorov-Smirnov test of the fit; a small ``p_value`` rejects the model."""

    statistic: float
    p_value: float


class DefaultForecast(FrozenModel):
    """The distribution of the number of defaults from ``start`` to ``end``.

    ``probabilities`` is a histogram: bin i holds the ``bin_width`` counts from ``i * bin_width``,
    and the last bin also holds every higher count.
    """

    start: dt.date
    end: dt.date
    mean: float
    sd: float
    quantiles: dict[str, int]
    bin_width: int
    probabilities: list[float]
    paths: int


class IntensityPath(FrozenModel):
    """The intensity by source at month ends, and at ``as_of``."""

    dates: list[dt.date]
    base: list[float]
    contagion: list[float]
    frailty: list[float]


class DefaultsResult(Fitted):
    """The book's default intensity: a base rate moved by covariates, plus contagion from recent
    defaults, plus frailty, a latent common factor.

    The parameters of a source that is not in the model are None.
    """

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
