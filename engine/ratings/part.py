"""The rating model in a book, with the alerts for downgrades, fallen angels and defaults."""

from collections.abc import Iterable

from ..core.new_facts import NewFacts
from ..core.part import Changes, Context, Part, Step
from ..core.periodic import by_subject
from ..core.snapshot import Snapshot
from ..core.timeline import Timeline
from ..dates import period_of
from ..events import Event
from ..results import Alert, Result
from .alerts import alerts_for
from .rating_rules import ISSUER
from .tracker import RatingTracker


class RatingsPart(Part):
    """``changed_issuers`` are those whose ratings or filtered quality the last step changed.

    ``stale_note`` is set while the feed of ratings has stopped.
    """

    name = "ratings"
    version = 10
    kinds = ("migration",)
    event_types = ("rating", "default", "statistics")
    sections = ("ratings",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tracker = RatingTracker(context.settings.ratings)
        self.timeline = Timeline(_TrackerWithAlerts(self.tracker), context, self.event_types)
        self.changed_issuers: list[str] = []
        self.stale_note: str | None = None
        self._period: int | None = None

    def advance(self, step: Step) -> Changes:
        # A replay for the follower's sake ends where it began, so it is no change.
        self.tracker.take_changes()
        before, self._period = self._period, period_of(step.now)
        self.timeline.advance(step.all_new_facts, self._period)
        is_changed = step.new_facts or self._period != before
        segments, self.changed_issuers = self.tracker.take_changes() if is_changed else ([], [])
        self.changed_issuers += retracted_issuers(step.new_facts)
        note, self.stale_note = self.stale_note, self.tracker.feed.stale_note(step.now)
        if note != self.stale_note:
            segments += self.tracker.segments
        return {"migration": segments}

    def revisit(self, spare: RatingTracker, period: int, at: int | None) -> None:
        """As ``Timeline.revisit``."""
        self.timeline.revisit(_Silent(spare), period, at)

    def can_undo(self, step: Step) -> bool:
        return True

    def get(self, kind: str, key: str) -> Result | None:
        result = self.tracker.migration_result(key)
        if result and self.stale_note:
            return result.model_copy(update={"status": "stale", "note": self.stale_note})
        return result


def retracted_issuers(facts: NewFacts) -> list[str]:
    """They may now be unknown to the book, and so not among a tracker's changes."""
    return [issuer for event in facts.retracted if (issuer := vars(event).get("issuer"))]


class _TrackerWithAlerts:
    def __init__(self, tracker: RatingTracker) -> None:
        self._tracker = tracker
        #: The issuers that have had an alert this month, which a correction may undo.
        self._alerted: set[str] = set()

    @property
    def is_resting(self) -> bool:
        return self._tracker.is_resting

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self._tracker.open(period, snapshot)
        self._alerted = set()

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        if (update := self._tracker.update(events)) is None:
            return {}
        ratings = self._tracker.agency_ratings
        touched = map(
            ratings.issuers.names.__getitem__, update.issuer_days.issuer_rows[:, ISSUER].tolist()
        )
        return by_subject(alerts_for(update.actions, ratings), touched, self._alerted)

    def close(self) -> list[Alert]:
        self._tracker.close()
        self._alerted = set()
        return []

    def save(self) -> Snapshot:
        return self._tracker.save()


class _Silent(_TrackerWithAlerts):
    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        self._tracker.update(events)
        return {}
