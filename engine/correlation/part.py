"""Equicorrelation in a book: a tracker and a shift alert for each group of quotes."""

from ..core.part import Changes, Context, Part, Step
from ..core.timeline import Timelines
from ..results import Result
from .alerts import ShiftRule
from .tracker import CorrelationTracker


class CorrelationPart(Part):
    name = "correlation"
    version = 3
    kinds = ("correlation",)
    event_types = ("quote",)
    sections = ("correlation",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._groups = Timelines(self._tracker, context, self.event_types)

    def advance(self, step: Step) -> Changes:
        return {"correlation": self._groups.advance(step.new_facts)}

    def can_undo(self, step: Step) -> bool:
        return True

    def get(self, kind: str, key: str) -> Result | None:
        tracker = self._groups.trackers.get(key)
        return tracker.result() if tracker else None

    def _tracker(self, group: str) -> CorrelationTracker:
        settings = self.context.settings.correlation.of(group)
        return CorrelationTracker(group, settings, ShiftRule(group, settings))
