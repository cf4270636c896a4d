"""How many defaults the clustering model expects in a year, against the register's usual rate."""

import datetime as dt
import math
from typing import NamedTuple

from scipy.special import pdtr

from ..dates import DAYS_A_YEAR
from ..results import DefaultsResult, Result

_CYCLE_YEARS = 10.0  # a shorter register may hold only a crisis, or only a calm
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


def default_level(result: Result | None) -> DefaultLevel | None:
    """None until the model has been fitted."""
    if not isinstance(result, DefaultsResult):
        return None
    forecast, usual, last = result.forecast, result.mean_rate, result.last_default
    if not (forecast and usual and last and result.start and result.fitted_to):
        return None
    years = _years(result.start, result.fitted_to)
    level = math.log(min(max(forecast.mean / usual, _LEAST), _MOST))
    doubt, is_stale = None, True
    if pdtr(0, _years(last, result.as_of) * min(forecast.mean, usual)) < _IMPLAUSIBLE:
        doubt = f"No default has been reported since {last}"
    elif years >= 1 and pdtr(result.past_year or 0, _CALMEST * usual) < _IMPLAUSIBLE:
        doubt = "The past year has too few defaults for the register to be complete"
    else:
        is_stale = False
        if years < _CYCLE_YEARS:
            doubt = f"The register of defaults covers under {_CYCLE_YEARS:g} years"
    weight = years / (years + _CYCLE_YEARS / 2)
    return DefaultLevel(round(level / _STEP) * _STEP, weight, doubt, is_stale)


def _years(first: dt.date, last: dt.date) -> float:
    return (last - first).days / DAYS_A_YEAR
