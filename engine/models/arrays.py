"""Array types and the one way kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile, cache on disk and release the GIL.

    No fastmath: reordered sums would let results depend on how events were batched.
    Kernels use plain loops, which compile several times faster than array expressions.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


@kernel
def propagate(weights: Floats, matrix: Floats, out: Floats) -> None:
    """``out = weights @ matrix``, in an order that vectorises and never varies."""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(weights)):
        weight = weights[i]
        if weight != 0.0:
            for j in range(len(out)):
                out[j] += weight * matrix[i, j]
