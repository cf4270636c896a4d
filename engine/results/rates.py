"""A fitted model of a rate or FX series."""

from typing import Literal

from .base import Fitted


class RateResult(Fitted):
    kind: Literal["rate"] = "rate"
