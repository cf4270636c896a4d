"""CDS par spreads, as the spreads of bonds that bear the same risk.

A bond that pays the default-free rate is worth par less the premiums that would insure it. Those
stop at default, so a wide CDS spread is a much narrower bond spread.
"""

import datetime as dt

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Floats, Ints, kernel
from ..curves.bootstrap import DiscountCurve, NoCurve
from ..curves.cds import bootstrap_hazards
from .model.log_spread import level_at_price, to_spread
from .model.records import Records

_ACT_360 = DAYS_A_YEAR / 360
#: Tenors this close in spread are served by flat hazards, which cost far less. At twice the
#: distance the bootstrap has taken over.
_NEARLY_FLAT = 0.01
_MOST_OF_PRICE, _WIDEST = 0.8, 20.0
_STEPS = (np.arange(200) + 0.5) / 200


def bond_spreads(
    terms: Records,
    issuers: Ints,
    tenors: list[str],
    spreads: Floats,
    day: int,
    curve: DiscountCurve | None,
    recovery: float,
) -> Floats:
    """For one day's CDS ``spreads`` (quotes,) of whole issuers, with their ``CURVE_TERMS``."""
    rates, years = terms["rate"], terms["years"]
    hazards = np.maximum(spreads, 0.0) * _ACT_360 / max(1 - recovery, 0.01)
    annuities = _annuities(rates + hazards, years)
    for own, weight in _sloped_curves(issuers, spreads):
        if curve is None:
            break
        quotes = {tenors[place]: spreads.item(place) for place in own}
        try:
            fitted = bootstrap_hazards(dt.date.fromordinal(day), quotes, curve, recovery)
        except NoCurve:
            continue  # the tenors contradict each other, and the filter judges each on its own
        times = years[own, None] * _STEPS
        paid = fitted.survival(times * DAYS_A_YEAR) * np.exp(-rates[own, None] * times)
        annuities[own] += weight * (years[own] * paid.mean(axis=1) - annuities[own])
    return _spreads_at(terms, 100 * (1 - (np.minimum(rates, 0.0) + spreads * _ACT_360) * annuities))


def par_spreads(terms: Records, spreads: Floats, recovery: float) -> Floats:
    """The other way, at flat hazards: the spreads (tenors,) at which new bonds would sell at par,
    where those that pay the default-free rate have these z-spreads.

    A price near or below ``recovery`` shows that the market expects less.
    """
    rates, years = np.maximum(terms["rate"], 0.0), terms["years"]
    discounts = spreads * _annuities(rates + spreads, years)
    loss = 1 - min(recovery, _MOST_OF_PRICE * (1 - discounts.max()))
    low, high = np.zeros(len(years)), np.full(len(years), _WIDEST)
    for _ in range(32):
        middle = 0.5 * (low + high)
        is_wide = middle * _annuities(rates + middle / loss, years) > discounts
        low, high = np.where(is_wide, low, middle), np.where(is_wide, middle, high)
    return low


def _annuities(rates: Floats, years: Floats) -> Floats:
    decay = rates * years
    decay[decay == 0] = 1e-12
    return years * -np.expm1(-decay) / decay


def _sloped_curves(issuers: Ints, spreads: Floats) -> list[tuple[Ints, float]]:
    """Each such issuer's quotes, and the weight of its bootstrap."""
    names, owner = np.unique(issuers, return_inverse=True)
    low, high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    np.minimum.at(low, owner, spreads)
    np.maximum.at(high, owner, spreads)
    weights = np.minimum((high - low) / _NEARLY_FLAT - 1, 1.0)
    return [(np.flatnonzero(owner == n), weights.item(n)) for n in np.flatnonzero(weights > 0)]


@kernel
def _spreads_at(terms: Records, prices: Floats) -> Floats:
    spreads = np.empty(len(terms))
    for i in range(len(terms)):
        spreads[i] = to_spread(level_at_price(terms[i], prices[i]))
    return spreads
