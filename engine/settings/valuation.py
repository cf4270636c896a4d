"""Settings of curves, bonds and the portfolio."""

from pydantic import Field

from .base import Section


class ValuationSettings(Section):
    """Curves and bonds."""

    recovery: float = Field(default=0.4, ge=0, le=1)
    curve: str | None = None
    stale_quote_days: int = Field(default=45, ge=0)
