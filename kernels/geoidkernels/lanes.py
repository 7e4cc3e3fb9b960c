"""Explicit SIMD for Numba: a value that holds 64 bytes of floats, 16 single or 8 double.

The terrain sums run over rows too short for the compiler's own vectoriser, and the Legendre recursion must stay in
registers. These values are LLVM vectors, which become AVX-512, AVX2 or NEON instructions as the machine allows.
Arithmetic and comparisons work lane by lane, and a scalar operand takes the type of the lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any  # for annotations
SINGLES, DOUBLES = 16, 8
_FLAGS = ("contract", "nsz")
_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _of(dtype: Any) -> _Lanes:
    return _Lanes(dtype, 512 // dtype.bitwidth)


def _among(*operands: Any) -> Any:
    return next((operand for operand in operands if isinstance(operand, _Lanes)), None)


def _spread(context: Any, builder: Any, value: Any, source: Any, target: _Lanes) -> Any:
    if isinstance(source, _Lanes):
        return value
    empty = context.get_value_type(target)(ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, source, target.dtype), _INT(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT, target.count)(None))


def _call(builder: Any, name: str, value: Any, flags: tuple[str, ...] = ()) -> Any:
    suffix = f"v{value.type.count}{value.type.element.intrinsic_name}"
    signature = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value], fastmath=flags)


def _binary(function: Any, emit: Callable[[Any, Any, Any], Any], compares: bool = False) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            lanes = _among(left, right)
            if lanes is None or not all(side == lanes or isinstance(side, types.Number) for side in (left, right)):
                return None
            return _Lanes(types.boolean, lanes.count) if compares else lanes

        return result

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _among(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, source, lanes) for value, source in pairs))

    for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *operands)(lower)


def _arithmetic(name: str, code: str) -> None:
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        _binary(function, lambda builder, a, b: getattr(builder, code)(a, b, flags=_FLAGS))


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _arithmetic(_name, _code)
_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba intrinsic, which kernels call without the definition's first argument."""
    return intrinsic(definition)


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    start = builder.gep(context.make_array(array)(context, builder, value).data, [index])
    return builder.bitcast(start, context.get_value_type(_of(array.dtype)).as_pointer())


@_instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at a flat index of a contiguous array. Nothing checks the bounds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _of(array.dtype)(array, types.intp), emit


@_instruction
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.none(array, types.intp, _of(array.dtype)), emit


@_instruction
def interpolated(typing: Any, pairs: Any, places: Any) -> Any:
    """Two tables at each lane's own flat place, linearly between their entries. Nothing checks the bounds.

    pairs: contiguous singles, with the two along the last axis. So one load fetches all that a lane needs.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def pick(one: Any, other: Any, lanes: range) -> Any:
            return builder.shuffle_vector(one, other, ir.VectorType(_INT, len(lanes))(list(lanes)))

        start, kind = context.make_array(pairs)(context, builder, values[0]).data, values[1].type
        whole, four = builder.fptosi(values[1], ir.VectorType(_INT, DOUBLES)), ir.VectorType(ir.FloatType(), 4)
        offsets = (builder.shl(builder.extract_element(whole, _INT(lane)), _INT(1)) for lane in range(DOUBLES))
        parts = [builder.load(builder.bitcast(builder.gep(start, [at]), four.as_pointer()), align=4) for at in offsets]
        while len(parts) > 2:
            parts = [pick(parts[k], parts[k + 1], range(2 * parts[k].type.count)) for k in range(0, len(parts), 2)]
        ends = [builder.fpext(pick(parts[0], parts[1], range(k, 4 * DOUBLES, 4)), kind) for k in range(4)]
        share = builder.fsub(values[1], builder.sitofp(whole, kind))
        steps = [builder.fmul(share, builder.fsub(ends[k + 2], ends[k]), flags=_FLAGS) for k in (0, 1)]
        found = [builder.fadd(ends[k], steps[k], flags=_FLAGS) for k in (0, 1)]
        return context.make_tuple(builder, signature.return_type, found)

    return (types.UniTuple(places, 2)(pairs, places), emit) if pairs.dtype == types.float32 else None


@_instruction
def spread(typing: Any, scalar: Any) -> Any:
    """A single or a double in every lane."""
    lanes = _of(scalar)
    return lanes(scalar), lambda context, builder, _, values: _spread(context, builder, values[0], scalar, lanes)


@_instruction
def ramp(typing: Any, scalar: Any) -> Any:
    """The scalar, the scalar + 1, and so on."""
    lanes = _of(scalar)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = context.get_value_type(lanes)([float(lane) for lane in range(lanes.count)])
        return builder.fadd(_spread(context, builder, values[0], scalar, lanes), steps)

    return lanes(scalar), emit


@_instruction
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    lanes = _among(chosen, otherwise) or _of(types.float32 if condition.count == SINGLES else types.float64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = (_spread(context, builder, values[k], signature.args[k], lanes) for k in (1, 2))
        return builder.select(values[0], *sides)

    return lanes(condition, chosen, otherwise), emit


@_instruction
def anywhere(typing: Any, condition: Any) -> Any:
    """Whether a comparison holds in any lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(condition.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), emit


@_instruction
def root(typing: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


@_instruction
def inverse_root(typing: Any, lanes: Any) -> Any:
    """1/√x of positive, normal numbers. For singles the processor may refine an estimate, which spares its divider."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = values[0].type([1.0] * lanes.count)
        return builder.fdiv(one, _call(builder, "sqrt", values[0], ("fast",)), flags=("fast",))

    return lanes(lanes), emit


@_instruction
def magnitude(typing: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda context, builder, _, values: _call(builder, "fabs", values[0])


@_instruction
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, count = values[0], lanes.count
        while count > 1:
            count //= 2
            picks = (ir.VectorType(_INT, count)(list(range(start, start + count))) for start in (0, count))
            value = builder.fadd(*[builder.shuffle_vector(value, value, pick) for pick in picks])
        return builder.extract_element(value, _INT(0))

    return lanes.dtype(lanes), emit


@_instruction
def split(typing: Any, lanes: Any) -> Any:
    """Mantissa in [√½, √2) and binary exponent of positive, normal numbers."""
    bits = lanes.dtype.bitwidth
    digits, half_root = (23, 0x3F3504F3) if bits == 32 else (52, 0x3FE6A09E667F3BCD)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(ir.IntType(bits), lanes.count)
        raw, shift = builder.bitcast(values[0], integers), integers([digits] * lanes.count)
        exponent = builder.ashr(builder.sub(raw, integers([half_root] * lanes.count)), shift)
        mantissa = builder.bitcast(builder.sub(raw, builder.shl(exponent, shift)), values[0].type)
        narrow = builder.trunc(exponent, ir.VectorType(_INT, lanes.count))
        return context.make_tuple(builder, signature.return_type, [mantissa, builder.sitofp(narrow, values[0].type)])

    return types.UniTuple(lanes, 2)(lanes), emit
