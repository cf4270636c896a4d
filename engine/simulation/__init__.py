"""A seeded, simulated market whose true parameters are known."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from ..events import Event
from .credit import credit_market
from .cycle import Cycle
from .desk import with_desk
from .issuer_markets import issuer_markets
from .plain import plain_market
from .prices import price_market

__all__ = ["Market", "simulate"]


class Market(NamedTuple):
    """``events`` in date order, and the ``parameters`` that they were drawn from."""

    events: list[Event]
    parameters: dict[str, Any]


def simulate(
    *,
    seed: int = 0,
    issuers: int = 200,
    months: int = 36,
    start: dt.date = dt.date(2020, 1, 1),
    full: bool = False,
    history: int = 0,
    desk: bool = False,
) -> Market:
    """Ratings from the rating HMM, a par curve on weekdays, and one bond an issuer.

    ``full`` gives another market, which feeds every model and goes through a recession.
    It may have ``history``, that many months of events before ``start``, and a ``desk``,
    which holds its bonds in two portfolios and has prices for some.
    """
    if issuers < 1 or months < 1 or seed < 0:
        raise ValueError("issuers and months must be at least 1, and seed at least 0")
    if history < 0 or (history and not full):
        raise ValueError("history must be at least 0, and needs full=True")
    if desk and not full:
        raise ValueError("desk needs full=True")
    if full:
        events, parameters = _full_market(seed, issuers, Cycle(start, months, history))
    else:
        events, parameters = plain_market(seed, issuers, months, start)
    events.sort(key=lambda event: event.date)
    if desk:
        events, of_desk = with_desk(np.random.default_rng([seed, 1]), events)
        events.sort(key=lambda event: event.date)
        parameters |= of_desk
    return Market(events, {"simulated": True, "seed": seed, **parameters})


def _full_market(seed: int, issuers: int, cycle: Cycle) -> tuple[list[Event], dict[str, Any]]:
    credit_rng, price_rng, issuer_rng = np.random.default_rng(seed).spawn(3)
    credit, of_credit, lives = credit_market(credit_rng, issuers, cycle)
    prices, of_prices = price_market(price_rng, cycle)
    markets, of_markets = issuer_markets(issuer_rng, lives, [*credit, *prices])
    recessions = [[first.isoformat(), end.isoformat()] for first, end in cycle.recessions()]
    parameters = {"recessions": recessions, **of_credit, **of_prices, **of_markets}
    return [*credit, *prices, *markets], parameters
