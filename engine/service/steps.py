"""The book's side of the protocol. Of the service, only this and the warm-up import the models."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from ..book.book import Book
from ..core.progress import Progress
from ..core.store import Store
from ..core.unpublished import PAGE
from ..events import Event, date_of
from ..messages import load_events, load_journalled
from ..ratings.alerts import action_alerts
from ..ratings.part import RatingsPart
from ..results import Result
from .backfill import mark_history
from .protocol import (
    ActionAlerts,
    Apply,
    HowFar,
    NextWrites,
    Open,
    Outcome,
    Request,
    TendSlowWork,
    Writes,
    encode,
)
from .slow_results import SlowResults

log = logging.getLogger(__name__)

_SUSPICIOUS_LEAP_DAYS = 300
_SLICES_A_REPRICE = 40
_LARGEST_SLICE = 500  # an alert can wait for one slice
_EVENTS_A_VALUE = 16


class HeldStore(Store, Protocol):
    def take_writes(self) -> Writes:
        """The next portion of what has been written. From then on it counts as committed."""
        ...


class Steps:
    """One book, from its last commit until an error.

    ``journal(position)`` gives the events up to there, as JSON Lines.
    """

    def __init__(
        self,
        name: str,
        store: HeldStore,
        journal: Callable[[bytes], Iterable[Sequence[bytes]]],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._store, self._journal, self._clock = name, store, journal, clock
        self._progress = Progress()
        self._values_earned = 0

    def answer(self, request: Request[Any]) -> Any:
        match request:
            case Apply():
                return self._apply(request)
            case TendSlowWork(finish, today):
                return self._outcome(self._slow.finish() if finish else self._slow.poll(), today)
            case NextWrites():
                return self._store.take_writes()
            case ActionAlerts(history):
                return action_alerts(load_events(history))
            case HowFar():
                return self._progress.part, self._progress.share
            case Open(settings, history_days, today):
                self._history_days = history_days
                self._book = Book(
                    settings, name=self._name, _store=self._store, _progress=self._progress
                )
                self._slow = SlowResults(self._book, self._clock)
                return self._outcome(self._book._apply_urgent([]) + self._values(), today)
        raise TypeError(f"{request!r} is not a request")

    def _apply(self, request: Apply) -> Outcome:
        book, journalled = self._book, request.journalled
        batch = load_journalled(journalled.events, journalled.rejected, journalled.alerts)
        if journalled.rebuild_to:
            log.info("rebuilding the book from its journal")
            results = book._start_over(map(load_events, self._journal(journalled.rebuild_to)))
        else:
            # All that is waiting goes in at once, so late events share one rewind.
            before, results = book.date, book._apply_urgent(batch.events)
            _warn_of_leap(before, book.date, batch.events)
        results += [*batch.alerts, *batch.rejected]
        if rejected := [result for result in results if result.kind == "rejected"]:
            log.warning("rejected %d: %r", len(rejected), rejected[0].reason)
        # When events flood in, few values go out, which the next step would outdate.
        self._values_earned += len(batch) // _EVENTS_A_VALUE
        if book._unpublished_count() > PAGE and any(one.kind == "alert" for one in results):
            return self._outcome(results, request.today)._replace(hurried=True)
        return self._outcome(results + self._values(), request.today)

    def _values(self) -> list[Result]:
        """Pending small updates, and part of any full reprice."""
        of_reprice = min(self._book._unpublished_count() // _SLICES_A_REPRICE, _LARGEST_SLICE)
        earned, self._values_earned = self._values_earned, 0
        return self._book._take_unpublished(max(2 * PAGE - 1, of_reprice, earned))

    def _outcome(self, results: Iterable[Result], today: dt.date) -> Outcome:
        return Outcome(
            results=[*map(encode, mark_history(results, today, self._history_days))],
            unpublished=self._book._unpublished_count(),
            date=self._book.date,
            has_slow_work=self._slow.has_work,
            has_rating_alerts=not self._store.get("failures", [RatingsPart.name])[0],
            writes=self._store.take_writes(),
        )


def _warn_of_leap(before: dt.date | None, now: dt.date | None, events: Sequence[Event]) -> None:
    """A mistyped date that is not in the future cannot be told from a true one."""
    if before and now and events and (now - before).days > _SUSPICIOUS_LEAP_DAYS:
        last = max(events, key=date_of)
        others = max([before, *(event.date for event in events if event is not last)])
        if (last.date - others).days > _SUSPICIOUS_LEAP_DAYS and not last.retracted:
            log.warning(
                "one event moved the book from %s to %s. If that is a mistake, send it again "
                'with "retracted": true: %.300r',
                others,
                last.date,
                last.to_json(),
            )
