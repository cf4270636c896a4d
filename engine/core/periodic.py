"""A tracker that works month by month, with the checkpoints and alerts that it has stored."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Protocol

from ..events import Event, digest
from ..results import Alert
from .new_facts import NewFacts
from .part import Context
from .snapshot import Snapshot

_AT_MONTH_END = ""  # no subject has this name
#: After so many months with no fact, more of them teach nothing. A mistyped year makes such a gap.
MONTHS_TO_REST = 120


class Periodic(Protocol):
    """A tracker whose state is its last month end plus the facts of the open month.

    It may have a property ``is_resting``, true once it has had no fact for ``MONTHS_TO_REST``.
    Its state then stands still until the next.
    """

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        """Stand at the start of ``period``: as saved there, or knowing nothing."""
        ...

    def update(self, facts: NewFacts, /) -> Mapping[str, list[Alert]]:
        """Take facts of the open month, in any order; a correction replaces its fact.

        Return, for each subject whose alerts may have changed, all of them in this month.
        It is called at least once a month, perhaps with no events.
        """
        ...

    def close(self) -> list[Alert]:
        """End the open month and open the next. Return the alerts that the month end raises."""
        ...

    def save(self) -> Snapshot:
        """The state at the start of the open month. It is called before the month has a fact."""
        ...


class StoredTracker:
    """Gives a tracker its facts, and files its checkpoints and alerts in its part's tables.

    With a ``subject`` it reads the facts of that one series or group. ``takes`` narrows them.
    ``first`` is the month in which its history begins, and ``checkpoints`` the months saved.
    """

    def __init__(
        self,
        tracker: Periodic,
        context: Context,
        event_types: tuple[str, ...],
        subject: str | None = None,
        takes: Callable[[Event], bool] | None = None,
    ) -> None:
        self.event_types = event_types
        self._tracker = tracker
        self._context = context
        self._subject = subject
        self._takes = takes
        self._name = digest(*event_types, subject)
        self._table = f"checkpoints:{self._name}"
        index = context.store.get(self._table, ["index"])[0]
        self.first: int | None
        self.checkpoints: list[int]
        self.first, self.checkpoints = json.loads(index) if index else (None, [])

    def open(self, period: int) -> None:
        """Go back to a checkpoint, or to the first month, and forget what came after it."""
        self._keep([kept for kept in self.checkpoints if kept <= period])
        self._tracker.open(period, self.snapshot(period))

    def snapshot(self, period: int) -> Snapshot | None:
        stored = self._context.store.get(self._table, [str(period)])[0]
        if period in self.checkpoints and stored is None:
            raise RuntimeError(f"checkpoint {period} is missing from {self._table}")
        return Snapshot.from_bytes(stored) if stored else None

    def forget(self, periods: range) -> None:
        """Withdraw these months' alerts, for they are no longer part of the history."""
        for period in periods:
            self._context.alerts.erase(self._page(period))

    def start_over(self, period: int) -> None:
        self.first = None
        self._keep([])
        self._context.store.write(self._table, {"index": None})
        self._tracker.open(period, None)

    def months_with_facts(self, backwards: bool = False) -> Iterator[int]:
        periods = self._context.facts.periods(self.event_types)
        return filter(self.facts_of, reversed(periods) if backwards else periods)

    def next_month(self, period: int, last: int) -> int:
        """The first after ``period`` that may hold a fact, or else ``last``."""
        periods = self._context.facts.periods(self.event_types)
        return min([last, *(one for one in periods if one > period)])

    def replay(self, period: int) -> None:
        """Give the month that has just opened all of its facts."""
        self._context.alerts.erase(self._page(period))
        self.update(period, self.facts_of(period))

    def facts_of(self, period: int) -> NewFacts:
        facts = self._context.facts.of_month(self.event_types, period, self._subject)
        return NewFacts(filter(self._takes, facts)) if self._takes else facts

    def update(self, period: int, facts: NewFacts) -> None:
        self._context.alerts.write(self._page(period), self._tracker.update(facts))

    def close(self, period: int, wanted: Set[int]) -> None:
        """End a month, and save the start of the next if it is among those ``wanted``."""
        self._context.alerts.write(self._page(period), {_AT_MONTH_END: self._tracker.close()})
        if period + 1 in wanted:
            saved = self._tracker.save().to_bytes()
            self._context.store.write(self._table, {str(period + 1): saved})
            self.checkpoints.append(period + 1)

    @property
    def is_resting(self) -> bool:
        return getattr(self._tracker, "is_resting", False)

    def skip(self, period: int, until: int, wanted: Set[int]) -> None:
        """In place of closing each month from ``period``, in which it rests, open ``until``."""
        saved, opened = self._tracker.save().to_bytes(), range(period + 1, until + 1)
        self.forget(opened)
        kept = sorted(one for one in wanted if one in opened)
        self._context.store.write(self._table, dict.fromkeys(map(str, kept), saved))
        self.checkpoints += kept
        self._tracker.open(until, Snapshot.from_bytes(saved))

    def save_index(self, first: int, wanted: Set[int]) -> None:
        self.first = first
        self._keep([kept for kept in self.checkpoints if kept in wanted])
        index = json.dumps([first, self.checkpoints]).encode()
        self._context.store.write(self._table, {"index": index})

    def _page(self, period: int) -> str:
        return f"{self._name}:{period}"

    def _keep(self, periods: list[int]) -> None:
        dropped = [str(period) for period in self.checkpoints if period not in periods]
        self._context.store.write(self._table, dict.fromkeys(dropped))
        self.checkpoints = periods


def by_subject(
    alerts: Iterable[Alert], touched: Iterable[str], alerted: set[str]
) -> dict[str, list[Alert]]:
    """What ``Periodic.update`` returns, from all of this month's alerts of the subjects touched.

    It keeps ``alerted``, the subjects with an alert this month, so that only they are erased.
    """
    found: dict[str, list[Alert]] = {}
    if alerted:
        found = {subject: [] for subject in alerted.intersection(touched)}
    for alert in alerts:
        found.setdefault(alert.subject, []).append(alert)
    alerted.update(found)
    return found


def checkpoint_periods(now: int) -> Iterator[int]:
    """The open period, then one period in each doubling of age.

    A period that drops out is never wanted again, and a rewind of n periods replays
    fewer than 4n.
    """
    yield now
    step = 1
    while step <= now:
        yield (now // step - 1) * step
        step *= 2
