"""The Kalman model of grade shares in a book."""

from ..core.part import Changes, Context, Part, Step
from ..core.timeline import Timeline
from ..dates import period_of
from ..results import Result
from ..settings.ratings import WHOLE_BOOK
from .tracker import PopulationTracker


class PopulationPart(Part):
    name = "population"
    version = 4
    kinds = ("population",)
    event_types = ("rating", "default")
    sections = ("population",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tracker = PopulationTracker(context.settings.population)
        self._timeline = Timeline(self._tracker, context, self.event_types)

    def advance(self, step: Step) -> Changes:
        self._timeline.advance(step.new_facts, period_of(step.now))
        return {"population": [WHOLE_BOOK]} if self._tracker.take_change() else {}

    def can_undo(self, step: Step) -> bool:
        return True

    def get(self, kind: str, key: str) -> Result | None:
        return self._tracker.result() if key == WHOLE_BOOK else None
