"""The default climate."""

from typing import Literal

from .base import Fitted


class DefaultsResult(Fitted):
    kind: Literal["defaults"] = "defaults"
