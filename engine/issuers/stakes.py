"""The bonds of each issuer, and the face amount that a doubt about its name puts at stake."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..core.new_facts import NewFacts
from ..core.store import Store
from ..valuation.bonds.positions import Held, Positions, bounded

_BONDS = "bonds"


class _Terms(NamedTuple):
    """From a bond's latest terms. A removed bond has no issuer."""

    day: int
    issuer: str | None
    holding: float | None
    currency: str


class Stake(NamedTuple):
    """``faces`` are by currency, and ``day`` is that of the latest terms."""

    bonds: int
    faces: dict[str, float]
    day: int

    def __str__(self) -> str:
        count = f"{self.bonds:,} bond{'s' * (self.bonds != 1)}"
        faces = " and ".join(f"{face:,.0f} {code}".strip() for code, face in self.faces.items())
        return f"a face of {faces} in {count}" if faces else f"{count}, with no holding"


class Stakes:
    """``bonds`` are by issuer, for those that have any."""

    def __init__(self, store: Store, book: str) -> None:
        self._store, self._positions = store, Positions(store, book)
        self._terms: dict[str, _Terms] = {}
        self.bonds: dict[str, set[str]] = {}
        for bond, row in store.read(_BONDS).items():
            self._set(bond, _Terms(*json.loads(row)))

    def update(self, facts: NewFacts) -> tuple[set[str], bool]:
        """The issuers whose bonds change, and whether any gains its first or loses its last."""
        had: dict[str, bool] = {}
        rows: dict[str, bytes] = {}
        for event in facts.of("bond"):
            assert event.type == "bond"
            issuer, old = None if event.removed else event.issuer, self._terms.get(event.bond)
            terms = _Terms(event.date.toordinal(), issuer, event.holding, event.currency or "")
            if not old or old.day <= terms.day:
                for name in filter(None, (issuer, old and old.issuer)):
                    had.setdefault(name, name in self.bonds)
                self._set(event.bond, terms)
                rows[event.bond] = json.dumps(terms).encode()
        self._store.write(_BONDS, rows)
        gone = [event for event in facts.retracted if event.type == "position"]
        moved = self._positions.update(facts.of("position"), gone) & self._terms.keys()
        touched = {*had, *filter(None, (self._terms[bond].issuer for bond in moved))}
        return touched, any(was != (name in self.bonds) for name, was in had.items())

    def of(self, bonds: Iterable[str]) -> Stake:
        """A short position is as much at stake as a long one."""
        faces: defaultdict[str, list[float]] = defaultdict(list)
        days = []
        for bond in bonds:
            day, _, holding, currency = self._terms[bond]
            own = Held(0, 0.0) if holding is None else Held(day, bounded(holding))
            faces[currency] += map(abs, self._positions.faces(bond, own).values())
            days.append(day)
        sums = {code: math.fsum(faces[code]) for code in sorted(faces) if faces[code]}
        return Stake(len(days), sums, max(days, default=0))

    def _set(self, bond: str, terms: _Terms) -> None:
        if (old := self._terms.get(bond)) and old.issuer:
            self.bonds[old.issuer].remove(bond)
            if not self.bonds[old.issuer]:
                del self.bonds[old.issuer]
        self._terms[bond] = terms
        if terms.issuer:
            self.bonds.setdefault(terms.issuer, set()).add(bond)
