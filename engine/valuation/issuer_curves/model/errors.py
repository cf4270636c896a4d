"""Standard errors per 100 of values that rest on no curve of quotes."""

import numpy as np

from ....models.arrays import Floats, kernel
from .log_spread import PRICE_NOISE, SPREAD_UNIT, Z90, price_slope, to_log
from .records import Records

#: Of the log of a bond's spread about its grade's.
GRADE_DEVIATION = 0.38
_DEFAULT_FREE_ERROR = 0.0005
#: Over a credit cycle, nine risk premia in ten are below this multiple of the cube root of the
#: spread that pays for expected loss alone: 93 bp on top of 1 bp, and 930 on top of 1,000.
_HIGH_PREMIUM, _LEAST_LOSS = 0.2, 0.0001


@kernel
def grade_error(
    dirty: float, spread: float, duration: float, is_risky: bool, is_calibrated: bool
) -> float:
    """With no grade spreads the value has no risk premium, so the market is on one side of it."""
    if is_risky and not is_calibrated:
        wider = _HIGH_PREMIUM * max(spread, _LEAST_LOSS) ** (1 / 3)
        return max(dirty * (1.0 - np.exp(-duration * wider)) / Z90, PRICE_NOISE)
    size, reach = abs(spread) if is_risky else 0.0, Z90 * GRADE_DEVIATION
    wider = np.hypot(size * np.expm1(reach), Z90 * _DEFAULT_FREE_ERROR)
    tighter = np.hypot(size * np.expm1(-reach), Z90 * _DEFAULT_FREE_ERROR)
    below = dirty * (1.0 - np.exp(-duration * wider))
    above = min(dirty * (np.exp(duration * tighter) - 1.0), 100.0)
    return max(0.5 * (above + below) / Z90, PRICE_NOISE)


@kernel
def bullet_slopes(terms: Records, spreads: Floats) -> Floats:
    """Points of price [bond] lost for each unit of ``spreads`` [bond]."""
    slopes = np.empty(len(terms))
    for i in range(len(terms)):
        slopes[i] = price_slope(terms[i], to_log(spreads[i])) / np.hypot(SPREAD_UNIT, spreads[i])
    return slopes
