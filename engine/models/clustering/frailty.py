"""The exact filter of the frailty, and the backward pass that gives its derivatives.

Given the data, Z is a mixture of Gamma(shape + i, rate) over i = 0, 1, ... A default may raise
i by one. A quiet spell replaces the polynomial W(x) of the weights by W(lose + keep x).
"""

import math

import numpy as np

from ..arrays import Floats, Ints, kernel

#: Far beyond real use: 43 years of bankruptcies need about 60 weights.
MOST_WEIGHTS = 512
#: In place of an observed intensity, marks a step that ends with no default.
NO_DEFAULT = -1.0
_TAIL = 1e-16
# Keeps the total positive after any surprise, and the arithmetic clear of subnormal numbers.
_FLOOR = 1e-100
# Unsigned indices need no check for wrap-around, which lets the inner loops vectorise.
_ONE = np.uint64(1)


@kernel
def quiet_spells(gaps: Floats, speed: float, vol: float, rate: float) -> Floats:
    """For each gap: lose, keep, the rate after it, and ln of its factor per unit of shape."""
    spells = np.empty((4, len(gaps)))
    zeta = math.sqrt(speed * speed + 2.0 * vol * vol)
    excess = 2.0 * vol * vol / (zeta + speed)  # zeta - speed, without the cancellation
    for n in range(len(gaps)):
        gone = -math.expm1(-zeta * gaps[n])
        left = 1.0 - gone if gone < 0.5 else math.exp(-zeta * gaps[n])
        spread = rate * vol * vol * gone
        above = rate * (2.0 * zeta - excess * gone) + 2.0 * gone
        below = spread + excess + (zeta + speed) * left
        spells[0, n] = spread / below
        spells[1, n] = 4.0 * zeta * zeta * left * rate / (above * below)
        spells[3, n] = -0.5 * excess * gaps[n] - math.log1p((1.0 / rate - excess / 2) * gone / zeta)
        rate = above / below
        spells[2, n] = rate
    return spells


@kernel
def forward(
    weights: Floats, size: int, spells: Floats, observed: Floats, shape: float, trail: Floats
) -> tuple[Floats, Floats, Ints]:
    """Take the first ``size`` weights through each quiet spell and the default that ends it.

    Returns, for each spell, ln of the chance that frailty caused no default in it, and the
    mean of Z and the number of weights at its end. Those weights go to ``trail``, end to end,
    unless it is empty. ``weights`` has room for MOST_WEIGHTS + 2 and is updated in place.
    """
    steps = len(observed)
    quiet, means, sizes = np.empty(steps), np.empty(steps), np.empty(steps, np.int64)
    used = 0
    for n in range(steps):
        lose, keep, scale = spells[0, n], spells[1, n], 1.0 / spells[2, n]
        weights[size] = 0.0
        for i in range(size - 2, -1, -1):  # Horner's rule
            weights[i] += lose * weights[i + 1]
            for j in range(np.uint64(i + 1), np.uint64(size)):
                weights[j] = keep * weights[j] + lose * weights[j + _ONE]
        if size > MOST_WEIGHTS:
            size = MOST_WEIGHTS
        total = moment = 0.0
        for i in range(size):
            total += weights[i]
            moment += i * weights[i]
        while size > 1 and weights[size - 1] < _TAIL * total:
            size -= 1
        for i in range(size):
            weight = weights[i] / total
            weights[i] = weight if weight > _FLOOR else _FLOOR
        quiet[n] = math.log(total) + shape * spells[3, n]
        means[n] = (shape + moment / total) * scale
        sizes[n] = size
        if len(trail):
            for i in range(size):
                trail[used + i] = weights[i]
            used += size
        if observed[n] != NO_DEFAULT:
            seen, unseen = observed[n] / (observed[n] + means[n]), scale / (observed[n] + means[n])
            weights[size] = 0.0
            for i in range(size, 0, -1):
                weights[i] = seen * weights[i] + unseen * (shape + (i - 1)) * weights[i - 1]
            weights[0] *= seen
            size += 1
    return quiet, means, sizes


@kernel
def backward(trail: Floats, sizes: Ints, spells: Floats, observed: Floats, shape: float) -> Floats:
    """Smooth a forward pass in which every spell but the last ends with a default.

    For each spell: the derivatives of ln L by the observed intensity and by the shape at its
    default, the chance that frailty caused that default, and the mean of i just before it.
    """
    steps = len(sizes)
    found = np.zeros((4, steps))
    future, work = np.zeros(MOST_WEIGHTS + 2), np.zeros(MOST_WEIGHTS + 2)
    used = 0
    for n in range(steps):
        used += sizes[n]
    for n in range(steps - 1, -1, -1):
        size, scale = sizes[n], 1.0 / spells[2, n]
        used -= size
        stay = rise = caused = total = moment = 0.0
        for i in range(size):
            weight = trail[used + i]
            if n == steps - 1:
                work[i] = 1.0
            else:
                raised = (shape + i) * scale * future[i + 1]
                work[i] = observed[n] * future[i] + raised
                stay += weight * future[i]
                rise += weight * future[i + 1]
                caused += weight * raised
            total += weight * work[i]
            moment += i * weight * work[i]
        found[0, n], found[1, n] = stay / total, rise * scale / total
        found[2, n], found[3, n] = caused / total, moment / total
        lose, keep = spells[0, n], spells[1, n]
        before = sizes[n - 1] + 1 if n else 1
        for i in range(before):
            work[i] = work[i] / total if i < size else 0.0
        for i in range(before):  # the transpose of Horner's rule
            future[i] = work[0]
            for j in range(np.uint64(before - 1 - i)):
                work[j] = lose * work[j] + keep * work[j + _ONE]
    return found
