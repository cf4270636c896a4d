"""The lots that are held of each bond, now and on any past day."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ...core.dated_series import DatedSeries
from ...core.store import Store
from ...events import Event, Position

_LARGEST_FACE = 1e30  # keeps sums and squares finite
_Lot = tuple[str | None, str | None]  # its portfolio and its name, as they were sent
_SNAPSHOT = " "  # before a lot's name, which has no such start: the days on which it was a snapshot


class Held(NamedTuple):
    day: int
    face: float


class Positions:
    """By the bond's name, since a position may come before the terms.

    ``own`` is the book's own portfolio, and ``lots`` holds the latest of each lot, by bond.
    ``portfolios`` has every name that has been used. A retraction is stored as a face of None.
    """

    def __init__(self, store: Store, own: str) -> None:
        self._history = DatedSeries(store, "positions", page_size=16)
        self.own, self.portfolios = own, {own}
        self.lots: dict[str, dict[_Lot, Held]] = {}
        self._days: defaultdict[str, Counter[int]] = defaultdict(Counter)  # of ``lots``
        for key, day, face in self._history.latest():
            self._set(key, self._last(key) if face is None else Held(day, face))

    def update(self, added: Iterable[Event], retracted: Iterable[Event]) -> set[str]:
        """Take positions of any date; return the bonds that they name."""
        changes: defaultdict[str, dict[int, float | None]] = defaultdict(dict)
        for events, stands in ((retracted, False), (added, True)):
            for event in events:
                assert isinstance(event, Position)
                key = json.dumps([event.bond, event.portfolio, event.lot])
                day, mark = event.date.toordinal(), (event.portfolio, _SNAPSHOT + (event.lot or ""))
                changes[key][day] = bounded(event.face) if stands else None
                if event.snapshot or mark in self.lots.get(event.bond, ()):
                    is_marked = stands and event.snapshot
                    changes[json.dumps([event.bond, *mark])][day] = 0.0 if is_marked else None
        self._history.write(changes)
        named = set()
        for key, by_day in changes.items():
            (bond, *lot), day = json.loads(key), max(by_day)
            was, face = self.lots.get(bond, {}).get(tuple(lot)), by_day[day]  # pyright: ignore
            if not was or was.day <= day:
                self._set(key, self._last(key) if face is None else Held(day, face))
            named.add(bond)
        return named

    def faces(self, bond: str, holding: Held, day: int | None = None) -> dict[str, float]:
        """The face in each portfolio that has any, now or at the end of ``day``.

        The ``holding`` in the bond's terms is the unnamed lot of the book's own portfolio.
        """
        standing: dict[tuple[str, str | None], tuple[int, int, float]] = {
            (self.own, None): (holding.day, 0, holding.face)
        }
        for (portfolio, lot), held in self.lots.get(bond, {}).items():
            if day is not None and held.day > day:
                held = self._last(json.dumps([bond, portfolio, lot]), day)
            if held:
                # On one day a position stands over the terms, and one that names its portfolio
                # over one that does not.
                key, version = (
                    (portfolio or self.own, lot),
                    (held.day, 1 + bool(portfolio), held.face),
                )
                standing[key] = max(version, standing.get(key, version))
        lots: defaultdict[str, list[float]] = defaultdict(list)
        marks = (
            (since, portfolio)
            for (portfolio, lot), (since, *_) in standing.items()
            if lot and lot.startswith(_SNAPSHOT)
        )
        snapshots = {portfolio: since for since, portfolio in sorted(marks)}
        for (portfolio, _), (since, is_lot, face) in standing.items():
            listed = snapshots.get(portfolio, -1)
            # A snapshot and a holding are each the whole, so only the later counts.
            is_replaced = portfolio == self.own and listed < holding.day
            if since > listed or (since == listed and is_lot and not is_replaced):
                lots[portfolio].append(face)
        return {name: face for name in sorted(lots) if (face := math.fsum(lots[name]))}

    def stated(self, bond: str, portfolio: str) -> tuple[int, int]:
        """The days of its latest lot and its latest snapshot there, or 0."""
        lots = self.lots.get(bond, {}).items()
        days = [(held.day, lot or "") for (p, lot), held in lots if (p or self.own) == portfolio]
        marks = (day for day, lot in days if lot.startswith(_SNAPSHOT))
        return max(days, default=(0,))[0], max(marks, default=0)

    def last_day(self, portfolio: str) -> int:
        """Of any of its positions, or 0."""
        return max(+self._days[portfolio], default=0)

    def _set(self, key: str, held: Held | None) -> None:
        bond, portfolio, lot = json.loads(key)
        lots = self.lots.setdefault(bond, {})
        self.portfolios.add(portfolio or self.own)
        if was := lots.pop((portfolio, lot), None):
            self._days[portfolio or self.own][was.day] -= 1
        if held:
            lots[portfolio, lot] = held
            self._days[portfolio or self.own][held.day] += 1
        if not lots:
            del self.lots[bond]

    def _last(self, key: str, day: int | None = None) -> Held | None:
        """The latest that stands, up to ``day``."""
        recent = self._history.before(key, day + 1) if day else None
        if not recent or None in recent.values:
            recent = self._history.between(key, 0, day) if day else self._history.between(key)
        standing = [Held(*entry) for entry in recent.items() if entry[1] is not None]
        return standing[-1] if standing else None


def bounded(face: float) -> float:
    return min(max(face, -_LARGEST_FACE), _LARGEST_FACE)
