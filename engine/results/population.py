"""The share of issuers in each grade."""

from typing import Literal

from .base import Fitted


class PopulationResult(Fitted):
    kind: Literal["population"] = "population"
