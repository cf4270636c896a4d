"""Keeps shares and their bands within [0, 1], which a Gaussian filter does not."""

import math

import numpy as np

from ..arrays import Floats, kernel

_NORMAL_95 = 1.959963984540054
_NO_VARIANCE = 1e-12


@kernel
def bound(means: Floats, covariances: Floats, shares: Floats, lower: Floats, upper: Floats) -> None:
    """Condition on each negative share being zero, the worst first; then add the 95% band.

    What is owed thus comes from the grades that are in doubt, not from one that is known.
    """
    steps, n = means.shape
    left, pull = np.empty((n, n)), np.empty(n)
    for k in range(steps):
        scale = 0.0
        for i in range(n):
            shares[k, i] = means[k, i]
            scale += covariances[k, i, i]
            for j in range(n):
                left[i, j] = covariances[k, i, j]
        for _ in range(n):
            worst, owed = -1, 0.0
            for i in range(n):
                if shares[k, i] < owed and left[i, i] > _NO_VARIANCE * scale:
                    worst, owed = i, shares[k, i]
            if worst < 0:
                break
            for i in range(n):
                pull[i] = left[i, worst]
            for i in range(n):
                shares[k, i] -= pull[i] / pull[worst] * owed
                for j in range(n):
                    left[i, j] -= pull[i] / pull[worst] * pull[j]
        total = 0.0
        for i in range(n):
            shares[k, i] = max(shares[k, i], 0.0)
            total += shares[k, i]
        for i in range(n):
            shares[k, i] /= total
            reach = _NORMAL_95 * math.sqrt(max(covariances[k, i, i], 0.0))
            lower[k, i] = max(shares[k, i] - reach, 0.0)
            upper[k, i] = min(shares[k, i] + reach, 1.0)
