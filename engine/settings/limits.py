"""Limits on the number of issuers, bonds and other names in a book."""

from pydantic import Field

from .base import Section


class LimitSettings(Section):
    """An event that would take a count above its limit is rejected."""

    issuers: int = Field(default=2_000_000, ge=1)
    bonds: int = Field(default=5_000_000, ge=1)
    agencies: int = Field(default=200, ge=1)
    sectors: int = Field(default=2_000, ge=1)
    series: int = Field(default=10_000, ge=1)
    groups: int = Field(default=10_000, ge=1)
    sources: int = Field(default=256, ge=1)
    portfolios: int = Field(default=1_000, ge=1)
    names: int = Field(default=2_000_000, ge=1)
