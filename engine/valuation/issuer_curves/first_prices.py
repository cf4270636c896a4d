"""An issuer's only price, which no other quote can contradict, against what is usual for it.

One that is far from usual marks its own bond, but stays out of the filter until another agrees.
"""

import numpy as np

from ...models.arrays import Floats, Ints
from ..curves.quotes import StandingQuotes
from ..grade_spreads import SpreadsByNotch
from .model.curve_filter import CurveFilter
from .model.log_spread import SPREAD_UNIT, bullet_price
from .model.peers import BBB
from .model.records import BOND, UNKNOWN, Records

#: Far is this many deviations, but from 7 to 20 times the spread; and over a point.
_FAR_DEVIATIONS, _FAR, _SURELY_FAR, _FAR_POINTS = 4.0, 2.0, 3.0, 1.0
#: A price this many times another may be the same one in another unit.
SLIP = 6.0
_DAILY_DRIFT = 0.01  # of such a price, as a share of it


def doubts(
    terms: Records,
    issuers: Ints,
    quotes: tuple[Records, Records],
    curves: CurveFilter,
    grade_spreads: StandingQuotes | None,
) -> Floats:
    """How far in log spread each of today's prices (points,) is from usual, or 0 to believe it.

    The points are those of whole ``issuers`` that have no mark. ``quotes`` are their
    ``LAST_QUOTE`` at the last close, and now.
    """
    (before, last), found = quotes, np.zeros(len(terms))
    levels = np.arcsinh(last["spread"] / SPREAD_UNIT)
    is_new = (last["day"] == curves.day) & ~np.isnan(levels)
    is_alone = is_new & (np.bincount(issuers, is_new)[issuers] == 1) & (terms["kind"] == BOND)
    notches = np.where(terms["notch"] == UNKNOWN, BBB, terms["notch"]).astype(np.float64)
    by_rating = np.arcsinh(SpreadsByNotch(grade_spreads).spreads(notches) / SPREAD_UNIT)
    for place in np.flatnonzero(is_alone & (np.abs(levels - by_rating) > _FAR)).tolist():
        own, level = np.flatnonzero(issuers == issuers[place]), levels.item(place)
        usual_levels, deviation = curves.usual(terms[own])
        usual = usual_levels[own == place].item()
        low, high = sorted(bullet_price(terms[place], one) for one in (level, usual))
        reach = min(max(_FAR_DEVIATIONS * deviation, _FAR), _SURELY_FAR)
        if abs(level - usual) <= reach or high - low < _FAR_POINTS:
            continue
        # A bond's next price is no second opinion if it is the same number, or the same slip.
        if last["sent"][place] == before["sent"][place] or high > SLIP * low:
            own = own[own != place]
        earlier = before["doubt"][own]
        if not (np.abs(level - usual - earlier) < 0.5 * np.abs(earlier)).any():
            found[place] = level - usual
    return found


def confirmed(issuers: Ints, last: Records, day: int) -> list[int]:
    """The places, among the same points, of doubted prices that one of ``day`` bears out."""
    levels = np.arcsinh(last["spread"] / SPREAD_UNIT)
    is_believed, found = (last["day"] == day) & (last["doubt"] == 0), []
    for place in np.flatnonzero((last["doubt"] != 0) & (last["day"] < day)).tolist():
        gaps = np.abs(levels[is_believed & (issuers == issuers[place])] - levels[place])
        if (gaps < 0.5 * abs(last["doubt"][place])).any():
            found.append(place)
    return found


def aged_half_width(last: Records, day: int) -> Floats:
    return last["half_width"] + _DAILY_DRIFT * last["clean"] * np.sqrt(day - last["day"])


def held_spreads(issuers: Ints, last: Records, day: int) -> Floats:
    """For each of the same points, its issuer's newest doubted spread, or NaN if a quote of
    ``day`` is believed."""
    spreads, held = np.full(issuers.max() + 1, np.nan), np.flatnonzero(last["doubt"])
    held = held[np.argsort(last["day"][held], kind="stable")]
    spreads[issuers[held]] = last["spread"][held]
    is_believed = (last["day"] == day) & (last["doubt"] == 0) & ~np.isnan(last["spread"])
    spreads[issuers[is_believed]] = np.nan
    return spreads[issuers]
