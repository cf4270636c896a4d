"""The rating model in a book, with the forecasts and alerts that watch it."""

from ..dates import period_of
from ..results import Result
from ..surveillance.watch import Watch
from .base import Changes, Context, Part, Step
from .timeline import Timeline


class RatingsPart(Part):
    name = "ratings"
    version = 3
    kinds = ("migration", "issuer")
    event_types = ("rating", "default", "statistics")
    sections = ("ratings", "surveillance")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._watch = Watch(context.settings)
        self.tracker = self._watch.ratings
        self._timeline = Timeline(self._watch, context, self.event_types)

    def advance(self, step: Step) -> Changes:
        self._timeline.advance(step.fresh, period_of(step.now))
        pools, issuers = self._watch.take_changes()
        return {"migration": pools, "issuer": issuers}

    def get(self, kind: str, key: str) -> Result | None:
        if kind == "issuer":
            return self._watch.issuer_result(key)
        return self.tracker.migration_result(key)
