"""Curves, bond values and the portfolio."""

from typing import Literal

from pydantic import Field

from .base import Fitted


class CurveResult(Fitted):
    """By tenor: par quotes, continuous ACT/365 zero rates and discount factors."""

    kind: Literal["curve"] = "curve"
    par: dict[str, float]
    zero: dict[str, float | None]
    discount: dict[str, float | None]


class BondResult(Fitted):
    """Prices per 100 for settlement on ``as_of``."""

    kind: Literal["bond"] = "bond"
    issuer: str | None
    curve: str | None = None
    clean: float | None = None
    dirty: float | None = None
    accrued: float | None = None
    yield_to_maturity: float | None = Field(default=None, alias="yield")
    spread: float | None = None
    duration: float | None = None
    calibrated: bool = False


class PortfolioResult(Fitted):
    kind: Literal["portfolio"] = "portfolio"
