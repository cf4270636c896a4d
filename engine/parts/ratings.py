"""The rating model in a book, with the alerts that watch it."""

from collections.abc import Iterable

from ..dates import period_of
from ..events import Event
from ..results import Alert, Result
from ..snapshot import Snapshot
from ..surveillance.actions import alerts_for
from ..trackers.ratings import RatingTracker
from .base import Changes, Context, Part, Step
from .timeline import Timeline


class RatingsPart(Part):
    name = "ratings"
    kinds = ("migration", "issuer")
    event_types = ("rating", "default")
    sections = ("ratings", "surveillance")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tracker = RatingTracker(context.settings.ratings)
        self._timeline = Timeline(_Watched(self.tracker), context, self.event_types)

    def advance(self, step: Step) -> Changes:
        self._timeline.advance(step.fresh, period_of(step.now))
        pools, issuers = self.tracker.take_changes()
        return {"migration": pools, "issuer": issuers}

    def get(self, kind: str, key: str) -> Result | None:
        if kind == "issuer":
            return self.tracker.issuer_result(key)
        return self.tracker.migration_result(key)


class _Watched:
    def __init__(self, tracker: RatingTracker) -> None:
        self._tracker = tracker

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self._tracker.open(period, snapshot)

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        self._tracker.update(events)
        actions = self._tracker.take_actions()
        return {issuer: [*alerts_for(actions[issuer])] for issuer in actions}

    def close(self) -> list[Alert]:
        self._tracker.close()
        return []

    def save(self) -> Snapshot:
        return self._tracker.save()
