"""An issuer: its quality, and the warnings drawn from it."""

from typing import Literal

from .ratings import IssuerQuality


class IssuerResult(IssuerQuality):
    """Posted ratings, hidden quality, PD by horizon in years and 12-month downgrade risk."""

    kind: Literal["issuer"] = "issuer"
