"""Drives the Kalman model of grade shares through the months of a book."""

from collections.abc import Iterable

from ..core.periodic import MONTHS_TO_REST
from ..core.snapshot import Snapshot
from ..dates import PERIODS_A_YEAR, period_start
from ..events import Event, date_of
from ..models.kalman.online import ShareLearner
from ..ratings.scales import scale_of
from ..results import Alert, PopulationResult
from ..settings import PopulationSettings
from .census import Census
from .report import Report, prior_of


class PopulationTracker:
    """A month's observation is the shares posted at its end."""

    def __init__(self, settings: PopulationSettings) -> None:
        self._settings = settings
        self._rated = False
        self._changed = False

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        settings = self._settings
        self._scale = scale_of(settings.scale)
        self._rated = snapshot.data["rated"] if snapshot else False
        self._last_fact: int = snapshot.data["last_fact"] if snapshot else 0
        self._census = Census(self._scale, snapshot and snapshot.part("census"))
        retention = 0.5 ** (1 / (settings.half_life_years * PERIODS_A_YEAR))
        self._learner = ShareLearner(prior_of(settings, "month"), retention)
        if snapshot:
            self._learner.restore(snapshot.arrays)
        self._begin(period)

    def update(self, events: Iterable[Event]) -> dict[str, list[Alert]]:
        if events := list(events):
            self._last_fact = self._period
        if not self._rated and any(event.type == "rating" for event in events):
            self._rated = self._changed = True
        if self._census.update(events):
            self._result, self._changed = None, True
        latest = max(map(date_of, events), default=self._as_of)
        if latest > self._as_of:
            self._as_of, self._changed = latest, True
        return {}

    def close(self) -> list[Alert]:
        if period := self._census.period():
            self._learner.learn(period)
        self._census.close()
        self._begin(self._period + 1)
        return []

    def save(self) -> Snapshot:
        own = Snapshot({"rated": self._rated, "last_fact": self._last_fact}, self._learner.save())
        return own.with_parts(census=self._census.save())

    @property
    def is_resting(self) -> bool:
        return self._period - self._last_fact > MONTHS_TO_REST

    def take_change(self) -> bool:
        """Whether the result may have changed since the last call."""
        changed, self._changed = self._changed, False
        return changed

    def result(self) -> PopulationResult | None:
        """A provisional result, as if the month ended with today's ratings."""
        if not self._rated:
            return None
        if self._result is None:
            self._result = self._build_result()
        elif self._result.as_of != self._as_of:
            self._result = self._result.model_copy(update={"as_of": self._as_of})
        return self._result

    def _begin(self, period: int) -> None:
        self._period = period
        self._as_of = period_start(period)
        self._report: Report | None = None
        self._result: PopulationResult | None = None
        self._changed = True

    def _build_result(self) -> PopulationResult:
        learner = self._learner
        if self._report is None:
            self._report = Report(
                self._scale.grades, learner.model, self._settings.noise, "month", learner.periods
            )
        if period := self._census.period():
            return self._report.latest(self._as_of, period, learner.peek(period))
        return self._report.empty(self._as_of, learner.loglik)
