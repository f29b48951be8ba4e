"""Arithmetic on packs, as `packs` states it."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    lower_cast,
)

from nshyd.compiled import packs
from nshyd.compiled.lowering.kinds import (
    F64,
    I64,
    MASK,
    PACK,
    MaskType,
    PackType,
    intrinsic,
    primitive,
    splat,
    vector,
)


@lower_cast(types.Number, PackType)
def _broadcast(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return splat(builder, context.cast(builder, value, given, types.float64))


@lower_cast(types.Boolean, MaskType)
def _broadcast_flag(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return splat(builder, value)


@lower_cast(types.IntegerLiteral, PackType)
def _broadcast_literal(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return splat(builder, F64(given.literal_value))


_ARITHMETIC = {
    **dict.fromkeys([operator.add, operator.iadd], "fadd"),
    **dict.fromkeys([operator.sub, operator.isub], "fsub"),
    **dict.fromkeys([operator.mul, operator.imul], "fmul"),
    **dict.fromkeys([operator.truediv, operator.itruediv], "fdiv"),
}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}


@primitive(*_ARITHMETIC, *_COMPARISONS, packs.maximum)
def _binary(function: Any, *kinds: Any) -> Any:
    common = PACK if PACK in kinds else types.float64

    def generate(context: Any, builder: Any, *values: Any) -> Any:
        a, b = (context.cast(builder, value, kind, common) for value, kind in zip(values, kinds, strict=True))
        if function in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[function])(a, b, flags=["contract"])
        if function in _COMPARISONS:
            return builder.fcmp_ordered(_COMPARISONS[function], a, b)
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    if common == PACK or function is packs.maximum:
        return MASK if function in _COMPARISONS else common, generate
    return None


@primitive(operator.and_, operator.or_)
def _combine(function: Any, *kinds: Any) -> Any:
    name = "and_" if function is operator.and_ else "or_"
    return (
        (MASK, lambda context, builder, a, b: getattr(builder, name)(a, b)) if set(kinds) == {MASK} else None
    )


@primitive(abs, operator.neg)
def _unary(function: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, pack: Any) -> Any:
        return (
            intrinsic(builder, "llvm.fabs.v8f64", pack.type, pack) if function is abs else builder.fneg(pack)
        )

    return (PACK, generate) if kind == PACK else None


@primitive(packs.where)
def _where(_: Any, condition: Any, *kinds: Any) -> Any:
    common = PACK if condition == MASK or PACK in kinds else types.float64

    def generate(context: Any, builder: Any, mask: Any, *values: Any) -> Any:
        return builder.select(
            mask, *(context.cast(builder, v, k, common) for v, k in zip(values, kinds, strict=True))
        )

    return common, generate


@primitive(packs.any_of)
def _any_of(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, mask: Any) -> Any:
        return intrinsic(builder, "llvm.vector.reduce.or.v8i1", ir.IntType(1), mask) if kind == MASK else mask

    return types.boolean, generate


@primitive(packs.total, packs.largest, packs.across, packs.largest_across)
def _reduce(function: Any, *kinds: Any) -> Any:
    is_kept = kinds[-1] != PACK or (len(kinds) == 2 and kinds[0].stored == PACK)

    def generate(context: Any, builder: Any, *values: Any) -> Any:
        if is_kept:
            return values[-1]
        if function in (packs.total, packs.across):
            return intrinsic(
                builder, "llvm.vector.reduce.fadd.v8f64", F64, F64(0), values[-1], fastmath=["reassoc"]
            )
        return intrinsic(builder, "llvm.vector.reduce.fmax.v8f64", F64, values[-1])

    return kinds[-1] if is_kept else types.float64, generate


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@primitive(packs.split_float)
def _split_float(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, pack: Any) -> Any:
        def whole(number: int) -> Any:
            return splat(builder, I64(number))

        # Adding this carries into the exponent exactly when the mantissa reaches √2.
        shifted = builder.add(builder.bitcast(pack, vector(I64)), whole(_bits(1.0) - _bits(0.5**0.5)))
        mantissa = builder.add(builder.and_(shifted, whole(2**52 - 1)), whole(_bits(0.5**0.5)))
        biased = builder.bitcast(
            builder.or_(builder.lshr(shifted, whole(52)), whole(_bits(2.0**52))), pack.type
        )
        exponent = builder.fsub(biased, splat(builder, F64(2.0**52 + 1023)))
        return cgutils.pack_array(builder, [builder.bitcast(mantissa, pack.type), exponent])

    return types.UniTuple(PACK, 2), generate


@primitive(packs.nearest_power_of_two)
def _nearest_power_of_two(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, pack: Any) -> Any:
        # Past 2⁵² a float has no fraction, so the sum rounds and leaves the biased exponent in its low bits.
        offset = splat(builder, F64(2.0**52 + 1023))
        rounded = builder.fadd(pack, offset)
        power = builder.shl(builder.bitcast(rounded, vector(I64)), splat(builder, I64(52)))
        return cgutils.pack_array(builder, [builder.fsub(rounded, offset), builder.bitcast(power, pack.type)])

    return types.UniTuple(PACK, 2), generate
