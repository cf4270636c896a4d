"""What the rating model says of a pool and of an issuer."""

from typing import Literal

from .base import Fitted


class MigrationResult(Fitted):
    """The one-year ``transition`` and the ``emission`` matrix, a row per hidden grade."""

    kind: Literal["migration"] = "migration"
    grades: list[str]
    transition: list[list[float]]
    emission: list[list[float]]
    loglik: float
    n: int
    repair_distance: float


class IssuerQuality(Fitted):
    """Posted ratings, hidden quality, PD by horizon in years and 12-month downgrade risk."""

    sector: str | None
    ratings: dict[str, str]
    quality: dict[str, float | None]
    pd: dict[str, float | None]
    downgrade: dict[str, float | None]
