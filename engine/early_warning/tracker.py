"""Runs the market signals, the forecasts and the warning rules, after the rating model."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..core.new_facts import NewFacts
from ..core.periodic import MONTHS_TO_REST, by_subject
from ..core.snapshot import Snapshot
from ..dates import period_start
from ..models.arrays import Floats, Ints
from ..models.tables import with_room
from ..ratings.agency_ratings import IssuerDays, Update
from ..ratings.rating_rules import AS_OF, ISSUER
from ..ratings.tracker import RatingTracker
from ..results import Alert
from ..settings import Settings
from ..signals.implied_rating import Population, survey
from ..signals.open_month import DAYS
from ..signals.report import Signals
from ..signals.tracker import SignalTracker
from .alerts import Findings
from .conditions import ConditionChange, Conditions
from .downgrades import DowngradeTracker
from .levels import measure
from .market_features import MarketView
from .track_records import Table
from .waves import Waves

_AT_ONCE = 1024  # issuers: a month's daily forecasts for a whole book would not fit in memory
# The columns of ``_marks``: the issuer's number in ``AgencyRatings`` plus 1, or 0 if it has none;
# the days of the month with a rating action, as bits; and whether it has had an alert this month.
_RATED, _ACTION_DAYS, _ALERTED, _MARKS = range(4)


class WarningTracker:
    """A ``Periodic`` tracker that follows ``ratings``, which makes each move first.

    Issuers have the numbers that ``signals`` gives them, for it also knows the unrated.
    """

    def __init__(self, settings: Settings, ratings: RatingTracker) -> None:
        self.ratings = ratings
        self.downgrades = DowngradeTracker(settings, self.ratings)
        self.conditions = Conditions(settings.surveillance)
        self._waves = Waves(settings.surveillance)
        self._open_signals(0, None)

    @property
    def is_resting(self) -> bool:
        return self.downgrades.period - self._last_fact > MONTHS_TO_REST

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self.downgrades.open(period, snapshot and snapshot.part("downgrades"))
        self.conditions.open(snapshot and snapshot.arrays)
        self._waves.open(snapshot and snapshot.data["waves"])
        self._open_signals(period, snapshot)

    def save(self) -> Snapshot:
        data = {"waves": self._waves.save(), "population": self.population}
        data["last_fact"] = self._last_fact
        own = Snapshot(data, self.conditions.save() | {"rated": self._rated.astype(np.int32)})
        return own.with_parts(downgrades=self.downgrades.save(), signals=self.signals.save())

    def update(self, facts: NewFacts) -> dict[str, list[Alert]]:
        if facts:
            self._last_fact = self.downgrades.period
        issuers, days = self.signals.add(facts)
        self._marks = with_room(self._marks, len(self.signals.issuers))
        update = self.ratings.last_update
        acted = self._note_actions(update) if update else issuers[:0]
        if len(issuers) or self.signals.days[acted].any():
            touched, wanted = self._days_to_review(issuers, days, acted)
            parts = [slice(at, at + _AT_ONCE) for at in range(0, len(touched), _AT_ONCE)]
            alerts = [one for some in parts for one in self._review(touched[some], wanted[some])]
        elif update:
            touched, alerts = acted, [*self._review_actions(acted, update)]
        else:
            return {}
        names = [*map(self.signals.issuers.names.__getitem__, touched.tolist())]
        if self._changed is not None:
            self._changed.update(names)
        for alert in alerts:
            self._marks[self.signals.issuers[alert.subject], _ALERTED] = True
        return by_subject(alerts, names, self._alerted)

    def take_changes(self) -> Iterable[str]:
        """The issuers whose results have changed since the last call."""
        changed, self._changed = self._changed, set()
        return self.signals.issuers.names if changed is None else changed

    def close(self) -> list[Alert]:
        """The alerts are dated the first of the next month, when the last is known in full."""
        signals, downgrades, feed = self.signals, self.downgrades, self.ratings.feed
        agency_ratings = self.ratings.agency_ratings
        rated = self._rated[agency_ratings.origins]
        self._begin(rated)
        downgrades.close(self.view(rated))
        signals.close(time_passes=not feed.missed)
        unrated = np.flatnonzero(self._marks[: len(signals.issuers), _RATED] == 0)
        issuers, everyone = np.append(rated, unrated), agency_ratings.opening.padded(len(unrated))
        view = self.view(issuers)
        if not feed.missed:
            self._survey(view.readings[: len(rated)])
        table, date = downgrades.begin(view), period_start(downgrades.period)
        levels = self._measure(everyone, table, view.readings)
        changes = self.conditions.close(levels, issuers, date)
        sectors = downgrades.sectors.assigned.names
        waves = [] if feed.in_doubt or feed.unheard else self._waves.close(table, sectors, date)
        days = np.full(len(issuers), date.toordinal())
        return [*waves, *self._alerts(changes, issuers, days, everyone, table, view.readings)]

    def view(self, issuers: Ints) -> MarketView:
        return MarketView(self.signals.read(issuers), self.signals.markets)

    def _open_signals(self, period: int, snapshot: Snapshot | None) -> None:
        self._last_fact: int = snapshot.data["last_fact"] if snapshot else 0
        self.signals = SignalTracker(period, snapshot and snapshot.part("signals"))
        self._begin(
            snapshot.arrays["rated"].astype(np.int64) if snapshot else np.zeros(0, np.int64)
        )
        none = np.zeros(0), np.zeros(0), np.zeros(1, np.int64)
        self.population = Population(*snapshot.data["population"]) if snapshot else survey(*none)

    def _begin(self, rated: Ints) -> None:
        #: The number here of each issuer of ``AgencyRatings``, with room for more.
        self._rated, self._rated_count = rated, len(rated)
        self._marks = np.zeros((len(self.signals.issuers), _MARKS), np.int64)
        self._marks[rated, _RATED] = np.arange(len(rated)) + 1
        self._alerted: set[str] = set()
        #: The issuers whose results have changed; None for all of them.
        self._changed: set[str] | None = None

    def _note_actions(self, update: Update) -> Ints:
        """Returns the issuer of each of its entries."""
        names, known = self.ratings.agency_ratings.issuers.names, self._rated_count
        if len(names) > known:
            self._rated, self._rated_count = with_room(self._rated, len(names)), len(names)
            new = self._rated[known : len(names)] = self.signals.number(names[known:])
            self._marks = with_room(self._marks, len(self.signals.issuers))
            self._marks[new, _RATED] = np.arange(known, len(names)) + 1
        rows = update.issuer_days.issuer_rows
        issuers, days = self._rated[rows[:, ISSUER]], rows[:, AS_OF] - self.ratings.first_day
        np.bitwise_or.at(self._marks[:, _ACTION_DAYS], issuers, 1 << days)
        return issuers

    def _days_to_review(self, issuers: Ints, days: Ints, acted: Ints) -> tuple[Ints, Ints]:
        """Each issuer with news, once, and the days of the month on which to check it, as bits."""
        touched, owners = np.unique(np.append(issuers, acted), return_inverse=True)
        since, marks = np.full(len(touched), DAYS), self._marks[touched]
        np.minimum.at(since, owners[: len(days)], days)
        # With no action and no alert this month, the days before its news changed nothing.
        since[marks[:, _ACTION_DAYS:].any(axis=1)] = 0
        return touched, (self.signals.days[touched] | marks[:, _ACTION_DAYS]) >> since << since

    def _review_actions(self, issuers: Ints, update: Update) -> Iterator[Alert]:
        """A short cut for ``_review``, when these issuers have no market data this month."""
        entries, view = update.issuer_days, self.view(issuers)
        table, days = self.downgrades.act(update, view), entries.issuer_rows[:, AS_OF].copy()
        levels = self._measure(entries, table, view.readings)
        changes = self.conditions.update(levels, levels, issuers, days)
        return self._alerts(changes, issuers, days, entries, table, view.readings)

    def _review(self, issuers: Ints, wanted: Ints) -> Iterator[Alert]:
        """Forecast, and check the rules, for these issuers on their ``wanted`` days."""
        signals, marks = self.signals, self._marks[issuers]
        numbers, found = marks[:, _RATED] - 1, signals.replay(issuers, wanted)
        acted = np.sort(numbers[marks[:, _ACTION_DAYS] > 0])
        update = self.ratings.agency_ratings.apply(acted) if len(acted) else None
        view = MarketView(found.readings, signals.markets)
        entries, table = self.downgrades.update(update, numbers[found.owners], found.days, view)
        other = self.downgrades.again(entries, table, view._replace(readings=found.cautious))
        levels = self._measure(entries, table, found.readings)
        cautious = self._measure(entries, other, found.cautious)
        owners = issuers[found.owners]
        changes = self.conditions.update(levels, cautious, owners, found.days)
        yield from self._alerts(changes, owners, found.days, entries, table, found.readings)
        for entry in found.suspect.nonzero()[0].tolist():
            date, name = (
                dt.date.fromordinal(found.days[entry]),
                signals.issuers.names[owners[entry]],
            )
            yield Signals(found.readings[entry], signals.markets).suspect_jump(name, date)

    def _measure(self, entries: IssuerDays, table: Table, readings: Floats) -> Floats:
        feed = self.ratings.feed
        month = self.ratings.first_day, feed.in_doubt, feed.unheard > 0
        return measure(entries.issuer_rows, table, readings, *month)

    def _survey(self, readings: Floats) -> None:
        """Refit what the rated issuers have in common, from their ``readings``."""
        everyone = self.ratings.agency_ratings.opening
        notches, ages, starts = self.downgrades.opinions(self.downgrades.opening, everyone.starts)
        self.population = survey(notches, ages, starts)
        rated = np.flatnonzero(counts := np.diff(starts))
        means = np.add.reduceat(notches, starts[rated]) / counts[rated]
        self.signals.fit_lines(readings[rated], means)

    def _alerts(
        self,
        changes: Sequence[ConditionChange],
        issuers: Ints,
        days: Ints,
        entries: IssuerDays,
        table: Table,
        readings: Floats,
    ) -> Iterator[Alert]:
        """An alert for each change. The other arguments describe their entries."""
        if not changes:
            return
        chosen = entries.take(np.array([change.entry for change in changes]))
        posted = self.ratings.agency_ratings.issuer_ratings(chosen)
        each = zip(changes, posted, self.downgrades.records(chosen, table), strict=True)
        for (entry, rule, since, usual_pd), issuer_ratings, records in each:
            findings = Findings(
                self.signals.issuers.names[issuers[entry]],
                records,
                issuer_ratings,
                usual_pd,
                self.downgrades.forecaster.base_rates,
                Signals(readings[entry], self.signals.markets),
            )
            yield findings.alert(rule, dt.date.fromordinal(days[entry]), since)
