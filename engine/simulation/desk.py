"""A desk in the full market: positions in two portfolios, and weekly prices of some bonds."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..dates import DAYS_A_YEAR, add_months
from ..events import Bond, Event, IssuerSpread, Position, Price
from ..scale import LOWEST_INVESTMENT_GRADE, notch_of
from .plain import TENORS

_DESK: dict[str, Any] = {
    "portfolios": ["Investment grade", "High yield"],
    "held": 0.6,
    # Both portfolios may hold an issuer within this many notches of the line between them.
    "crossover_notches": 1,
    # An issuer with a CDS has more bonds, this many months longer than its first, and all trade.
    "further_months": [30, 84],
    # A bond's spread is the CDS times (years / 5) to this power, times its own noise.
    "slope": 0.15,
    "spread_noise": 0.02,
}
#: By date, the par yields at ``TENORS``.
_Curves = Mapping[dt.date, Sequence[float]]


def with_desk(
    rng: np.random.Generator, market: Sequence[Event]
) -> tuple[list[Event], dict[str, Any]]:
    """The market, which is in date order, with positions in place of its bonds' holdings."""
    events: list[Event] = []
    curves: defaultdict[dt.date, list[float]] = defaultdict(list)
    cds: defaultdict[str | None, list[IssuerSpread]] = defaultdict(list)
    notches: dict[str | None, int] = {}
    for event in market:
        if event.type == "rate" and event.tenor:
            curves[event.date].append(event.value)
        elif event.type == "issuer_spread":
            cds[event.issuer].append(event)
    for event in market:
        if event.type == "rating":
            notches[event.issuer] = notch_of(event.rating) or 0
        if event.type != "bond":
            events.append(event)
            continue
        quotes = [one for one in cds[event.issuer] if one.date >= event.date]
        bonds = [event.model_copy(update={"holding": None})]
        bonds += (_longer(bonds[0], months) for months in _DESK["further_months"] if quotes)
        events += bonds
        events += _positions(rng, bonds, notches[event.issuer])
        events += (price for bond in bonds for price in _prices(rng, bond, quotes, curves))
    return events, {"desk": dict(_DESK)}


def _longer(bond: Bond, months: int) -> Bond:
    assert bond.maturity and bond.coupon
    maturity, coupon = add_months(bond.maturity, months), round(bond.coupon + 0.00125, 5)
    name = f"{bond.bond.split()[0]} {100 * coupon:g} {maturity:%m/%y}"
    return bond.model_copy(update={"bond": name, "maturity": maturity, "coupon": coupon})


def _positions(rng: np.random.Generator, bonds: Sequence[Bond], notch: int) -> Iterator[Event]:
    below = notch - LOWEST_INVESTMENT_GRADE
    may_hold = below <= _DESK["crossover_notches"], below > -_DESK["crossover_notches"]
    for portfolio, may, lot in zip(_DESK["portfolios"], may_hold, (500_000, 250_000), strict=True):
        if may and rng.random() < _DESK["held"]:
            for bond in bonds[:2]:
                face = lot * int(rng.integers(2, 13))
                yield Position(date=bond.date, bond=bond.bond, face=face, portfolio=portfolio)


def _prices(
    rng: np.random.Generator, bond: Bond, quotes: Sequence[IssuerSpread], curves: _Curves
) -> Iterator[Event]:
    assert bond.maturity
    for cds, noise in zip(quotes, rng.normal(0, _DESK["spread_noise"], len(quotes)), strict=True):
        years = (bond.maturity - cds.date).days / DAYS_A_YEAR
        spread = cds.value * (years / 5) ** _DESK["slope"] * np.exp(noise)
        par = np.interp(years, [*TENORS.values()], curves[cds.date])
        quote = {"yield": round(float(min(par + spread, 1.0)), 5)}
        yield Price.model_validate({"date": cds.date, "bond": bond.bond} | quote)
