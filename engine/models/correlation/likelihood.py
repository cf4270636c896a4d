"""The likelihood of a pool, its maximum and its information.

A change is ``level + slope * (x - origin)``, plus noise of its own with variance ``own``, plus
common noise with variance ``odds * own``. So rho is odds / (1 + odds), and the mean of n changes
has variance ``own * (1 + n * odds) / n``. Given the odds, the rest is weighted least squares.
``terms`` counts the free terms of the drift: none, the level, or level and slope.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, kernel
from .pool import FEATURES, MD, MDD, MX, MXD, MXX, ONE, PRODUCTS, SIZE, WDD, WXD, WXX, Pool

FOUND, BOUNDARY, ONE_NAME, DEGENERATE = range(4)
#: The order of the parameters in information matrices.
LOG_OWN, ODDS, LEVEL, SLOPE = range(4)
# The search is over ln(1 + largest n * odds), which maps the range of rho to the whole line.
_LOWEST, _STRIDE, _STRIDES = -16.0, 0.5, 88
_SCANNED = np.array([math.expm1(_LOWEST + stride * _STRIDE) for stride in range(_STRIDES + 1)])
_ROUNDING = 1e-13


class Maximum(NamedTuple):
    outcome: int
    level: float
    slope: float
    own: float
    odds: float
    loglik: float


def maximise(pool: Pool, terms: int) -> Maximum:
    return Maximum(*_maximise(pool.lines, terms))


def information(pool: Pool, at: Maximum) -> tuple[Floats, Floats]:
    """The expected information, and the outer product of the periods' scores."""
    expected, outer = np.zeros((4, 4)), np.zeros((4, 4))
    _information(pool.lines, at.level, at.slope, at.own, at.odds, expected, outer)
    return expected, outer


@kernel
def _regress(lines: Floats, terms: int, odds: float) -> tuple[float, float, float, float]:
    """Level, slope, the residual sum of squares, and the profile deviance's slope in the odds."""
    weight = x = d = xx = xd = dd = 0.0
    for k in range(len(lines)):
        w = lines[k, SIZE] / (1.0 + lines[k, SIZE] * odds)
        weight += w * lines[k, ONE]
        x += w * lines[k, MX]
        d += w * lines[k, MD]
        xx += w * lines[k, MXX] + lines[k, WXX]
        xd += w * lines[k, MXD] + lines[k, WXD]
        dd += w * lines[k, MDD] + lines[k, WDD]
    level = slope = 0.0
    if terms == 2:
        spread = xx - x * x / weight
        slope = (xd - x * d / weight) / spread if spread > _ROUNDING * xx else math.nan
    if terms >= 1:
        level = (d - slope * x) / weight
    squares = dd - level * d - slope * xd
    if not squares > _ROUNDING * dd:
        squares = math.nan
    moves = common = 0.0
    for k in range(len(lines)):
        w = lines[k, SIZE] / (1.0 + lines[k, SIZE] * odds)
        misses = lines[k, MDD] + slope * (slope * lines[k, MXX] - 2 * lines[k, MXD])
        misses += level * (level * lines[k, ONE] + 2 * (slope * lines[k, MX] - lines[k, MD]))
        common += w * w * misses
        moves += lines[k, SIZE] * lines[k, ONE]
    return level, slope, squares, weight - moves * common / squares


@kernel
def _profile(lines: Floats, terms: int, odds: float) -> tuple[float, float, float, float, float]:
    level, slope, squares, _ = _regress(lines, terms, odds)
    moves = volume = 0.0
    for k in range(len(lines)):
        moves += lines[k, SIZE] * lines[k, ONE]
        volume += lines[k, ONE] * math.log1p(lines[k, SIZE] * odds)
    own = squares / moves
    return level, slope, own, odds, -0.5 * (moves * (math.log(2 * math.pi * own) + 1) + volume)


