"""Sixteen single-precision lanes: the counterpart of ``lanes`` for work that memory bounds.

Arrays are flat, and offsets count numbers. Bounds are not checked. Nothing here can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from lithoscope.core.lanes import ARITHMETIC, in_every_lane, intrinsic

WIDTH = 16
Lanes = Any

_VALUES = ir.VectorType(ir.FloatType(), WIDTH)
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)


class _SingleLanesType(types.Type):
    pass


_lanes = _SingleLanesType("SingleLanes")
register_model(_SingleLanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VALUES))


def _in_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return value if kind == _lanes else in_every_lane(builder, context.cast(builder, value, kind, types.float32), WIDTH)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        fitting = all(kind == _lanes or isinstance(kind, types.Number) for kind in (a, b))
        return _lanes if fitting and _lanes in (a, b) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (_in_lanes(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True))
        return getattr(builder, instruction)(a, b, flags=("contract",))

    type_callable(operation)(lambda context: typer)
    for kinds in ((_SingleLanesType,) * 2, (_SingleLanesType, types.Number), (types.Number, _SingleLanesType)):
        lower_builtin(operation, *kinds)(emit)


for _name, _instruction in ARITHMETIC.items():
    _define(getattr(operator, _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int, scale: int = 1) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    pointer = builder.gep(array.data, [builder.mul(offset, offset.type(scale))])
    return builder.bitcast(pointer, ir.VectorType(ir.FloatType(), count).as_pointer())


def _is_flat(kind: Any) -> bool:
    return kind.ndim == 1 and kind.layout == "C" and kind.dtype == types.float32


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One value in every lane."""
    return _lanes(value), lambda context, builder, _, arguments: _in_lanes(context, builder, value, arguments[0])


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """``array[offset : offset + WIDTH]``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, WIDTH), align=4)

    return (_lanes(array, offset), emit) if _is_flat(array) else None


@intrinsic
def load_repeated(typing: Any, array: Any, row: Any, tiles: Any) -> Any:
    """A row of ``len(tiles)`` numbers, repeated until the lanes are full. The tuple's length is compiled in."""
    count = tiles.count

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments, count, count), align=4)
        return builder.shuffle_vector(values, values, _PLACES([lane % count for lane in range(WIDTH)]))

    return (_lanes(array, row, tiles), emit) if _is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, offset: Any, values: Any) -> Any:
    """The reverse of ``load``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, WIDTH), align=4)
        return context.get_dummy_value()

    return (types.none(array, offset, _lanes), emit) if _is_flat(array) else None


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at an offset, which may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        address = builder.bitcast(_address(context, builder, signature, arguments, WIDTH), byte)
        # For reading, into the second level, as data.
        hints = number(0), number(2), number(1)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *hints])
        return context.get_dummy_value()

    return (types.none(array, offset), emit) if _is_flat(array) else None
