"""The place of the ``defaults`` results in a book."""

from ..results import Result
from .base import Changes, Part, Step


class DefaultsPart(Part):
    name = "defaults"
    kinds = ("defaults",)
    event_types = ("rating", "default", "covariate")
    sections = ("defaults",)

    def advance(self, step: Step) -> Changes:
        return {}

    def get(self, kind: str, key: str) -> Result | None:
        return None
