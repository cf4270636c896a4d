"""Settings of curves, bonds and the portfolio."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..scale import GRADES, notch_of
from .base import Section

_Share = Annotated[float, Field(ge=0, le=1)]
SHORTEST_HORIZON, LONGEST_HORIZON = 0.04, 10.0  # in years: two weeks or more


class ValuationSettings(Section):
    """Curves, bonds and the portfolio. The manual describes each field."""

    recovery: _Share = 0.4
    curve: str | None = None
    stale_quote_days: int = Field(default=45, ge=0)
    recovery_by_grade: dict[str, _Share] = Field(default_factory=dict)
    quality: Literal["hidden", "posted"] = "hidden"
    match_coupons: bool = True
    short_rate: str | None = None
    currency: str = Field(default="USD", pattern="^[A-Z]{3}$")
    volatility: Annotated[float, Field(ge=0, le=0.02)] | Literal["fitted"] = 0.01
    mean_reversion: float = Field(default=0.03, ge=0.01, le=1)
    quiet_days: int = Field(default=7, ge=1, le=36500)
    large_move: float = Field(default=0.05, ge=0.001)
    large_market_move: float = Field(default=0.03, ge=0.001)
    correlation_group: str | None = None
    correlation: _Share = 0.2
    sector_share: _Share = 0.15
    recovery_deviation: float = Field(default=0.25, ge=0, le=0.5)
    recovery_correlation: _Share = 0.15
    horizon: float = Field(default=1.0, ge=SHORTEST_HORIZON, le=LONGEST_HORIZON)
    spread_days: int = Field(default=10, ge=1, le=252)
    spread_group: str | None = None
    spread_volatility: float = Field(default=0.6, ge=0, le=5)
    spread_correlation: _Share = 0.4
    material_share: _Share = 0.01
    confidence: float = Field(default=0.99, ge=0.5, le=0.9999)
    scenarios: int = Field(default=20_000, ge=1000, le=1_000_000)
    named_issuers: int = Field(default=1000, ge=1, le=100_000)
    seed: int = Field(default=0, ge=0)

    @field_validator("recovery_by_grade")
    @classmethod
    def _on_one_scale(cls, recoveries: dict[str, float]) -> dict[str, float]:
        by_grade = {}
        for symbol, recovery in recoveries.items():
            if (notch := notch_of(symbol)) is None:
                raise ValueError(f"{symbol!r} is not a grade")
            by_grade[GRADES[notch]] = recovery
        return by_grade

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.scenarios * self.named_issuers > 1e9:
            raise ValueError("scenarios times named_issuers may be at most 1e9")
        return self

    def recovery_of(self, grade: str) -> float:
        """The grade's own recovery, or else its letter's, or else ``recovery``."""
        letter = self.recovery_by_grade.get(grade.rstrip("+-"), self.recovery)
        return self.recovery_by_grade.get(grade, letter)
