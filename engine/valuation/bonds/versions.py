"""A bond's terms from one day on, as they are stored."""

import datetime as dt
from typing import NamedTuple

from ...core.dated_series import Entries
from ...dates import period_of
from ...events import Bond, Exercise
from ...scale import notch_of
from ..instruments.perpetual import stand_in_maturity
from .cashflows import ALWAYS_FLOATS, schedule_of
from .positions import bounded

_MOST_ROLLED = 4  # days by which a weekend and holidays put off a coupon date
#: The words in ``features`` for terms that have fields of their own.
_FIELDS_OF_FEATURE = {
    "callable": ("calls", "make_whole"),
    **dict.fromkeys(("call", "par_call"), ("calls",)),
    **dict.fromkeys(("make_whole", "make-whole"), ("make_whole",)),
    **dict.fromkeys(("putable", "puttable", "put"), ("puts",)),
    **dict.fromkeys(("floating", "floater", "frn"), ("floats",)),
    **dict.fromkeys(("fixed_to_float", "fixed-to-float"), ("floats_from",)),
    "perpetual": ("perpetual",),
}


class Extras(NamedTuple):
    """What a plain senior bond lacks. ``rating`` is a notch, and ``note`` names any guess."""

    seniority: str = "senior"
    rating: int = -1
    calendar: str | None = None
    calls: tuple[tuple[int, float], ...] = ()
    puts: tuple[tuple[int, float], ...] = ()
    american: bool = False
    make_whole: float | None = None
    index_name: str | None = None
    margin: float = 0.0
    floats_from: int = 0
    perpetual: bool = False
    call_style_given: bool = False
    note: str | None = None


NO_EXTRAS = Extras()


class Version(NamedTuple):
    """``features`` are the terms that are not valued. ``entered`` is the day on which the bond
    joined the book, ``issuers_named`` holds every issuer that it has had so far, and ``amended``
    says whether there is an earlier version. ``held_on`` is the last day that stated a holding.
    """

    schedule: list[int]
    coupon: float | None
    recovery: float | None
    holding: float | None
    issuer: str | None
    currency: str | None
    features: list[str]
    removed: bool
    extras: Extras | None
    entered: int = 0
    issuers_named: tuple[str, ...] = ()
    amended: bool = False
    held_on: int = 0


def revise(stored: Entries, new: dict[int, Bond]) -> dict[int, Version]:
    """A bond's versions from the first new one on, since each depends on the one before."""
    versions = {day: Version(*version) for day, version in stored.items()}
    before = versions.pop(stored.days[0]) if versions and stored.days[0] < min(new) else None
    for day in sorted(versions.keys() | new.keys()):
        version = version_of(new[day]) if day in new else versions[day]
        entered = 0 if version.removed else (before and before.entered) or day
        issuers_named = {*(before.issuers_named if before else ()), version.issuer}
        before = versions[day] = version._replace(
            entered=entered,
            issuers_named=tuple(sorted(filter(None, issuers_named))),
            amended=before is not None,
            held_on=day if version.holding is not None else before.held_on if before else 0,
        )
    return versions


def version_of(bond: Bond) -> Version:
    holding = bond.holding and bounded(bond.holding)
    features = [
        name
        for name in bond.features or ()
        if not any(_is_given(bond, field) for field in _FIELDS_OF_FEATURE.get(name, ()))
    ]
    maturity = bond.maturity
    if bond.perpetual or maturity is None:
        start = max(filter(None, (bond.date, bond.issue, bond.first_coupon)))
        maturity = stand_in_maturity(start, _coupon_date(bond) or bond.date)
    schedule = schedule_of(bond, maturity)
    extras = _extras_of(bond, schedule)
    return Version(
        *(schedule, bond.coupon, bond.recovery, holding, bond.issuer),
        *(bond.currency, features, bool(bond.removed), None if extras == NO_EXTRAS else extras),
    )


def _is_given(bond: Bond, field: str) -> bool:
    value = getattr(bond, field)
    return value is not None and value is not False


def _coupon_date(bond: Bond) -> dt.date | None:
    """A date on a perpetual's coupon cycle. Vendors give many of them a nominal maturity."""
    call = bond.calls[0].date if bond.calls else None
    return bond.first_coupon or bond.floats_from or call or bond.maturity or bond.issue


def _unadjusted(date: dt.date, schedule: list[int]) -> int:
    """The coupon date for which ``date`` may be the business day, or else that day itself."""
    month, day, step = schedule[4:7]
    for back in range(_MOST_ROLLED + 1):
        one = date - dt.timedelta(back)
        is_last = (one + dt.timedelta(1)).day == 1
        if (period_of(one) - month) % step == 0 and (one.day == day or (is_last and one.day < day)):
            return one.toordinal()
    return date.toordinal()


def _extras_of(bond: Bond, schedule: list[int]) -> Extras:
    """A floating rate starts, and is called or put, only on a coupon date, so a date that misses
    one by a weekend would wait for a whole period."""

    def exercises(given: tuple[Exercise, ...] | None) -> tuple[tuple[int, float], ...]:
        found = []
        for one in given or ():
            floats = bond.floats and one.date.toordinal() >= floats_from
            day = _unadjusted(one.date, schedule) if floats else one.date.toordinal()
            found.append((day, one.price))
        return tuple(found)

    notch = notch_of(bond.rating) if bond.rating else None
    floats_from = _unadjusted(bond.floats_from, schedule) if bond.floats_from else ALWAYS_FLOATS
    guesses = []
    if bond.index and bond.margin is None:
        guesses.append("No margin is given, so it is taken to be 0.")
    if bond.perpetual and not _coupon_date(bond):
        guesses.append("No coupon date is given, so accrued interest is a guess.")
    return Extras(
        bond.seniority or "senior",
        -1 if notch is None else notch,
        bond.calendar,
        exercises(bond.calls),
        exercises(bond.puts),
        bond.call_style == "american",
        None if isinstance(bond.make_whole, bool) else bond.make_whole,
        bond.index,
        bond.margin or 0.0,
        floats_from if bond.floats else 0,
        bool(bond.perpetual),
        bond.call_style is not None,
        " ".join(guesses) or None,
    )
