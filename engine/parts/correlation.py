"""The place of the ``correlation`` results in a book."""

from ..results import Result
from .base import Changes, Part, Step


class CorrelationPart(Part):
    name = "correlation"
    kinds = ("correlation",)
    event_types = ("quote",)
    sections = ("correlation",)

    def advance(self, step: Step) -> Changes:
        return {}

    def get(self, kind: str, key: str) -> Result | None:
        return None
