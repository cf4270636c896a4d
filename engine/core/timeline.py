"""Walks a tracker through months, and back to a checkpoint when an event comes late."""

from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from typing import Generic, TypeVar

from ..dates import period_of, period_start
from ..errors import Unavailable
from ..events import Event, subject_of
from .new_facts import NewFacts
from .part import Context
from .periodic import Periodic, StoredTracker, checkpoint_periods


class Timeline:
    """A late event, a retraction and a restart take the same path: load a checkpoint and replay.

    Another part's tracker may follow this one's, to read it as each month goes by. The follower
    makes every move straight after the leader, and its failure does not stop the leader.
    """

    def __init__(
        self,
        tracker: Periodic,
        context: Context,
        event_types: tuple[str, ...],
        subject: str | None = None,
        takes: Callable[[Event], bool] | None = None,
    ) -> None:
        self._leader = StoredTracker(tracker, context, event_types, subject, takes)
        self._follower: StoredTracker | None = None
        self._follower_error: Exception | None = None
        self._open: int | None = None
        self._progress = context.progress

    def advance(self, new_facts: NewFacts, now: int, revised: int | None = None) -> None:
        """Take newly filed facts and retractions, and move to period ``now``.

        ``revised`` is the first period in which something else that the tracker reads has changed.
        """
        trackers = self._trackers()
        new_facts = new_facts.of(*(name for one in trackers for name in one.event_types))
        months = [period_of(date) for date in new_facts.dates]
        firsts = [one.first for one in trackers if one.first is not None]
        if revised is not None and firsts:
            months.append(max(revised, min(firsts)))
        if new_facts.retracted or now < (self._open or now):
            months += [now, *(period_of(event.date) for event in new_facts.retracted)]
            firsts = self._prepare_to_undo(firsts, now)
            if not firsts:
                return
        elif not months and (not firsts or self._open == now):
            return
        else:
            firsts += months
        first, earliest = min(firsts), min(months, default=now)
        if self._open is None or earliest < self._open:
            self._walk(self._rewind(first, earliest), first, now)
            return
        period, end = self._open, period_start(self._open + 1)

        def update(tracker: StoredTracker) -> None:
            some = new_facts.of(*tracker.event_types) if earliest == period else NewFacts()
            tracker.update(period, some if period == now else some.before(end))

        self._each(update)
        if period != now:
            self._walk(period, first, now)

    @property
    def has_begun(self) -> bool:
        return self._leader.first is not None

    def newest_month(self) -> int | None:
        """The last that holds a fact of the leader's."""
        return next(self._leader.months_with_facts(backwards=True), None)

    def revisit(self, spare: Periodic, period: int, at: int | None) -> None:
        """Take a ``spare`` of the leader's kind from the end of month ``at``, if it is anywhere,
        to the end of a past month. Nothing is stored."""
        leader = self._leader
        first = min(period, leader.first or period)
        start = max((saved for saved in leader.checkpoints if saved <= period), default=first)
        if at is None or not start <= at <= period:
            spare.open(start, leader.snapshot(start))
            spare.update(leader.facts_of(at := start))
        for month in range(at + 1, period + 1):
            spare.close()
            spare.update(leader.facts_of(month))

    def follow(self, follower: StoredTracker) -> None:
        """Take on a follower, in place of any other. It catches up at the next advance."""
        self._follower, self._follower_error, self._open = follower, None, None

    def advance_follower(self, new_facts: NewFacts, now: int) -> None:
        """Call it after ``advance``, which has moved any follower that was there by then.

        One that joined later is brought up to date, and the leader replays those months with it.
        """
        if self._open is None:
            self.advance(new_facts, now)
        if self._follower_error:
            raise self._follower_error

    def _prepare_to_undo(self, firsts: list[int], now: int) -> list[int]:
        """Force a rewind. Return each tracker's first month, which a retraction may have moved."""
        last, self._open = self._open or now, None
        self._each(StoredTracker.forget, range(now + 1, last + 1))
        found = [
            period for one in self._trackers() for period in islice(one.months_with_facts(), 1)
        ]
        if firsts and min(found, default=None) != min(firsts):
            self._each(StoredTracker.forget, range(min(firsts), now + 1))
            self._each(StoredTracker.start_over, now)
        return found

    def _rewind(self, first: int, earliest: int) -> int:
        saved = set.intersection(*({*one.checkpoints} for one in self._trackers()))
        start = max((period for period in saved if period <= earliest), default=first)
        self._each(StoredTracker.open, start)
        self._each(StoredTracker.replay, start)
        return start

    def _walk(self, start: int, first: int, now: int) -> None:
        wanted = set(checkpoint_periods(now))
        period = start
        while period < now:
            self._progress.reach(period - start, now - start)
            if all(one.is_resting for one in self._trackers()):
                until = min(one.next_month(period, now) for one in self._trackers())
                self._each(StoredTracker.skip, period, until, wanted)
            else:
                until = period + 1
                self._each(StoredTracker.close, period, wanted)
            self._each(StoredTracker.replay, period := until)
        self._open = now
        self._each(StoredTracker.save_index, first, wanted)

    def _trackers(self) -> list[StoredTracker]:
        if self._follower and not self._follower_error:
            return [self._leader, self._follower]
        return [self._leader]

    def _each(self, move: Callable[..., None], *arguments: object) -> None:
        move(self._leader, *arguments)
        for follower in self._trackers()[1:]:
            try:
                move(follower, *arguments)
            except Unavailable:
                raise
            except Exception as error:
                self._follower_error = error


