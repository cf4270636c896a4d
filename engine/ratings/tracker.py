"""Runs the rating model in a live book: one HMM filter per issuer and agency, and streaming EM."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..core.labels import ModelIndex
from ..core.periodic import MONTHS_TO_REST
from ..core.snapshot import Snapshot
from ..dates import period_start
from ..events import Event
from ..models.arrays import Floats, Ints
from ..models.hmm import MISSING
from ..results import MigrationResult
from ..settings import RatingSettings
from ..settings.ratings import WHOLE_BOOK
from .agency_ratings import AgencyRatings, IssuerDays, Update
from .filters import ENDED, QUALITY, RATED, FilterEstimates, FilterInputs, filter_inputs, summarise
from .issuer_quality import Assessment, average, rating_weights
from .matrices import Matrices
from .model_spec import ModelSpec
from .pooled_counts import PooledCounts
from .rating_rules import AS_OF, COUNT, NOTCH, SECTOR, SERIAL, SYMBOL
from .report import migration_of
from .silence import RatingFeed
from .streaming_em import StreamingEm

_MOST_SKIPPED = 36  # periods; by then a filter has forgotten its regime


class RatingTracker:
    """The model observes the rating that stands at the end of each of its periods.

    The tracker is opened and closed every month, even if the model's period is longer.

    A *segment* is a set of issuers with migration matrices of its own: the whole book or, with
    ``by_sector``, a sector. Its number is called its *group*.
    """

    def __init__(self, settings: RatingSettings) -> None:
        self.spec = ModelSpec(settings)
        self._announced_segments: set[str] = set()
        #: What the last call of ``update`` did, for the trackers that follow this one.
        self.last_update: Update | None = None
        self.open(0, None)

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        data, arrays = snapshot or ({}, {})
        self.agency_ratings = AgencyRatings(snapshot and snapshot.part("agency_ratings"))
        self._segments = ModelIndex(self.agency_ratings.sectors, data.get("sectors", [WHOLE_BOOK]))
        self._lives = arrays.get("lives", np.zeros((0, 2))).astype(np.int64)
        self._saved = arrays
        self.feed = RatingFeed(data.get("feed"))
        #: The model's periods that have been missing data since it last learned.
        self._skipped: int = data.get("skipped", 0)
        self._last_fact: int = data.get("last_fact", 0)
        self._pooled_counts = PooledCounts(self.spec, data.get("pooled_sources", {}), arrays)
        self.__dict__.pop("_em", None)
        self._begin(period)

    def save(self) -> Snapshot:
        sources, pooled = self._pooled_counts.save()
        data = {"pooled_sources": sources, "sectors": self._segments.assigned.names}
        data |= {"feed": self.feed.save(), "skipped": self._skipped, "last_fact": self._last_fact}
        arrays = self._em.save() | pooled | {"lives": self._lives.astype(np.bool_)}
        return Snapshot(data, arrays).with_parts(agency_ratings=self.agency_ratings.save())

    def update(self, events: Iterable[Event]) -> Update | None:
        facts = []
        for event in events:
            if event.type == "rating" or event.type == "default":
                facts.append(event)
            elif event.type == "statistics":
                self._pooled_counts.add(event)
                self._last_fact = self._period
        self.last_update = None
        if not facts:
            return None
        self._last_fact = self._period
        self.feed.hear(facts)
        # The first issuer brings the first matrices, though the month may have begun without it.
        self._all_changed |= not self.agency_ratings.issuers
        touched = self.agency_ratings.add(facts)
        if not self._all_changed:
            self._changed.update(touched.tolist())
        self.last_update = self.agency_ratings.apply(touched)
        return self.last_update

    def close(self) -> None:
        known = len(self.agency_ratings.opening.issuer_rows)
        self.agency_ratings.close()
        if self.is_resting:
            return self._begin(self._period + 1)
        self._pooled_counts.close()
        everyone = self.agency_ratings.opening
        actions = int((everyone.issuer_rows[:known, AS_OF] >= self.first_day).sum())
        last_day = period_start(self._period + 1).toordinal() - 1
        self.feed.close(last_day, actions, len(everyone.rating_rows))
        if self.spec.settings.by_sector:
            sectors = everyone.issuer_rows[:, SECTOR]
            self._segments.assign(sectors[sectors > 0])
        by_serial = np.empty(len(everyone.rating_rows), np.int64)
        by_serial[everyone.rating_rows[:, SERIAL]] = np.arange(len(by_serial))
        inputs = FilterInputs(*(column[by_serial] for column in self._filter_inputs(everyone)))
        self._lives = np.column_stack([inputs.ended, inputs.rated])
        has_begun = bool(len(by_serial) or self._pooled_counts)
        if has_begun and (self._period + 1) % self.spec.months == 0:
            if self.feed.missed:
                self._skipped += 1
            else:
                self._learn(inputs)
        self._begin(self._period + 1)

    def take_changes(self) -> tuple[list[str], list[str]]:
        """The segments and the issuers whose results have changed since the last call."""
        all_changed, changed, names = (
            self._all_changed,
            self._changed,
            self.agency_ratings.issuers.names,
        )
        self._all_changed, self._changed = False, set()
        if not all_changed:
            return [], [names[issuer] for issuer in changed]
        # A correction can take away a sector that was announced.
        segments = sorted({*self._announced_segments, *self._segments.assigned})
        self._announced_segments = set(self._segments.assigned)
        return segments, [*names]

    @property
    def is_resting(self) -> bool:
        """As in ``Periodic``. So it is before its first fact, in months that a follower needs."""
        return self._period - self._last_fact > MONTHS_TO_REST

    @property
    def segments(self) -> list[str]:
        return self._segments.assigned.names

    @property
    def matrices(self) -> Matrices:
        return self._em.matrices(WHOLE_BOOK)

    def read(self, issuer_days: IssuerDays, quality: bool = False) -> FilterEstimates:
        """The estimates for each rating row. They do not depend on what else is read with it."""
        inputs, filters = self._filter_inputs(issuer_days), self._em.filters
        posteriors = filters.peek(self._em.steps, inputs.filter, inputs.rating)
        grades = self.spec.default if quality else 0
        return summarise(inputs, posteriors, filters.spans, self._matrices_of(inputs.group), grades)

    def assess(self, issuers: Ints, until: Ints | None = None) -> Assessment:
        """The quality and PD of these issuers, numbered as in ``agency_ratings``: now, or at the
        end of days in the open month."""
        ratings = self.agency_ratings
        issuer_days = ratings.standing(issuers) if until is None else ratings.on(issuers, until)
        inputs, known, figures = estimates = self.read(issuer_days, quality=True)
        issuer_rows, rating_rows, _ = issuer_days
        weights = rating_weights(issuer_rows, rating_rows)
        means = average(issuer_rows, inputs.rating, inputs.rated, known, figures, weights)
        day = np.maximum(issuer_days.issuer_rows[:, AS_OF], self.first_day)
        group = self._groups()[issuer_days.issuer_rows[:, SECTOR]]
        matrices = self._matrices_of(group)
        return Assessment(issuer_days, estimates, day, group, matrices, *means, weights)

    def migration_result(self, segment: str) -> MigrationResult | None:
        group = self._segments.assigned.get(segment)
        if group is None or not self.agency_ratings.issuers:
            return None
        if segment not in self._migrations:
            totals = self._em.filters
            own = slice(None) if segment == WHOLE_BOOK else slice(group, group + 1)
            result = migration_of(
                self._segment_matrices(group),
                period_start(self._period),
                float(totals.loglik[own].sum()),
                int(totals.observations[own].sum()),
                self._population[own].sum(axis=0),
            )
            if segment == WHOLE_BOOK:
                result = self._pooled_counts.annotate(result, totals.counts.sum(axis=0))
            self._migrations[segment] = result
        return self._migrations[segment]

    @cached_property
    def _em(self) -> StreamingEm:
        saved, self._saved = self._saved, {}
        return StreamingEm(self.spec, saved)

    @cached_property
    def _population(self) -> Floats:
        """By sector, the hidden grades of the ratings that stood as the month began."""
        inputs, _, figures = self.read(self.agency_ratings.opening, quality=True)
        size = len(self._segments.assigned)
        groups = np.where(inputs.rating == MISSING, size, inputs.group)
        sums = [np.bincount(groups, grade, size + 1)[:size] for grade in figures[:, QUALITY:].T]
        return np.array(sums, np.float64).T

    def _learn(self, inputs: FilterInputs) -> None:
        pooled = self._pooled_counts.total(self._period + 1)
        # What changed during a silence took all of that time, and not one period.
        unseen = np.full(len(inputs.rating), MISSING)
        for _ in range(min(self._skipped, _MOST_SKIPPED)):
            self._em.close(unseen, unseen, inputs.group, pooled)
        last = np.where(inputs.stops, self.spec.default, MISSING)
        self._em.close(inputs.rating, last, inputs.group, pooled)
        issuer_rows, rows, _ = self.agency_ratings.opening
        withdrawals = int(((rows[:, NOTCH] < 0) & (rows[:, SYMBOL] > 0)).sum())
        rated = np.count_nonzero(issuer_rows[:, COUNT])
        self._em.check_for_survivors(withdrawals, len(rows) / max(rated, 1))
        self._lives[:, RATED] |= inputs.rating != MISSING
        self._lives[:, ENDED], self._skipped = False, 0

    def _begin(self, period: int) -> None:
        self._period = period
        # Period 0 stands for a book that has had no event, and has no calendar.
        self.first_day = period and period_start(period).toordinal()
        self._migrations: dict[str, MigrationResult] = {}
        self.__dict__.pop("_population", None)
        self._changed: set[int] = set()
        self._all_changed = True

    def _groups(self) -> Ints:
        """The group of each sector label. A new sector uses the whole book's until a month end."""
        return np.maximum(self._segments.of_label, 0)

    def _filter_inputs(self, issuer_days: IssuerDays) -> FilterInputs:
        spec, month = self.spec, (self._lives, self._groups())
        rules = spec.scale.state_of_notch, self.first_day, spec.withdrawal_ends
        return FilterInputs(
            *filter_inputs(issuer_days.issuer_rows, issuer_days.rating_rows, *month, *rules)
        )

    def _matrices_of(self, groups: Ints) -> dict[int, Matrices]:
        several = len(self._segments.assigned) > 1
        present = np.bincount(groups).nonzero()[0].tolist() if several else [0]
        return {group: self._segment_matrices(group) for group in present}

    def _segment_matrices(self, group: int) -> Matrices:
        counted = group < len(self._em.filters.counts)
        return self._em.matrices(self._segments.assigned.names[group], group if counted else None)
