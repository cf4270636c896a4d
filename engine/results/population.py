"""The share of issuers in each grade."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict

from .base import Fitted


class PopulationPoint(BaseModel):
    """A period's smoothed shares with their 95% band, in the order of ``grades``."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    date: dt.date
    issuers: int
    posted: list[float]
    shares: list[float]
    lower: list[float]
    upper: list[float]


class PopulationResult(Fitted):
    """Hidden ``shares`` by grade with a 95% band, and the posted shares now and to come.

    ``forecast`` is by months ahead. ``transition`` is for one year, a row per from-grade.
    Only a whole-sample fit has an ``objective`` for each iteration and a ``history``.
    """

    kind: Literal["population"] = "population"
    grades: list[str]
    issuers: int
    posted: dict[str, float | None]
    shares: dict[str, float | None]
    lower: dict[str, float | None]
    upper: dict[str, float | None]
    forecast: dict[str, dict[str, float | None]]
    transition: list[list[float]]
    emission: list[list[float]]
    noise: str
    period: str
    periods: int
    loglik: float
    objective: list[float] | None = None
    history: list[PopulationPoint] | None = None
