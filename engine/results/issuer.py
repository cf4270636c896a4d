"""An issuer: its quality, and the warnings drawn from it."""

from typing import Literal

from pydantic import Field

from .ratings import IssuerQuality


class IssuerResult(IssuerQuality):
    """Posted ratings, hidden quality, PD by horizon in years and 12-month downgrade risk.

    ``fallen_angel`` is, by agency, the chance that an investment-grade rating is below that
    in 12 months. ``flags`` are the rules whose alerts stand, and ``reasons`` say why.
    """

    kind: Literal["issuer"] = "issuer"
    fallen_angel: dict[str, float | None] = Field(default_factory=dict)
    flags: list[str] = Field(default_factory=list)
    reasons: list[str] = Field(default_factory=list)
