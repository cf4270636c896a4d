"""Counts issuers by posted grade, and tells their moves from their coming and going."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..events import Default, Event, Rating
from ..models.arrays import Floats
from ..models.kalman.shares import Periods
from .postings import Postings, post
from .scales import Scale

# An issuer is split among its agencies in whole parts, so that sums never depend on order.
_PARTS = math.lcm(*range(1, 31))
_UNKNOWN = Postings()


class _Place(NamedTuple):
    """An issuer's grades now and as the period opened; none if it is not counted."""

    grades: tuple[int, ...]
    opening: tuple[int, ...]
    is_new: bool


@dataclass(slots=True)
class _Member:
    """An issuer with facts in the open period."""

    start: Postings
    start_grades: tuple[int, ...]
    end: Postings
    place: _Place
    facts: dict[object, Rating | Default] = field(default_factory=dict)


class Census:
    """Only issuers with news are visited. ``settled`` looks up how they stood at the last close."""

    def __init__(
        self,
        scale: Scale,
        settled: Callable[[Sequence[str]], Sequence[Postings | None]],
        totals: Sequence[int] | None = None,
    ) -> None:
        self._scale = scale
        self._settled = settled
        self.issuers, *self._posted = totals or [0] * (len(scale.grades) + 1)
        self._begin()

    @property
    def totals(self) -> list[int]:
        """What a new census needs to carry on after a close."""
        return [self.issuers, *self._posted]

    def update(self, events: Iterable[Event]) -> bool:
        """Take facts of the open period; return whether any issuer's place has changed."""
        facts = [event for event in events if isinstance(event, Rating | Default)]
        touched = dict.fromkeys(fact.issuer for fact in facts)
        self._enrol([issuer for issuer in touched if issuer not in self._members])
        for fact in facts:
            agency = fact.agency if isinstance(fact, Rating) else None
            self._members[fact.issuer].facts[fact.date, agency] = fact
        moved = False
        for issuer in touched:
            moved |= self._move(self._members[issuer])
        return moved

    def period(self) -> Periods | None:
        """The open period as if it ended now; None if nobody is counted."""
        if not self.issuers:
            return None
        posted, opening, last = map(_shares, (self._posted, self._opening, self._last))
        inflow = opening - (1 - self._new / self.issuers) * last
        return Periods(posted, np.array([float(self.issuers)]), inflow, opening)

    def close(self) -> dict[str, Postings]:
        """Open the next period; return the postings that have changed."""
        changed = {issuer: member.end for issuer, member in self._members.items()}
        self._begin()
        return changed

    def _begin(self) -> None:
        self._members: dict[str, _Member] = {}
        self._last = self._posted.copy()
        self._opening = self._posted.copy()
        self._new = 0

    def _enrol(self, issuers: list[str]) -> None:
        for issuer, found in zip(issuers, self._settled(issuers) if issuers else (), strict=True):
            start = found or _UNKNOWN
            grades = self._grades(start)
            self._members[issuer] = _Member(start, grades, start, _Place(grades, grades, False))

    def _move(self, member: _Member) -> bool:
        start = member.start
        end = member.end = post(start, member.facts.values())[-1].after
        grades = self._grades(end)
        reborn = not end.in_default and (start.in_default or start.defaults != end.defaults)
        if grades and member.start_grades and not reborn:
            place = _Place(grades, member.start_grades, False)
        else:
            place = _Place(grades, grades, bool(grades))
        if place == member.place:
            return False
        self._count(member.place, -1)
        self._count(place, 1)
        member.place = place
        return True

    def _count(self, place: _Place, sign: int) -> None:
        self.issuers += sign * bool(place.grades)
        self._new += sign * place.is_new
        for totals, grades in ((self._posted, place.grades), (self._opening, place.opening)):
            for grade in grades:
                totals[grade] += sign * (_PARTS // len(grades))

    def _grades(self, postings: Postings) -> tuple[int, ...]:
        default = len(self._posted) - 1
        if postings.in_default:
            # A list of defaults can name issuers that this book has never rated.
            return (default,) if postings.ratings else ()
        # Out of default, a D is left over from the issuer's earlier life.
        grades = map(self._scale.state_of, postings.ratings.values())
        return tuple([grade for grade in grades if grade is not None and grade != default])


def _shares(totals: list[int]) -> Floats:
    whole = sum(totals) or 1
    return np.array([[total / whole for total in totals]])
