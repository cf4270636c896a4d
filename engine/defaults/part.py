"""The default-clustering model in a book, and its stress alert."""

import datetime as dt
from collections.abc import Iterable, Iterator

from ..core.new_facts import NewFacts
from ..core.part import Changes, Context, Part, Step
from ..core.snapshot import Snapshot
from ..core.timeline import Timeline
from ..dates import period_of
from ..events import Clock, Event
from ..results import Alert, Result
from ..settings.defaults import DefaultSettings
from ..settings.ratings import WHOLE_BOOK
from .alerts import StressState, check_stress
from .covariates import CovariateArchive
from .register import DefaultRegister
from .tracker import DefaultTracker, RecentDefaults


class DefaultsPart(Part):
    """The tracker reads the register and the archive, not raw facts.

    Its timeline is therefore given only the dates on which those changed, as clock ticks,
    and a rating that changes no default never reaches it.
    """

    name = "defaults"
    version = 4
    kinds = ("defaults",)
    event_types = ("rating", "default", "covariate")
    sections = ("defaults",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings = context.settings.defaults
        self._register = DefaultRegister(context.store, settings.repeat_days)
        self._archive = CovariateArchive(context.store, settings)
        self._tracker = DefaultTracker(self._register, self._archive, settings)
        self._timeline = Timeline(_TrackerWithAlerts(self._tracker, settings), context, ("clock",))

    def advance(self, step: Step) -> Changes:
        tracker, today = self._tracker, step.now.toordinal()
        recounted = self._register.take(step.new_facts, self._past_ratings)
        published = self._archive.take(step.new_facts.of("covariate"))
        dates = [recounted] if recounted else []
        if first := tracker.fitted_from:
            if published and published <= today:
                dates.append(dt.date.fromordinal(max(published, first)))
            if step.now != tracker.today:
                dates.append(step.now)
        tracker.today = step.now
        self._timeline.advance(NewFacts(Clock(date=date) for date in dates), period_of(step.now))
        tracker.start_refit()
        return {"defaults": [WHOLE_BOOK]} if dates or self._has_begun(first) else {}

    def can_undo(self, step: Step) -> bool:
        """Only a rating of an issuer that has never defaulted, which it had no use for."""
        return step.now >= self._tracker.today and all(
            event.type == "rating" and event.issuer not in self._register
            for event in step.new_facts.retracted
        )

    def get(self, kind: str, key: str) -> Result | None:
        return self._tracker.result() if key == WHOLE_BOOK else None

    def recent(self) -> RecentDefaults | None:
        return self._tracker.recent()

    def _has_begun(self, fitted_from: int | None) -> bool:
        """Whether time alone has brought the first fit."""
        return self._tracker.fitted_from != fitted_from

    def _past_ratings(self, issuer: str, first: dt.date, last: dt.date) -> Iterator[Event]:
        # Until the step is taken, ``today`` is the date that no earlier arrival is beyond.
        if first < (last := min(last, self._tracker.today)):
            for period in range(period_of(first), period_of(last) + 1):
                yield from self.context.facts.of_month(["rating"], period, issuer)


class _TrackerWithAlerts:
    def __init__(self, tracker: DefaultTracker, settings: DefaultSettings) -> None:
        self._tracker = tracker
        self._settings = settings
        self._at_start = self._latest = StressState()

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        saved, stress = snapshot.data if snapshot else (None, ())
        self._tracker.open(period, saved)
        self._at_start = self._latest = StressState(*stress)

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        daily = self._tracker.update()
        if daily is None:
            return {}
        self._latest, alerts = check_stress(self._at_start, daily, self._settings)
        return {WHOLE_BOOK: alerts}

    def close(self) -> list[Alert]:
        self._tracker.close()
        self._at_start = self._latest
        return []

    def save(self) -> Snapshot:
        return Snapshot([self._tracker.save(), self._at_start], {})
