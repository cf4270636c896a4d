"""Arrays that grow."""

from typing import TypeVar

import numpy as np

_Array = TypeVar("_Array", bound=np.ndarray)


def with_room(array: _Array, rows: int) -> _Array:
    """``array``, or if it has fewer rows than that, a longer copy that ends in zeros."""
    if len(array) >= rows:
        return array
    longer = np.zeros((rows + rows // 2, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer  # pyright: ignore[reportReturnType]
