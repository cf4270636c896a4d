"""The loops of the square-root filter and smoother. A root U of P has P = U'U."""

import math

import numpy as np

from ..arrays import Floats, kernel

# A variance this far below the terms that were added to make it is rounding error.
_NO_VARIANCE = 1e-22
_NO_PIVOT = 1e-13
_TINY = 1e-300
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def factorise(covariances: Floats, roots: Floats) -> None:
    """Pivoted Cholesky into zeroed ``roots``: a singular matrix leaves rows of exact zeros."""
    n = covariances.shape[1]
    left = np.empty(n)
    for k in range(len(covariances)):
        matrix, root = covariances[k], roots[k]
        for j in range(n):
            left[j] = 1.0 if matrix[j, j] > 0.0 else 0.0
        for row in range(n):
            best = 0.0
            for j in range(n):
                best = max(best, left[j])
            if best <= _NO_PIVOT:
                break
            # The first good pivot keeps the root nearly triangular, which speeds up the QR.
            pivot = 0
            while left[pivot] < 0.1 * best:
                pivot += 1
            size = math.sqrt(left[pivot] * matrix[pivot, pivot])
            root[row, pivot] = size
            left[pivot] = 0.0
            for j in range(n):
                if left[j] != 0.0:
                    value = matrix[pivot, j]
                    for i in range(row):
                        value -= root[i, pivot] * root[i, j]
                    root[row, j] = value / size
                    left[j] -= root[row, j] ** 2 / matrix[j, j]


@kernel
def _reflect(work: Floats, row: int, column: int, width: int, floor: float, sums: Floats) -> bool:
    """Zero a column below ``row`` by a Householder reflection; False if nothing is left in it."""
    height = len(work)
    # Unsigned indices spare the checks for negative ones, so that the loops vectorise.
    first, end = np.uint64(column), np.uint64(width)
    for j in range(first, end):
        sums[j] = 0.0
    for i in range(np.uint64(row), np.uint64(height)):
        entry = work[i, first]
        if entry != 0.0:
            for j in range(first, end):
                sums[j] += entry * work[i, j]
    if sums[column] <= floor:
        for i in range(row, height):
            work[i, column] = 0.0
        return False
    head = work[row, column]
    inverse = -1.0 / math.copysign(math.sqrt(sums[column]), head)
    scale = 1.0 / (head - sums[column] * inverse)
    for j in range(first, end):
        top = sums[j] * inverse
        sums[j] = (work[row, j] - top) * scale
        work[row, j] = top
    for i in range(np.uint64(row + 1), np.uint64(height)):
        entry = work[i, first]
        if entry != 0.0:
            for j in range(first, end):
                work[i, j] -= entry * sums[j]
            work[i, first] = 0.0
    return True


