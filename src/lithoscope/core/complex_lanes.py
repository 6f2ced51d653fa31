"""Complex numbers in vector lanes. They add, multiply and divide with each other, real lanes and scalars."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import models, register_model

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit
from lithoscope.core.lanes import (
    _VALUES,
    Lanes,
    _define,
    _lanes,
    _LanesType,
    _lowering,
    intrinsic,
    load,
    store,
)

_PAIR = ir.LiteralStructType([_VALUES, _VALUES])
_FUSED = ("contract",)


class _ComplexLanesType(types.Type):
    pass


_complex = _ComplexLanesType("ComplexLanes")
register_model(_ComplexLanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _every(value: float) -> Any:
    return _VALUES([value] * _VALUES.count)


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imaginary, 1)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    if value.type == _PAIR:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    # Minus zero, because adding it changes nothing and so costs nothing.
    return value, _every(-0.0)


def _by_parts(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        pairs = zip(_parts(builder, a), _parts(builder, b), strict=True)
        return _join(builder, *(getattr(builder, instruction)(x, y, flags=_FUSED) for x, y in pairs))

    return emit


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    def times(x: Any, y: Any) -> Any:
        return builder.fmul(x, y, flags=_FUSED)

    if a.type != _PAIR:
        a, b = b, a
    (x, y), (u, v) = _parts(builder, a), _parts(builder, b)
    if b.type != _PAIR:
        return _join(builder, times(x, u), times(y, u))
    real = builder.fsub(times(x, u), times(y, v), flags=_FUSED)
    return _join(builder, real, builder.fadd(times(x, v), times(y, u), flags=_FUSED))


def _divide(builder: Any, a: Any, b: Any) -> Any:
    one = _every(1.0)
    if b.type != _PAIR:
        return _multiply(builder, a, builder.fdiv(one, b))
    u, v = _parts(builder, b)
    scale = builder.fdiv(one, builder.fadd(builder.fmul(u, u), builder.fmul(v, v)))
    return _multiply(builder, a, _multiply(builder, _join(builder, u, builder.fneg(v)), scale))


_MIXED: list[tuple[Any, ...]] = [(_ComplexLanesType, _ComplexLanesType)]
for _other in (_LanesType, types.Number):
    _MIXED += [(_ComplexLanesType, _other), (_other, _ComplexLanesType)]
_define(operator.add, _MIXED, _complex, _by_parts("fadd"))
_define(operator.sub, _MIXED, _complex, _by_parts("fsub"))
_define(operator.mul, _MIXED, _complex, _multiply)
_define(operator.truediv, _MIXED, _complex, _divide)
_define(operator.neg, [(_ComplexLanesType,)], _complex, lambda builder, a: _multiply(builder, a, _every(-1.0)))


@intrinsic
def join(typing: Any, real: Any, imaginary: Any) -> Any:
    """Complex lanes from their two parts, each real lanes or a real scalar."""
    return _complex(real, imaginary), _lowering(_join)


@intrinsic
def real(typing: Any, a: Any) -> Any:
    """The real part in each lane."""
    return _lanes(a), _lowering(lambda builder, a: _parts(builder, a)[0])


@intrinsic
def imaginary(typing: Any, a: Any) -> Any:
    """The imaginary part in each lane."""
    return _lanes(a), _lowering(lambda builder, a: _parts(builder, a)[1])


@jit(inline=True)
def load_complex(table: Array, row: int, column: int) -> Lanes:
    """Like ``load``, with the real parts in ``row`` and the imaginary parts in the next."""
    return join(load(table, row, column), load(table, row + 1, column))


@jit(inline=True)
def store_complex(table: Array, row: int, column: int, values: Lanes) -> None:
    """The reverse of ``load_complex``."""
    store(table, row, column, real(values))
    store(table, row + 1, column, imaginary(values))
