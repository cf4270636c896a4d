"""How high the default intensity has lately been, as the log of its ratio to the past decade's.

A decade holds a cycle, and follows a register whose coverage grows or shrinks.
"""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr, pdtrc

from ..dates import DAYS_A_YEAR, PERIODS_A_YEAR
from ..defaults.tracker import RecentDefaults

_CYCLE_YEARS = 10.0  # a shorter register may hold only a crisis, or only a calm
_HALF_LIFE_MONTHS = 3.0  # contagion makes one day's intensity a poor guide to a year
_CALMEST = 0.2  # the least share of its usual rate that a full register shows in a year
_IMPLAUSIBLE = 0.01
_LEAST, _MOST = 1 / 3, 4.0
_STEP = 0.1  # a smaller move republishes no issuer


class DefaultLevel(NamedTuple):
    """``level`` is the log ratio. ``weight`` rises from 0 to 1 with the register's length.

    ``doubt`` says why few defaults are no sign of a calm. With ``is_stale``, that is because the
    reports have stopped or thinned out.
    """

    level: float
    weight: float
    doubt: str | None
    is_stale: bool


def default_level(recent: RecentDefaults) -> DefaultLevel:
    usual = math.fsum(recent.intensities) / len(recent.intensities)
    weights = 0.5 ** (np.arange(len(recent.intensities))[::-1] / _HALF_LIFE_MONTHS)
    ratio = math.fsum(weights * recent.intensities) / math.fsum(weights) / usual
    # A model that was fitted in a calm knows no clustering, and would miss the first wave.
    modelled = max(recent.intensities[-PERIODS_A_YEAR - 1 :])
    if recent.past_year and pdtrc(recent.past_year - 1, modelled) < _IMPLAUSIBLE:
        ratio = max(ratio, recent.past_year / usual)
    ratio = min(max(ratio, _LEAST), _MOST)
    due = min(ratio, 1.0) * max(usual, recent.mean_rate) * recent.days_quiet / DAYS_A_YEAR
    doubt, is_stale = None, True
    if pdtr(0, due) < _IMPLAUSIBLE:
        doubt = f"No default has been reported since {dt.date.fromordinal(recent.last)}"
    elif recent.years >= 1 and pdtr(recent.past_year, _CALMEST * usual) < _IMPLAUSIBLE:
        doubt = "The past year has too few defaults for the register to be complete"
    else:
        is_stale = False
        if recent.years < _CYCLE_YEARS:
            doubt = f"The register of defaults covers under {_CYCLE_YEARS:g} years"
    weight = recent.years / (recent.years + _CYCLE_YEARS / 2)
    return DefaultLevel(round(math.log(ratio) / _STEP) * _STEP, weight, doubt, is_stale)