@kernel
def forward(
    design: Floats,
    moved: Floats,
    carry: Floats,
    offsets: Floats,
    state_roots: Floats,
    observation_roots: Floats,
    observations: Floats,
    predicted: Floats,
    means: Floats,
    roots: Floats,
    densities: Floats,
    links: Floats,
    strains: Floats,
) -> None:
    """Filter x = carry · A x + offset + v, y = C x + w, with one QR a step.

    ``design`` is [C', I] and ``moved`` is A' times it. Inputs that are shorter than the
    observations repeat their last entry; the outputs start zeroed. The rows of the work array
    are independent unit noises (those of w, of the last state and of v), and its columns are
    y, x and, if ``links`` has room, the last state's unit noises, for ``backward``.

    Each value gets its log density given those before it. One that they already determine gets
    instead a positive strain: how far, relatively, it is from where it must be.
    """
    steps, m = observations.shape
    n = len(design)
    both = m + n
    width = both + n if len(links) else both
    work = np.empty((both + n, width))
    sums, expected, floors = np.empty(width), np.empty(both), np.empty(both)
    white, variances = np.empty(m), np.zeros(n)
    for k in range(steps):
        kept = carry[min(k, len(carry) - 1)] if k else 0.0
        at = min(k, len(offsets) - 1)
        q, r = min(k, len(state_roots) - 1), min(k, len(observation_roots) - 1)
        for i in range(both + n):
            for j in range(width):
                work[i, j] = 0.0
        for j in range(both):
            expected[j] = floors[j] = 0.0
        for i in range(m):
            for j in range(m):
                work[i, j] = observation_roots[r, i, j]
                floors[j] += work[i, j] ** 2
        for s in range(n):
            variance = 0.0
            for i in range(n):
                entry = state_roots[q, i, s]
                if entry != 0.0:
                    variance += entry * entry
                    for j in range(both):
                        work[both + i, j] += entry * design[s, j]
                entry = kept * roots[k - 1, i, s]
                if entry != 0.0:
                    for j in range(both):
                        work[m + i, j] += entry * moved[s, j]
            mean, offset, spread = kept * means[k - 1, s], offsets[at, s], kept**2 * variances[s]
            for j in range(both):
                expected[j] += mean * moved[s, j] + offset * design[s, j]
                floors[j] += spread * moved[s, j] ** 2 + variance * design[s, j] ** 2
        for i in range(width - both):
            work[m + i, both + i] = 1.0

        rank = int(np.int64(0))  # a literal would compile the helpers twice
        for j in range(m):
            surprise = observations[k, j] - expected[j]
            if math.isnan(observations[k, j]):
                continue
            for i in range(rank):
                surprise -= work[i, j] * white[i]
            if _reflect(work, rank, j, width, _NO_VARIANCE * floors[j], sums):
                white[rank] = surprise / work[rank, j]
                spread = math.log(abs(work[rank, j]))
                densities[k, j] = -_HALF_LOG_TWO_PI - spread - white[rank] ** 2 / 2
                rank += 1
                continue
            size = math.sqrt(floors[j]) + _TINY
            for s in range(n):
                size += abs(design[s, j] * expected[m + s])
            strains[k, j] = abs(surprise) / size + _TINY

        for s in range(n):
            floor = float(_NO_VARIANCE * floors[m + s])
            _reflect(work, rank + s, m + s, width, floor, sums)
            predicted[k, s] = means[k, s] = expected[m + s]
            for i in range(rank):
                means[k, s] += work[i, m + s] * white[i]
            variances[s] = 0.0
            for i in range(s + 1):
                variances[s] += work[rank + i, m + s] ** 2
            for i in range(s + 1 if variances[s] > floor else 0):
                roots[k, i, s] = work[rank + i, m + s]
        if len(links):
            _link(work, white, rank, links[k])


@kernel
def _link(work: Floats, white: Floats, rank: int, link: Floats) -> None:
    """The last state's unit noises given this state's: gain, covariance and, last, the shift."""
    n = link.shape[1]
    first = np.uint64(work.shape[1] - n)
    for i in range(rank):
        for j in range(np.uint64(n)):
            link[2 * n, j] += white[i] * work[i, first + j]
    for i in range(n):
        for j in range(np.uint64(n)):
            link[i, j] = work[rank + i, first + j]
    for i in range(rank + n, len(work)):
        for s in range(np.uint64(n)):
            entry = work[i, first + s]
            for j in range(np.uint64(n)):
                link[np.uint64(n) + s, j] += entry * work[i, first + j]


@kernel
def backward(links: Floats, means: Floats, covariances: Floats, lagged: Floats) -> None:
    """Smooth each state's unit noises into zeroed outputs.

    The gains are blocks of orthogonal matrices, so nothing is inverted, no covariance is
    subtracted, and errors cannot grow on the way back.
    """
    steps, n = means.shape
    for i in range(n):
        covariances[steps - 1, i, i] = 1.0
    for k in range(steps - 1, 0, -1):
        for i in range(n):
            means[k - 1, i] = links[k, 2 * n, i]
            for j in range(n):
                covariances[k - 1, i, j] = links[k, n + i, j]
                means[k - 1, i] += means[k, j] * links[k, j, i]
                entry = covariances[k, i, j]
                for s in range(n):
                    lagged[k - 1, i, s] += entry * links[k, j, s]
        for s in range(n):
            for i in range(n):
                entry = links[k, s, i]
                for j in range(n):
                    covariances[k - 1, i, j] += entry * lagged[k - 1, s, j]
