"""SIMD vectors of eight floats, for use inside kernels.

The compiler will not vectorise a sum, since that would reorder it, and the loops that it does
vectorise take longer to set up than a row of 8 or 22 states takes to compute. These functions
compile to LLVM vector instructions, on any processor. Their Python bodies define what they do, and
run when numba is switched off.

Vectors support ``+``, ``-``, ``*``, ``abs`` and ``<=``; the masks that ``<=`` gives support ``&``.
As in all kernels, bounds are checked only under NUMBA_BOUNDSCHECK.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .arrays import Floats

LANES = 8
Vector = Floats
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


def padded(size: int) -> int:
    """``size`` rounded up to a multiple of ``LANES``."""
    return -(-size // LANES) * LANES


def load(array: Floats, at: tuple[Any, ...]) -> Vector:
    """The ``LANES`` floats from index ``at`` along the last axis of a C-ordered array."""
    return array[at[:-1]][at[-1] : at[-1] + LANES].copy()


def store(array: Floats, at: tuple[Any, ...], vector: Vector) -> None:
    array[at[:-1]][at[-1] : at[-1] + LANES] = vector


def broadcast(value: float) -> Vector:
    """A vector with ``value`` in every lane."""
    return np.full(LANES, value)


def masked(mask: Any, vector: Vector) -> Vector:
    """``vector``, with zero in the lanes where ``mask`` is false."""
    return np.where(mask, vector, 0.0)


def lesser(one: Vector, other: Vector) -> Vector:
    """In each lane; ``other`` if either is NaN."""
    return np.where(one < other, one, other)


def greater(one: Vector, other: Vector) -> Vector:
    """In each lane; ``other`` if either is NaN."""
    return np.where(one > other, one, other)


def total(vector: Vector) -> float:
    """The sum of the lanes, added by halves as the compiled version does."""
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return float(vector[0])


class _VectorType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_VECTOR, _MASK, _LLVM_MASK = (
    _VectorType("vector"),
    _MaskType("mask"),
    ir.VectorType(ir.IntType(1), LANES),
)
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR)
)
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_MASK))


def _is_c_array(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.layout) == (types.float64, "C")


type_callable(load)(lambda _: lambda array, at: _VECTOR if _is_c_array(array) else None)
type_callable(store)(lambda _: lambda array, at, vector: types.none if _is_c_array(array) else None)
type_callable(broadcast)(lambda _: lambda value: _VECTOR)
type_callable(masked)(lambda _: lambda mask, vector: _VECTOR)
type_callable(abs)(lambda _: lambda vector: _VECTOR if vector == _VECTOR else None)
type_callable(total)(lambda _: lambda vector: types.float64)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, places = signature.args[:2]
    at = [
        context.cast(builder, index, place, types.intp)
        for index, place in zip(cgutils.unpack_tuple(builder, values[1]), places, strict=True)
    ]
    array = context.make_array(kind)(context, builder, values[0])
    if context.enable_boundscheck:
        last = builder.add(at[-1], at[-1].type(LANES - 1))
        for index in (at, [*at[:-1], last]):
            cgutils.get_item_pointer(context, builder, kind, array, index, boundscheck=True)
    first = cgutils.get_item_pointer(context, builder, kind, array, at)
    return builder.bitcast(first, _LLVM_VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


@lower_builtin(load, types.Array, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@lower_builtin(store, types.Array, types.BaseTuple, _VectorType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@lower_builtin(broadcast, types.float64)
def _broadcast(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = builder.insert_element(_LLVM_VECTOR(None), values[0], _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


@lower_builtin(masked, _MaskType, _VectorType)
def _masked(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(*values, _LLVM_VECTOR(None))


@lower_builtin(abs, _VectorType)
def _abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64")
    return builder.call(function, values)


@lower_builtin(total, _VectorType)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector, size = values[0], LANES
    while size := size // 2:
        halves = (_shuffle(builder, vector, [*range(at, at + size)]) for at in (0, size))
        vector = builder.fadd(*halves)
    return builder.extract_element(vector, _INDEX(0))


def _binary(
    operation: Any, given: types.Type, result: types.Type, emit: Callable[..., Any]
) -> None:
    type_callable(operation)(lambda _: lambda a, b: result if a == b == given else None)
    lower = lower_builtin(operation, type(given), type(given))
    lower(lambda context, builder, signature, values: emit(builder, *values))


_binary(operator.add, _VECTOR, _VECTOR, ir.IRBuilder.fadd)
_binary(operator.iadd, _VECTOR, _VECTOR, ir.IRBuilder.fadd)
_binary(operator.sub, _VECTOR, _VECTOR, ir.IRBuilder.fsub)
_binary(operator.mul, _VECTOR, _VECTOR, ir.IRBuilder.fmul)
_binary(operator.le, _VECTOR, _MASK, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_binary(lesser, _VECTOR, _VECTOR, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_binary(greater, _VECTOR, _VECTOR, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_binary(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)
