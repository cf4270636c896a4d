"""The credit climate: what spreads and recent defaults add to every issuer's log-odds of default.

Both measure one thing, so the climate is their weighted mean and not their sum. An input that is
in doubt may raise it, but never lower it.
"""

import datetime as dt
import math
from typing import NamedTuple

from ..dates import PERIODS_A_YEAR, period_of, period_of_day
from ..valuation.curves.quotes import StandingQuotes
from .curves import HALF_LIFE_YEARS
from .default_level import DefaultLevel
from .spread_level import SpreadLevel, level_of, usual_quotes

# Beside a long register's 1. Spreads look ahead, and do not depend on how many issuers it covers.
_SPREAD_WEIGHT = 2.0
_NEUTRAL_WEIGHT = 0.5  # of an average year, which stands in for spreads that are missing
_MOST_RELIEF = -math.log(0.8)  # that a calm in the register takes from what spreads alone give


class Climate(NamedTuple):
    """``spreads`` and ``defaults`` add to the log-odds; each is None if it is not used.

    ``day`` is that of the last move in spreads, or 0. ``stale`` names the inputs that have
    stopped. ``spread_share`` is how much of a move in log spreads reaches the log-odds.
    """

    spreads: float | None = None
    defaults: float | None = None
    day: int = 0
    stale: tuple[str, ...] = ()
    note: str | None = None
    spread_share: float = 1.0

    @property
    def shift(self) -> float:
        return (self.spreads or 0.0) + (self.defaults or 0.0)

    def under(
        self, before: StandingQuotes | None, after: StandingQuotes | None, extra_spread: float = 0.0
    ) -> "Climate":
        """In a scenario that moves the spreads, or adds ``extra_spread`` in a book with none."""
        old = level_of(before.quotes if before else usual_quotes(0.0))
        new = level_of(after.quotes if after else usual_quotes(extra_spread))
        if new == old:
            return self
        return self._replace(spreads=(self.spreads or 0.0) + self.spread_share * (new - old))


def climate_of(
    spreads: SpreadLevel | None, defaults: DefaultLevel | None, today: dt.date
) -> Climate:
    market, market_weight, stale, notes = None, _NEUTRAL_WEIGHT, [], []
    if spreads and spreads.stopped:
        fate = "are left out"
        if spreads.level > 0:
            years = (period_of(today) - period_of_day(spreads.stopped)) / PERIODS_A_YEAR
            left = 0.5 ** (years / HALF_LIFE_YEARS)
            market, fate = spreads.level * left, "count for less as they age"
            market_weight += (_SPREAD_WEIGHT - _NEUTRAL_WEIGHT) * left
        stale.append("grade_spreads")
        notes.append(
            f"Grade spreads stopped on {dt.date.fromordinal(spreads.stopped)}, and {fate}."
        )
    elif spreads:
        market, market_weight = spreads.level, _SPREAD_WEIGHT
    if defaults and defaults.doubt:
        stale += ["defaults"] * defaults.is_stale
        notes.append(f"{defaults.doubt}, so a lull in defaults is not taken for a calm.")
        if defaults.level <= max(market or 0.0, 0.0):
            defaults = None
    weight = defaults.weight if defaults else 0.0
    # A register that has lost some of its sources looks just like a calm.
    if defaults and (excess := (market or 0.0) - defaults.level - _MOST_RELIEF) > 0:
        weight = min(weight, market_weight * _MOST_RELIEF / excess)
    total = market_weight + weight
    return Climate(
        None if market is None else market * market_weight / total,
        defaults.level * weight / total if defaults else None,
        spreads.day if spreads else 0,
        tuple(stale),
        " ".join(notes) or None,
        _SPREAD_WEIGHT / (_SPREAD_WEIGHT + weight),
    )
