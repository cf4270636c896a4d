"""A fitted equicorrelation model."""

from typing import Literal

from .base import Fitted


class CorrelationResult(Fitted):
    kind: Literal["correlation"] = "correlation"
