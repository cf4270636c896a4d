"""A five-branch lattice for the Hull-White short rate.

The state is the short rate less today's forward rate, in standard deviations of its own law at
that time. One grid therefore suits an option that expires tomorrow and one that expires in thirty
years. Each step is taken under its own forward measure, where the state's mean and variance and
every zero-coupon price are known in closed form, so the lattice fits any curve with no search.

Values on the nodes are discounted to today along the curve. Times are years from today.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats, kernel
from ...models.simd import LANES, broadcast, load, padded, store
from ..curves.affine_bonds import ShortRate

NODES = 49
ROOM = padded(NODES + 4)
_SPACING = 0.25  # standard deviations, so the grid spans six on each side
_LOWEST = -_SPACING * (NODES // 2)
_STEP_VARIANCE = _SPACING**2 * 2 / 3  # at most; wider steps would need more branches
_DENSITY = np.exp(-0.5 * (_LOWEST + _SPACING * np.arange(NODES)) ** 2)
_WEIGHTS = _DENSITY / _DENSITY.sum()
_ROOT_HALF = math.sqrt(0.5)

FITTED_VOLATILITY = (0.005, 0.02)
FITTED_MEAN_REVERSION = (0.01, 0.10)


class HullWhite(NamedTuple):
    """``volatility`` is normal, from 0 to 0.02: 0.01 is 100 bp a year. ``mean_reversion`` is a
    rate a year, from 0.01 to 1. Both must be floats, or kernels compile again."""

    volatility: float = 0.01
    mean_reversion: float = 0.03


def from_short_rate(model: ShortRate | None) -> HullWhite:
    """The fit's volatility at today's rate and its speed, within bounds; the default if no fit.

    An overnight rate is pinned by policy and jumps at month ends, so its own parameters often say
    that long rates never move. The bounds keep such a fit from wiping out every option's value.
    """
    if model is None or not model.sigma:
        return HullWhite()
    scale = math.sqrt(max(model.rate + model.shift, 0.0)) if model.square_root else 1.0
    return HullWhite(
        float(np.clip(model.sigma * scale, *FITTED_VOLATILITY)),
        float(np.clip(model.kappa, *FITTED_MEAN_REVERSION)),
    )


def fitted_note(model: HullWhite) -> str | None:
    """What to say of a model from ``from_short_rate`` that is not the fit's own."""
    valued = f"Options are valued at a volatility of {model.volatility:g}"
    if model == HullWhite():
        return f"{valued}, as no short rate has a fit."
    if model.volatility in FITTED_VOLATILITY:
        return f"{valued}, as the short rate's is beyond that bound."
    return None


@kernel
def add_payment(model: HullWhite, now: float, due: float, present: float, values: Floats) -> None:
    """Add to ``values`` (NODES,) at ``now`` a payment at ``due``, worth ``present`` today."""
    exposure = _exposure(model, now, due - now)
    value = present * math.exp(-exposure * (_LOWEST + 0.5 * exposure))
    ratio = math.exp(-exposure * _SPACING)
    for node in range(NODES):
        values[node] += value
        value *= ratio


@kernel
def zero_in_state(model: HullWhite, now: float, due: float, state: float) -> float:
    """The value in ``state`` at ``now`` of a payment at ``due``, as a share of its value today."""
    exposure = _exposure(model, now, due - now)
    return math.exp(-exposure * (state + 0.5 * exposure))


@kernel
def zero_put(model: HullWhite, expiry: float, term: float, value: float, strike: float) -> float:
    """A put on a payment due ``term`` after ``expiry``. ``value`` and ``strike`` are present
    values, of that payment and of the price."""
    deviation = max(_exposure(model, expiry, term), 1e-12)
    distance = math.log(value / strike) / deviation
    below = math.erfc((distance - 0.5 * deviation) * _ROOT_HALF)
    return 0.5 * (strike * below - value * math.erfc((distance + 0.5 * deviation) * _ROOT_HALF))


