"""A number type for compiled code that holds eight values, one in each lane of the processor's vectors.

A kernel written for it reads like scalar physics, and is vectorised by construction rather than at the
compiler's discretion. LLVM maps it to whatever the processor has: one AVX-512 register, two of AVX2 or four
of NEON. Arithmetic mixes it freely with scalars. A comparison gives a mask, which ``where`` uses in place
of a branch. None of these functions can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

# Callers do not pass the typing context that these functions declare, so their declared types would mislead.
intrinsic: Any = extending.intrinsic

WIDTH = 8

# For annotations: the type exists only inside compiled code.
Lanes = Any

# LLVM's instruction for each of Python's operators.
ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}

_VALUES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("LaneMask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VALUES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def in_every_lane(builder: Any, scalar: Any, width: int) -> Any:
    """The LLVM vector that repeats a scalar."""
    first = builder.insert_element(ir.VectorType(scalar.type, width)(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each scalar copied into every lane."""
    result = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if isinstance(kind, types.Number):
            value = in_every_lane(builder, context.cast(builder, value, kind, types.float64), WIDTH)
        result.append(value)
    return result


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(
        builder, *_widened(context, builder, signature, arguments)
    )


def _define(operation: Any, operands: list[tuple[Any, ...]], result: Any, emit: Callable[..., Any]) -> None:
    def result_for(*given: Any) -> Any:
        kinds = tuple(types.Number if isinstance(kind, types.Number) else type(kind) for kind in given)
        return result if kinds in operands else None

    typer = (lambda a: result_for(a)) if len(operands[0]) == 1 else (lambda a, b: result_for(a, b))
    type_callable(operation)(lambda context: typer)
    for kinds in operands:
        lower_builtin(operation, *kinds)(_lowering(emit))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, arguments)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


_MIXED: list[tuple[Any, ...]] = [
    (_LanesType, _LanesType),
    (_LanesType, types.Number),
    (types.Number, _LanesType),
]
for _name, _instruction in ARITHMETIC.items():
    _define(getattr(operator, _name), _MIXED, _lanes, _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _MIXED, _lanes, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _MIXED, _mask, _comparison(_symbol))
_define(operator.neg, [(_LanesType,)], _lanes, lambda builder, a: builder.fneg(a))
_define(abs, [(_LanesType,)], _lanes, lambda builder, a: _call(builder, "fabs", _VALUES, a))
_define(operator.and_, [(_MaskType, _MaskType)], _mask, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, [(_MaskType, _MaskType)], _mask, lambda builder, a, b: builder.or_(a, b))
_define(operator.xor, [(_MaskType, _MaskType)], _mask, lambda builder, a, b: builder.xor(a, b))
_define(operator.invert, [(_MaskType,)], _mask, lambda builder, a: builder.xor(a, _FLAGS([1] * WIDTH)))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One value in every lane."""
    return _lanes(value), _lowering(lambda builder, a: a)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """``yes`` in the lanes where the mask is set, and ``no`` in the others."""
    return _lanes(mask, yes, no), _lowering(lambda builder, *arguments: builder.select(*arguments))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger value in each lane."""
    return _lanes(a, b), _lowering(_choice(">"))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane."""
    return _lanes(a, b), _lowering(_choice("<"))


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """The square root in each lane."""
    return _lanes(a), _lowering(lambda builder, a: _call(builder, "sqrt", _VALUES, a))


@intrinsic
def floor(typing: Any, a: Any) -> Any:
    """Each lane rounded down."""
    return _lanes(a), _lowering(lambda builder, a: _call(builder, "floor", _VALUES, a))


@intrinsic
def largest(typing: Any, a: Any) -> Any:
    """The largest value of all lanes, NaN aside."""
    return types.float64(a), _lowering(lambda builder, a: _call(builder, "vector.reduce.fmax", a.type.element, a))


@intrinsic
def smallest(typing: Any, a: Any) -> Any:
    """The smallest value of all lanes, NaN aside."""
    return types.float64(a), _lowering(lambda builder, a: _call(builder, "vector.reduce.fmin", a.type.element, a))


@intrinsic
def middle(typing: Any, a: Any) -> Any:
    """The value in lane ``WIDTH // 2``."""
    return types.float64(a), _lowering(lambda builder, a: builder.extract_element(a, ir.IntType(32)(WIDTH // 2)))


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether the mask is set in at least one lane."""
    bits = ir.IntType(WIDTH)
    return types.boolean(mask), _lowering(
        lambda builder, mask: builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))
    )


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2))
    pointer = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(pointer, _VALUES.as_pointer())


def _is_table(kind: Any) -> bool:
    return kind.ndim == 2 and kind.layout == "C" and kind.dtype == types.float64


@intrinsic
def load(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """``table[row, column : column + WIDTH]``. The caller pads the rows: bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_lanes(table, row, column), emit) if _is_table(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, column: Any, values: Any) -> Any:
    """The reverse of ``load``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(table, row, column, _lanes), emit) if _is_table(table) else None
