"""Quotes as they were sent, and the spreads that they imply on their own day."""

import datetime as dt

import numpy as np

from ...core.columns import Columns
from ...models.arrays import Floats
from ..bonds.cashflows import Terms
from ..bonds.fixed import CLEAN, OAS, Bonds
from ..bonds.term_lists import TermLists
from ..curves.bootstrap import DiscountCurve
from ..curves.discounting import Discounting
from ..curves.market import Market
from ..instruments.spread_pricer import SpreadPricer, select
from .model.errors import bullet_slopes
from .model.log_spread import PRICE_NOISE, Z90
from .model.records import Records

#: A point's last quote. ``day`` is 0 for none. ``sent`` is a price, a yield or a tenor's spread.
#: ``clean`` and ``spread`` are NaN where there were no terms, or no curve, to give them.
#: ``doubt`` is 0 unless it is a first price that was kept out of the filter, as is one that
#: ``is_mute``.
LAST_QUOTE = np.dtype(
    [(name, "f8") for name in ("sent", "half_width", "clean", "spread", "doubt")]
    + [("day", "i4"), ("is_yield", "?"), ("is_mute", "?")]
)
HIGHEST_PRICE = 10_000
_NUDGE = 0.001
_LEAST_SHARE = 0.001
MUTE_YEARS, _MUTE_SPREADS = 0.5, (-0.15, 0.05)


def as_sent(quotes: Columns) -> Records:
    out = np.zeros(len(quotes.days), LAST_QUOTE)
    out["day"], out["clean"], out["spread"] = quotes.days, np.nan, np.nan
    if quotes.type == "issuer_spread":
        out["sent"] = out["spread"] = quotes.field("value")
        return out
    clean, rate, bid, ask = quotes.values.T
    out["is_yield"] = np.isnan(clean) & ~np.isnan(rate)
    price = np.where(np.isnan(clean), bid / 2 + ask / 2, clean)
    out["sent"] = np.where(out["is_yield"], rate, price)
    out["half_width"] = np.minimum(np.fmax(np.abs(ask - bid) / 2, 0.0), 100.0)
    return out


def implied(
    quotes: Records, terms: Terms, day: int, pricer: SpreadPricer, lists: TermLists
) -> tuple[Floats, Floats]:
    """The clean price and the OAS (bonds,) of each bond's quote."""
    bonds = select(terms, np.arange(len(terms)), np.full(len(terms), day))
    clean, by_yield = quotes["sent"].copy(), np.flatnonzero(quotes["is_yield"])
    if len(by_yield):
        clean[by_yield] = pricer.clean_at_yields(bonds.take(by_yield), clean[by_yield])
        if len(left := by_yield[np.isnan(clean[by_yield])]):
            clean[left] = with_no_curve(lists).clean_at_yields(
                bonds.take(left), quotes["sent"][left]
            )
    clean[~((clean > 0) & (clean <= HIGHEST_PRICE))] = np.nan
    spreads = pricer.at_prices(bonds, clean, measures=False)[:, OAS]
    return clean, np.where(np.isfinite(spreads), spreads, np.nan)


def with_no_curve(lists: TermLists) -> SpreadPricer:
    """For accrued interest and yields, which need none."""
    flat = Discounting("", dt.date.min, "zero", DiscountCurve(np.arange(2.0), np.zeros(2)), {})
    return SpreadPricer(Market(dict.fromkeys(lists.currencies, flat), None), lists)


def share_of_bullet(bonds: Bonds, points: Records, spreads: Floats, pricer: SpreadPricer) -> Floats:
    """How far each price (bonds,) moves with its spread, as a share of a bullet's move.

    A bond that is about to be called hardly moves, so its price says little about the curve.
    """
    share = np.ones(len(spreads))
    has_options = bonds.field("end_exercise") > bonds.field("first_exercise")
    if len(places := np.flatnonzero(has_options & np.isfinite(spreads))):
        tight, wide = (
            pricer.at_spreads(bonds.take(places), spreads[places] + nudge, measures=False)[:, CLEAN]
            for nudge in (-_NUDGE, _NUDGE)
        )
        slopes = (tight - wide) / (2 * _NUDGE) / bullet_slopes(points[places], spreads[places])
        share[places] = np.fmax(np.fmin(slopes, 1.0), _LEAST_SHARE)
    return share


def is_mute(years: Floats, share: Floats, spreads: Floats) -> np.ndarray:
    """Whether each price is that of a bond soon to be called or repaid. A few cents then swing its
    spread by whole percents, so it says nothing of other bonds unless it doubts the repayment."""
    low, high = _MUTE_SPREADS
    return (years * share < MUTE_YEARS) & (low < spreads) & (spreads < high)


def bullet_half_width(half_width: Floats, share: Floats) -> Floats:
    """The width at which a bullet's quote would leave its spread as uncertain."""
    floor = (Z90 * PRICE_NOISE) ** 2
    return np.where(share < 1, np.sqrt((half_width**2 + floor) / share**2 - floor), half_width)