@kernel
def roll_back(model: HullWhite, late: float, early: float, values: Floats, work: Floats) -> None:
    """Take ``values`` (2, NODES) from ``late`` back to ``early`` > 0. ``work`` is (3, ROOM).

    Steps are equal on the clock ln(exp(2at) - 1), so they share one correlation.
    """
    speed = _speed(model)
    clock = math.expm1(2 * speed * late)
    span = math.log(clock / math.expm1(2 * speed * early))
    steps = max(math.ceil(span / _STEP_VARIANCE), 1)
    correlation = math.exp(-0.5 * span / steps)
    variance = (1.0 - correlation**2) / _SPACING**2
    for _ in range(steps):
        clock *= correlation**2
        now = math.log1p(clock) / (2 * speed)
        deviation = model.volatility * math.sqrt(clock / (1.0 + clock) / (2 * speed))
        exposure = _decayed(speed, late - now) * deviation
        for row in range(2):
            work[row, 0] = work[row, 1] = values[row, 0]
            work[row, NODES + 2] = work[row, NODES + 3] = values[row, NODES - 1]
            for node in range(NODES):
                work[row, node + 2] = values[row, node]
        discount = math.exp(-exposure * (_LOWEST + 0.5 * exposure))
        ratio = math.exp(-exposure * _SPACING)
        # By vectors, since each link in a chain of products waits for the one before.
        for node in range(LANES):
            work[2, node] = discount
            discount *= ratio
        discounts, stride = load(work, (2, 0)), broadcast(ratio**LANES)
        for node in range(LANES, NODES, LANES):
            discounts = discounts * stride
            store(work, (2, node), discounts)
        for node in range(NODES):
            state = _LOWEST + _SPACING * node
            drift = (correlation * (state + exposure) - state) / _SPACING
            far_down, down, level, up, far_up = _branches(drift, variance)
            for row in range(2):
                values[row, node] = work[2, node] * (
                    far_down * work[row, node]
                    + down * work[row, node + 1]
                    + level * work[row, node + 2]
                    + up * work[row, node + 3]
                    + far_up * work[row, node + 4]
                )
        late = now


@kernel
def exercise(values: Floats, strike: float, side: float) -> None:
    """Cap ``values`` (NODES,) at ``strike`` for a ``side`` of 1, a call; floor them for -1, a put.

    A sum over nodes misses a kink between two of them by a known amount (Euler-Maclaurin). Putting
    that back stops the price from wobbling as the exercise boundary crosses nodes.
    """
    before = side * (values[0] - strike)
    if before > 0.0:
        values[0] = strike
    for node in range(1, NODES):
        gain = side * (values[node] - strike)
        if gain > 0.0:
            values[node] = strike
        if (gain > 0.0) != (before > 0.0):
            part = before / (before - gain)
            missed = 0.5 * abs(gain - before) * (part * part - part + 1 / 6)
            values[node - 1] -= side * missed * (1.0 - part)
            values[node] -= side * missed * part
        before = gain


@kernel
def present_value(values: Floats) -> float:
    """Of ``values`` (NODES,) at any time: under that time's forward measure the state is normal."""
    total = 0.0
    for node in range(NODES):
        total += _WEIGHTS[node] * values[node]
    return total


@kernel
def _branches(mean: float, variance: float) -> tuple[float, float, float, float, float]:
    """Weights on moves of -2 to 2 nodes with the first four moments of this normal law.

    Three branches are skewed when a step is short, which misprices long bonds. The cost of five
    is that the outer weights of a short step are slightly negative.
    """
    second = mean * mean + variance
    third = mean * (second + 2.0 * variance)
    fourth = mean * third + 3.0 * variance * second
    near, near_tilt = (4.0 * second - fourth) * (1 / 6), (4.0 * mean - third) * (1 / 6)
    far, far_tilt = (fourth - second) * (1 / 24), (third - mean) * (1 / 12)
    level = 1.0 - 2.0 * (near + far)
    return far - far_tilt, near - near_tilt, level, near + near_tilt, far + far_tilt


@kernel
def _exposure(model: HullWhite, now: float, term: float) -> float:
    """The deviation at ``now`` of the log price of a payment due ``term`` later."""
    speed = _speed(model)
    return _decayed(speed, term) * model.volatility * math.sqrt(_decayed(2 * speed, now))


@kernel
def _speed(model: HullWhite) -> float:
    return max(model.mean_reversion, 1e-8)


@kernel
def _decayed(speed: float, years: float) -> float:
    return -math.expm1(-speed * years) / speed
