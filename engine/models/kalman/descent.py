"""The M-step for a matrix of probabilities, which has no closed form once none may be negative."""

import numpy as np

from ..arrays import Floats, kernel

_LEAST = 0.01  # of its prior value: what the prior allows stays possible
_SWEEPS = 10
_TRUSTED = 1.5  # the factor by which scoring may change a probability at a time


@kernel
def descend(
    start: Floats,
    centre: Floats,
    weight: float,
    own: Floats,
    precision: Floats,
    slope: Floats,
    shares: Floats,
    count: float,
    misfit: Floats,
) -> Floats:
    """Least squares from ``start``, held towards ``centre`` by a chi-square penalty.

    ``own`` is the regressor's second moment and ``slope`` the gradient of half the squares.
    Each move trades between staying and one other grade, as far as is best, so that rows keep
    summing to one and the fit never worsens.

    Noise that the matrix implies at ``shares`` must also fit the ``count`` residuals: ``misfit``
    is the gradient of ln L in that noise, and is followed by Fisher scoring. Other noise has a
    ``count`` of zero. Both gradients are overwritten.
    """
    n = len(start)
    matrix = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            matrix[i, j] = start[i, j]
    trade, middle, sharp = np.empty(n), np.empty(n), np.empty(n)
    for visit in range(_SWEEPS * n * n):
        i, j = visit // n % n, visit % n
        if j == i or centre[i, j] == 0.0:
            continue
        for a in range(n):
            trade[a] = precision[j, a] - precision[i, a]
        gain = slope[i, i] - slope[i, j]
        gain -= weight * (matrix[i, j] / centre[i, j] - matrix[i, i] / centre[i, i])
        bend = weight * (1 / centre[i, j] + 1 / centre[i, i]) + own[i, i] * (trade[j] - trade[i])
        if count:
            # With d the trade, a unit of it adds shares[i] (d middle' + middle d') to the noise.
            size = 0.0
            for a in range(n):
                middle[a] = -start[i, a]
            middle[i] += 0.5
            middle[j] += 0.5
            for a in range(n):
                sharp[a] = 0.0
                for b in range(n):
                    sharp[a] += precision[a, b] * middle[b]
                size += sharp[a] * middle[a]
                gain += 2 * shares[i] * (misfit[j, a] - misfit[i, a]) * middle[a]
            overlap = sharp[j] - sharp[i]
            bend += count * shares[i] ** 2 * ((trade[j] - trade[i]) * size + overlap**2)
        step = gain / bend
        if count:
            step = min(step, start[i, j] * _TRUSTED - matrix[i, j])
            step = max(step, start[i, j] / _TRUSTED - matrix[i, j])
        step = max(step, _LEAST * centre[i, j] - matrix[i, j])
        step = min(step, matrix[i, i] - _LEAST * centre[i, i])
        matrix[i, j] += step
        matrix[i, i] -= step
        for a in range(n):
            moved = step * own[i, a]
            for b in range(n):
                slope[a, b] += moved * trade[b]
        if count:
            moved = step * shares[i] * count / 2
            for a in range(n):
                for b in range(n):
                    misfit[a, b] -= moved * (trade[a] * sharp[b] + sharp[a] * trade[b])
    return matrix
