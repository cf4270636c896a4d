"""Growable arrays, for tables that gain a row with each new issuer or bond."""

from typing import TypeVar

import numpy as np

_Array = TypeVar("_Array", bound=np.ndarray)


def copy_of(records: _Array) -> _Array:
    """numpy's own ``copy`` goes through records field by field, at ten times the cost."""
    return records.take(np.arange(len(records)))  # pyright: ignore[reportReturnType]


def with_room(array: _Array, rows: int) -> _Array:
    """``array`` if it has at least ``rows`` rows, or else a longer copy padded with zeros."""
    if len(array) >= rows:
        return array
    longer = np.zeros((rows + rows // 2, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer  # pyright: ignore[reportReturnType]
