"""What the agencies have said of an issuer, and when it has been in default."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..events import Default, Rating
from ..scale import DEFAULT, GRADES, notch_of

# Moody's has no D and marks a defaulted issuer Ca or C, so these do not end a default.
_WORST_SIGN_OF_LIFE = GRADES.index("CCC-")


@dataclass(frozen=True, slots=True)
class Postings:
    as_of: dt.date = dt.date.min
    ratings: dict[str, str] = field(default_factory=dict)
    sector: str | None = None
    defaults: tuple[dt.date, ...] = ()
    in_default: bool = False

    def to_data(self) -> list[Any]:
        defaults = [date.isoformat() for date in self.defaults]
        return [self.as_of.isoformat(), self.ratings, self.sector, defaults, self.in_default]

    @classmethod
    def from_data(cls, data: list[Any]) -> "Postings":
        as_of, ratings, sector, defaults, in_default = data
        dates = tuple(map(dt.date.fromisoformat, defaults))
        return cls(dt.date.fromisoformat(as_of), ratings, sector, dates, in_default)


class Action(NamedTuple):
    """An event, with the issuer's postings on either side of it."""

    event: Rating | Default
    before: Postings
    after: Postings


def post(start: Postings, events: Iterable[Rating | Default]) -> list[Action]:
    """Apply one issuer's events in an order that does not depend on their arrival."""
    actions = []
    for event in sorted(events, key=_order):
        after = _step(start, event)
        actions.append(Action(event, start, after))
        start = after
    return actions


def _is_default(event: Rating | Default) -> bool:
    return isinstance(event, Default) or notch_of(event.rating) == DEFAULT


def _order(event: Rating | Default) -> tuple[dt.date, bool, str]:
    # Defaults go last, so that no rating of the same day starts a new life.
    return event.date, _is_default(event), event.agency if isinstance(event, Rating) else ""


def _step(before: Postings, event: Rating | Default) -> Postings:
    after = replace(before, as_of=event.date)
    reported = _is_default(event)
    if isinstance(event, Rating):
        # Agencies lift a default at different times; one that repeats its D reports nothing new.
        unlifted = {
            name: last for name, last in before.ratings.items() if notch_of(last) == DEFAULT
        }
        reported &= event.agency not in unlifted
        notch = notch_of(event.rating)
        if before.in_default and notch is not None and notch <= _WORST_SIGN_OF_LIFE:
            after = replace(after, ratings=unlifted, in_default=False)
        ratings = dict(sorted({**after.ratings, event.agency: event.rating}.items()))
        after = replace(after, ratings=ratings, sector=event.sector or before.sector)
    if reported and not before.in_default:
        after = replace(after, defaults=(*before.defaults, event.date), in_default=True)
    return after