_Tracker = TypeVar("_Tracker", bound=Periodic)


class Timelines(Generic[_Tracker]):
    """A tracker for each series or group. Each stands in the month of its own newest fact,
    and a late event rewinds only its own.
    """

    def __init__(
        self,
        make: Callable[[str], _Tracker],
        context: Context,
        event_types: tuple[str, ...],
        takes: Callable[[Event], bool] | None = None,
    ) -> None:
        self.trackers: dict[str, _Tracker] = {}
        self._make = make
        self._context = context
        self._event_types = event_types
        self._takes = takes
        self._timelines: dict[str, Timeline] = {}
        self._newest = {name: int(row) for name, row in context.store.read("subjects").items()}
        for subject, period in self._newest.items():
            self._timeline(subject).advance(NewFacts(), period)

    def advance(self, new_facts: NewFacts) -> list[str]:
        """Take newly filed facts; return the subjects that they touch."""
        groups = self._by_subject(new_facts)
        for subject, facts in groups.items():
            timeline, before = self._timeline(subject), self._newest.get(subject)
            if facts.retracted:
                newest = timeline.newest_month()
            else:
                newest = max(before or 0, period_of(max(facts.dates)))
            timeline.advance(facts, newest or before or 0)
            if newest != before:
                self._context.store.write("subjects", {subject: b"%d" % newest if newest else None})
            if newest:
                self._newest[subject] = newest
            else:
                del self._newest[subject], self._timelines[subject], self.trackers[subject]
        return list(groups)

    def _by_subject(self, new_facts: NewFacts) -> dict[str, NewFacts]:
        groups: defaultdict[str, NewFacts] = defaultdict(NewFacts)
        for event in filter(self._takes, new_facts):
            groups[subject_of(event)[0] or ""].append(event)
        for event in filter(self._takes, new_facts.retracted):
            groups[subject_of(event)[0] or ""].retracted.append(event)
        return groups

    def _timeline(self, subject: str) -> Timeline:
        if subject not in self._timelines:
            tracker = self.trackers[subject] = self._make(subject)
            self._timelines[subject] = Timeline(
                tracker, self._context, self._event_types, subject, self._takes
            )
        return self._timelines[subject]
