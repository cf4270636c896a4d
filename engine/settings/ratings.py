"""Settings of the rating model."""

from pydantic import Field

from .base import Section


class RatingSettings(Section):
    """The rating model. ``docs/reference.md`` describes each field."""

    prior_years: float = Field(default=50.0, ge=0.01, le=1e12)
    default_prior_years: float = Field(default=1000.0, ge=0.01, le=1e12)
    noise: float = Field(default=0.01, ge=0, le=0.5)
    lag: int = Field(default=12, ge=0, le=240)
