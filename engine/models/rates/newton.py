"""Newton's method under bounds, from a start that it finds itself."""

import math

from ..arrays import Floats, kernel
from .likelihood import Point, expand

#: Beyond this a step keeps under 0.005% of a deviation, which no sample can tell from none.
MAX_PULL = -math.expm1(-10.0)
_MAX_ITERATIONS = 200
# Gains are squared distances in standard errors. A small one is too near the likelihood's own
# rounding for a line search to judge, and near enough to the top to need none.
_TRUSTED_GAIN = 1e-4
_FINAL_GAIN = 1e-11


@kernel
def regression_start(
    states: Floats, steps: Floats, gaussian: bool, reserve: float, most_pull: float
) -> Point:
    """Least squares, moved within the bounds. Tightness is infinite if there is no noise to fit."""
    weights = before = after = 0.0
    for i in range(len(steps)):
        weights += 1 / steps[i]
        before += states[i] / steps[i]
        after += states[i + 1] / steps[i]
    before, after = before / weights, after / weights
    xx = xy = 0.0
    for i in range(len(steps)):
        xx += (states[i] - before) ** 2 / steps[i]
        xy += (states[i] - before) * (states[i + 1] - after) / steps[i]
    kept = min(max(xy / xx, 1 - most_pull), 1.0) if xx > 0 else 0.0
    noise = 0.0
    for i in range(len(steps)):
        noise += (states[i + 1] - after - kept * (states[i] - before)) ** 2 / steps[i]
    # The Hessian's condition number is the inverse of the first ratio.
    if xx <= 1e-12 * weights * before**2 or noise <= 1e-18 * (xx + weights * after**2):
        return 0.0, 0.0, math.inf
    variance = noise / len(steps)
    if not gaussian:
        kept = min(kept, after / before)
    pull = min(1 - kept, MAX_PULL)
    intercept = after - (1 - pull) * before
    if gaussian:
        return intercept, pull, -math.log(variance)
    c = (after + kept * before) / variance
    return max(intercept - reserve / c, 0.1 / c), pull, math.log(c)


@kernel
def _positive(pivot: float, diagonal: float) -> float:
    return max(abs(pivot), 1e-15 * abs(diagonal), 1e-300)


@kernel
def _direction(here: Floats, point: Point, lowest: float) -> Point:
    """The top of the quadratic model within the bounds, its Hessian made negative definite."""
    g_a, g_p, g_t = here[1], here[2], here[3]
    aa, ap, at, pp, pt, tt = -here[4], -here[5], -here[6], -here[7], -here[8], -here[9]
    # The active set: a parameter that presses on its bound leaves the problem.
    if point[0] <= lowest and g_a <= 0:
        g_a, aa, ap, at = 0.0, 1.0, 0.0, 0.0
    if (point[1] <= 0 and g_p <= 0) or (point[1] >= MAX_PULL and g_p >= 0):
        g_p, pp, ap, pt = 0.0, 1.0, 0.0, 0.0

    # Eliminate tightness, which has no bound, and then the intercept.
    tt = _positive(tt, tt)
    g_a, g_p = g_a - at * g_t / tt, g_p - pt * g_t / tt
    first = _positive(aa - at * at / tt, aa)
    link = (ap - at * pt / tt) / first
    second = _positive(pp - pt * pt / tt - link * link * first, pp)

    down, up = -point[1], MAX_PULL - point[1]
    d_p = min(max((g_p - link * g_a) / second, down), up)
    d_a = g_a / first - link * d_p
    if d_a < lowest - point[0]:
        d_a = lowest - point[0]
        d_p = min(max((g_p - first * link * d_a) / (first * link * link + second), down), up)
    return d_a, d_p, (g_t - at * d_a - pt * d_p) / tt


@kernel
def _is_finite(expansion: Floats) -> bool:
    total = 0.0
    for j in range(len(expansion)):
        total += expansion[j]
    return math.isfinite(total)


@kernel
def maximise(
    states: Floats, steps: Floats, point: Point, gaussian: bool, reserve: float, here: Floats
) -> tuple[Point, bool]:
    """Climb from ``point``, whose expansion is kept in ``here``; say if it reached the top."""
    lowest = -math.inf if gaussian else 0.0
    for _ in range(_MAX_ITERATIONS):
        d_a, d_p, d_t = _direction(here, point, lowest)
        value, gain = here[0], here[1] * d_a + here[2] * d_p + here[3] * d_t
        if not math.isfinite(gain):
            break
        length = min(1.0, 2 / abs(d_t))
        while True:
            pull = point[1] + length * d_p
            pull = MAX_PULL if pull > MAX_PULL - 1e-15 else pull
            trial = point[0] + length * d_a, pull, point[2] + length * d_t
            expand(states, steps, trial, gaussian, reserve, here)
            needed = -_TRUSTED_GAIN if gain < _TRUSTED_GAIN else 1e-4 * length * gain
            if _is_finite(here) and here[0] - value >= needed:
                break
            length /= 3
            if length < 1e-30:
                expand(states, steps, point, gaussian, reserve, here)
                return point, False
        point = trial
        if gain < _FINAL_GAIN:
            return point, True
    return point, False