@kernel
def _maximise(lines: Floats, terms: int) -> tuple[int, float, float, float, float, float]:
    """The highest interior peak.

    When one period alone has the most names, a drift can fit its mean exactly, and the
    likelihood then grows without limit at the lowest rho. That edge is no estimate.
    """
    largest = 0.0
    for k in range(len(lines)):
        largest = max(largest, lines[k, SIZE])
    best = _profile(lines, terms, 0.0)
    outcome = ONE_NAME if largest == 1 else BOUNDARY
    if not math.isfinite(best[4]):
        outcome = DEGENERATE
    rising, edge = False, _LOWEST
    for stride in range(_STRIDES + 1 if outcome == BOUNDARY else 0):
        high = _LOWEST + stride * _STRIDE
        descent = _regress(lines, terms, _SCANNED[stride] / largest)[3]
        if rising and descent >= 0:
            low = high - _STRIDE
            for _ in range(48):
                middle = (low + high) / 2
                if _regress(lines, terms, math.expm1(middle) / largest)[3] < 0:
                    low = middle
                else:
                    high = middle
            peak = _profile(lines, terms, math.expm1(high) / largest)
            if outcome == BOUNDARY or peak[4] > best[4]:
                outcome, best = FOUND, peak
        rising = descent < 0
        if rising:
            edge = high
    if outcome == BOUNDARY:
        best = _profile(lines, terms, math.expm1(edge) / largest)
    if not math.isfinite(best[4]):
        outcome = DEGENERATE
    return outcome, best[0], best[1], best[2], best[3], best[4]


@kernel
def _information(
    lines: Floats,
    level: float,
    slope: float,
    own: float,
    odds: float,
    expected: Floats,
    outer: Floats,
) -> None:
    # Each of these is a period's quantity, as coefficients of its features.
    miss, miss_x, miss_squared = np.zeros(FEATURES), np.zeros(FEATURES), np.zeros(FEATURES)
    scores = np.zeros((4, FEATURES))
    miss[ONE], miss[MX], miss[MD] = -level, -slope, 1.0
    miss_x[MX], miss_x[MXX], miss_x[MXD] = -level, -slope, 1.0
    for i in range(FEATURES):
        miss_squared[i] = -level * miss[i] - slope * miss_x[i]
    miss_squared[MD] -= level
    miss_squared[MXD] -= slope
    miss_squared[MDD] = 1.0
    for k in range(len(lines)):
        line, n = lines[k], lines[k, SIZE]
        w = n / (1.0 + n * odds)
        for i in range(FEATURES):
            scores[LOG_OWN, i] = w * miss_squared[i] / (2 * own)
            scores[ODDS, i] = w * w * miss_squared[i] / (2 * own)
            scores[LEVEL, i] = w * miss[i] / own
            scores[SLOPE, i] = w * miss_x[i] / own
        scores[LOG_OWN, ONE] -= n / 2
        scores[LOG_OWN, WXX] = slope * slope / (2 * own)
        scores[LOG_OWN, WXD] = -slope / own
        scores[LOG_OWN, WDD] = 1 / (2 * own)
        scores[ODDS, ONE] -= w / 2
        scores[SLOPE, WXX], scores[SLOPE, WXD] = -slope / own, 1 / own
        for p in range(4):
            for i in range(FEATURES):
                total = 0.0
                for j in range(FEATURES):
                    total += line[PRODUCTS + i * FEATURES + j] * scores[p, j]
                for q in range(4):
                    outer[p, q] += total * scores[q, i]
        expected[LOG_OWN, LOG_OWN] += line[ONE] * n / 2
        expected[LOG_OWN, ODDS] += line[ONE] * w / 2
        expected[ODDS, ODDS] += line[ONE] * w * w / 2
        expected[LEVEL, LEVEL] += line[ONE] * w / own
        expected[LEVEL, SLOPE] += line[MX] * w / own
        expected[SLOPE, SLOPE] += (line[MXX] * w + line[WXX]) / own
    expected[ODDS, LOG_OWN] = expected[LOG_OWN, ODDS]
    expected[SLOPE, LEVEL] = expected[LEVEL, SLOPE]
