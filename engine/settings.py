"""The settings that a book's results depend on."""

from pydantic import BaseModel, ConfigDict, Field


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class RatingSettings(_Section):
    """The rating model. ``docs/reference.md`` describes each field."""

    prior_years: float = Field(default=50.0, ge=0.01, le=1e12)
    default_prior_years: float = Field(default=1000.0, ge=0.01, le=1e12)
    noise: float = Field(default=0.01, ge=0, le=0.5)
    lag: int = Field(default=12, ge=0, le=240)


class ValuationSettings(_Section):
    """Curves and bonds."""

    recovery: float = Field(default=0.4, ge=0, le=1)
    curve: str | None = None
    stale_quote_days: int = Field(default=45, ge=0)


class Settings(_Section):
    """Everything has a default; unknown keys are refused."""

    ratings: RatingSettings = RatingSettings()
    valuation: ValuationSettings = ValuationSettings()
