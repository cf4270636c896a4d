"""Walks a tracker through periods, and back to a checkpoint when an event comes late."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from .dates import period_of
from .events import Event
from .history import History
from .snapshot import Snapshot
from .store import Store


class Periodic(Protocol):
    """A tracker whose state is its last close plus the facts of the open period."""

    name: str
    event_types: tuple[str, ...]

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        """Stand at the start of ``period``: as saved there, or knowing nothing."""
        ...

    def update(self, events: Iterable[Event]) -> None:
        """Take facts of the open period, in any order; a correction replaces its fact."""
        ...

    def close(self) -> None:
        """Settle the open period's learning and open the next."""
        ...

    def save(self) -> Snapshot:
        """The state at the start of the open period."""
        ...


class Timeline:
    """A late event and a restart take the same path: load a checkpoint and replay facts.

    ``observe(period)`` is called whenever the tracker has taken a period's facts.
    """

    def __init__(
        self, tracker: Periodic, history: History, store: Store, observe: Callable[[int], None]
    ) -> None:
        self._tracker = tracker
        self._history = history
        self._store = store
        self._observe = observe
        self._table = f"checkpoints:{tracker.name}"
        self._open: int | None = None
        index = store.get(self._table, ["index"])[0]
        self._first: int | None
        self._checkpoints: list[int]
        self._first, self._checkpoints = json.loads(index) if index else (None, [])

    def forget(self) -> None:
        """Drop all checkpoints, so that the next advance starts from the first fact."""
        self._keep([])
        self._open = None

    def advance(self, fresh: Sequence[Event], now: int) -> None:
        """Take newly filed facts and move on to period ``now``."""
        mine = [event for event in fresh if event.type in self._tracker.event_types]
        earliest = min((period_of(event.date) for event in mine), default=now)
        if self._first is None and not mine:
            return
        first = self._first = earliest if self._first is None else min(self._first, earliest)

        if self._open is None or earliest < self._open:
            period = self._rewind(first, earliest)
        else:
            period = self._open
            self._tracker.update(event for event in mine if period_of(event.date) == period)
        self._observe(period)

        wanted = set(checkpoint_periods(now))
        while period < now:
            self._tracker.close()
            period += 1
            if period in wanted:
                self._store.write(self._table, {str(period): self._tracker.save().to_bytes()})
                self._checkpoints.append(period)
            self._tracker.update(self._history.facts(self._tracker.event_types, period))
            self._observe(period)
        self._open = now
        self._keep([kept for kept in self._checkpoints if kept in wanted])
        self._store.write(self._table, {"index": json.dumps([first, self._checkpoints]).encode()})

    def _rewind(self, first: int, earliest: int) -> int:
        self._keep([period for period in self._checkpoints if period <= earliest])
        start = max(self._checkpoints, default=first)
        stored = self._store.get(self._table, [str(start)])[0]
        if self._checkpoints and stored is None:
            raise RuntimeError(f"checkpoint {start} is missing from {self._table}")
        self._tracker.open(start, Snapshot.from_bytes(stored) if stored else None)
        self._tracker.update(self._history.facts(self._tracker.event_types, start))
        return start

    def _keep(self, periods: list[int]) -> None:
        dropped = [str(period) for period in self._checkpoints if period not in periods]
        self._store.write(self._table, dict.fromkeys(dropped))
        self._checkpoints = periods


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
