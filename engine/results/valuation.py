"""Curves, bond values, the portfolio, and what a scenario does to them."""

import datetime as dt
import json
from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from .base import Fitted, FrozenModel


class CurveResult(Fitted):
    """By tenor: the quotes (``par``), continuous ACT/365 zero rates and discount factors.

    ``risk_price`` is the market price of risk that fits the model of ``short_rate`` to this
    curve, and ``risk_price_error`` the root mean square error in zero rates that it leaves.
    """

    kind: Literal["curve"] = "curve"
    par: dict[str, float]
    zero: dict[str, float | None]
    discount: dict[str, float | None]
    short_rate: str | None = None
    risk_price: float | None = None
    risk_price_error: float | None = None
    currency: str | None = None
    quotes: Literal["par", "zero", "swap"] = "par"
    discounts: bool = False


class BondResult(Fitted):
    """Prices per 100, for settlement on ``as_of`` unless ``settlement`` gives a later date."""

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
    dv01: float | None = None
    spread_duration: float | None = None
    survival: float | None = None
    implied_survival: float | None = None
    expected_loss: float | None = None
    settlement: dt.date | None = None
    discounting: str | None = None
    curve_as_of: dt.date | None = None
    matrix: str | None = None
    premia: dt.date | None = None
    stale: list[str] = Field(default_factory=list)
    ignored: list[str] = Field(default_factory=list)
    basis: Literal["quote", "issuer", "peers", "grade"] | None = None
    se: float | None = None
    model_clean: float | None = None
    quoted_on: dt.date | None = None
    oas: float | None = None
    yield_to_worst: float | None = None
    effective_duration: float | None = None
    convexity: float | None = None
    coupon: float | None = None
    maturity: dt.date | None = None
    currency: str | None = None
    holding: float | None = None
    holdings: dict[str, float] = Field(default_factory=dict)
    market_value: float | None = None


class Contribution(FrozenModel):
    """One issuer's part in the portfolio's figures, with that of the ``subsidiaries`` held."""

    issuer: str
    value: float
    expected_loss: float
    expected_shortfall: float
    subsidiaries: list[str] = Field(default_factory=list)


class GroupContribution(FrozenModel):
    """The part of one sector or grade in the portfolio's figures."""

    value: float
    expected_loss: float
    expected_shortfall: float


class LeftOut(FrozenModel):
    """A holding that cannot be valued. ``face`` is in ``currency``, if that is known."""

    bond: str
    face: float
    currency: str | None
    reason: Literal["no_terms", "unrated", "no_curve", "no_exchange_rate", "no_price"]


class LossDistribution(FrozenModel):
    """A histogram, with one more edge than it has probabilities, and quantiles by probability."""

    edges: list[float]
    probability: list[float]
    quantiles: dict[str, float]


class PortfolioResult(Fitted):
    """Amounts are in ``currency``. Losses are over ``horizon`` years, and gains are negative.

    ``others`` sums the issuers that ``contributions`` has no room for.
    """

    kind: Literal["portfolio"] = "portfolio"
    currency: str | None = None
    value: float | None = None
    expected_loss: float | None = None
    credit_var: float | None = None
    expected_shortfall: float | None = None
    unexpected_loss: float | None = None
    default_expected_loss: float | None = None
    default_var: float | None = None
    se: dict[str, float] = Field(default_factory=dict)
    confidence: float | None = None
    rho: float | None = None
    correlation_group: str | None = None
    scenarios: int = 0
    seed: int | None = None
    bonds: int = 0
    issuers: int = 0
    left_out: int = 0
    contributions: list[Contribution] = Field(default_factory=list)
    others: Contribution | None = None
    distribution: LossDistribution | None = None
    horizon: float = 1.0
    by_sector: dict[str, GroupContribution] = Field(default_factory=dict)
    by_grade: dict[str, GroupContribution] = Field(default_factory=dict)
    left_out_face: float = 0.0
    left_out_holdings: list[LeftOut] = Field(default_factory=list)
    spread_var: float | None = None
    spread_days: int | None = None
    spread_volatility: float | None = None
    spread_rho: float | None = None
    spread_source: Literal["group", "issuers", "grades", "default"] | None = None
    rho_source: Literal["logs", "levels", "default"] | None = None
    sector_rho: float | None = None
    recovery: float | None = None


class BondChange(FrozenModel):
    """``change`` is in the dirty price, and ``profit`` is that on the holding, in the book's
    currency. It is None if there is no exchange rate."""

    before: BondResult
    after: BondResult
    change: float
    profit: float | None


class PortfolioChange(FrozenModel):
    """A portfolio as it stands, and under a scenario."""

    before: PortfolioResult
    after: PortfolioResult


class WhatIf(FrozenModel):
    """The bonds whose values a scenario changes, and a portfolio if any bond is held.

    That is the one asked for, or else the book's own, or else the first by name. The
    ``other_portfolios`` are those that the scenario reaches.
    """

    bonds: list[BondChange]
    before: PortfolioResult | None
    after: PortfolioResult | None
    other_portfolios: list[PortfolioChange] = Field(default_factory=list)
    note: str | None = None

    @property
    def portfolios(self) -> list[PortfolioChange]:
        if not (self.before and self.after):
            return []
        return [PortfolioChange(before=self.before, after=self.after), *self.other_portfolios]

    def to_json_lines(self) -> Iterator[str]:
        """Each result under the scenario, with the present one as its ``before``."""
        for bond in self.bonds:
            more = {"change": bond.change, "profit": bond.profit, "before": bond.before.to_dict()}
            yield json.dumps(bond.after.to_dict() | more, separators=(",", ":"))
        for portfolio in self.portfolios:
            more = {"before": portfolio.before.to_dict()}
            yield json.dumps(portfolio.after.to_dict() | more, separators=(",", ":"))
