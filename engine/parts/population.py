"""The place of the ``population`` results in a book."""

from ..results import Result
from .base import Changes, Part, Step


class PopulationPart(Part):
    name = "population"
    kinds = ("population",)
    event_types = ("rating", "default")
    sections = ("population",)

    def advance(self, step: Step) -> Changes:
        return {}

    def get(self, kind: str, key: str) -> Result | None:
        return None
