"""Standard errors from information matrices so small that numpy's calls would be their cost."""

import math

import numpy as np

from ..arrays import Floats, kernel

#: For the trace of the inverse of a matrix with a unit diagonal.
_SINGULAR = 1e11


@kernel
def covariances(
    expected: Floats, outer: Floats, free: int, jacobian: Floats, dilution: float, out: Floats
) -> bool:
    """Fill zeroed ``out`` with rows: BHHH errors, sandwich errors, and the former's correlations.

    Only the first ``free`` parameters count. False if the errors do not exist.
    """
    by_outer, influence = jacobian.copy(), jacobian.copy()
    if not (_divide(by_outer, outer, free) and _divide(influence, expected, free)):
        return False
    size, check = len(jacobian), 0.0
    for p in range(size):
        for i in range(free):
            for j in range(free):
                out[1, p] += influence[p, i] * outer[i, j] * influence[p, j]
            for q in range(p + 1):
                out[2 + p, q] += by_outer[p, i] * jacobian[q, i]
        out[0, p], out[1, p] = math.sqrt(out[2 + p, p]), math.sqrt(out[1, p])
        for q in range(p + 1):
            out[2 + p, q] = out[2 + q, p] = out[2 + p, q] / (out[0, p] * out[0, q])
            check += out[2 + p, q]
        out[2 + p, p] = 1.0
        check += out[0, p] + out[1, p]
    for p in range(size):
        out[0, p] *= dilution
    return math.isfinite(check)


@kernel
def _divide(rows: Floats, matrix: Floats, free: int) -> bool:
    """Multiply ``rows`` by the inverse of a positive definite matrix; False if it is singular.

    It is scaled first, so that units cannot pass for singularity.
    """
    inverse, roots, row = np.empty((free, free)), np.empty(free), np.empty(free)
    for i in range(free):
        roots[i] = math.sqrt(matrix[i, i])
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = matrix[i, j] / (roots[i] * roots[j])
    for k in range(free):  # Gauss-Jordan elimination, in place
        pivot, inverse[k, k] = inverse[k, k], 1.0
        if not pivot > 0.0:
            return False
        for j in range(free):
            inverse[k, j] /= pivot
        for i in range(free):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(free):
                    inverse[i, j] -= factor * inverse[k, j]
    trace = 0.0
    for i in range(free):
        trace += inverse[i, i]
    for p in range(len(rows)):
        for j in range(free):
            row[j], rows[p, j] = rows[p, j] / roots[j], 0.0
        for i in range(free):
            for j in range(free):
                rows[p, j] += row[i] * inverse[i, j] / roots[j]
    return trace < _SINGULAR
