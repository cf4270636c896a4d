"""The place of the ``rate`` results in a book."""

from ..results import Result
from .base import Changes, Part, Step


class RatesPart(Part):
    name = "rates"
    kinds = ("rate",)
    event_types = ("rate",)
    sections = ("rates",)

    def advance(self, step: Step) -> Changes:
        return {}

    def get(self, kind: str, key: str) -> Result | None:
        return None
