"""Teach Numba about records, their arrays and packs. Only the process that compiles imports this."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from nshyd.compiled import kernels, packs, records
from nshyd.compiled.sources import CHECKS_BOUNDS

I8, I32, I64, F64 = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
ADDRESS = I8.as_pointer()


def vector(element: Any) -> Any:
    return ir.VectorType(element, packs.WIDTH)


class PackType(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class MaskType(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Boolean) else None


class ArrayType(types.Type):
    def __init__(self, stored: Any, is_fixed: bool = False) -> None:
        self.stored, self.is_fixed = stored, is_fixed
        # Every integer is widened on loading, so that a kernel is compiled for one signature only.
        self.element = types.int64 if isinstance(stored, types.Integer) else stored
        super().__init__(f"{'Fixed' * is_fixed}Array_{stored}")


class CoefficientsType(types.Type):
    """Of a widened record."""


class RecordType(types.Type):
    def __init__(self, cls: type, wide: bool) -> None:
        self.cls, self.wide = cls, wide
        super().__init__(f"{cls.__module__}.{cls.__name__}{'.wide' * wide}")


PACK, MASK, COEFFICIENTS = PackType("Pack"), MaskType("Mask"), CoefficientsType("Coefficients")
register_model(PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, vector(F64)))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, vector(ir.IntType(1))))
register_model(RecordType)(lambda manager, kind: models.PrimitiveModel(manager, kind, ADDRESS))
for _kind in (ArrayType, CoefficientsType):
    register_model(_kind)(
        lambda manager, kind: models.StructModel(
            manager, kind, [("data", types.voidptr), ("size", types.int64)]
        )
    )


def numba_type(kind: Any, wide: bool, is_fixed: bool = False) -> Any:
    if wide and kind == records.Coefficients:
        return COEFFICIENTS
    if kind in records.ARRAY_DTYPES:
        is_pack = wide and kind == records.Values and not is_fixed
        return ArrayType(PACK if is_pack else from_dtype(np.dtype(records.ARRAY_DTYPES[kind])), is_fixed)
    if records.is_struct(kind):
        return RecordType(kind, wide and issubclass(kind, records.Record))
    return {int: types.int64, float: types.float64, bool: types.boolean, records.Callback: types.voidptr}[
        kind
    ]


def primitive(*functions: Any) -> Callable[[Any], None]:
    """Register a typer. Given argument types, it returns the result's type and a code generator, or None."""

    def register(typer: Any) -> None:
        for function in functions:

            class Template(AbstractTemplate):
                key = function
                known: set[Any] = set()  # noqa: RUF012

                def generic(self, arguments: Any, keywords: Any, function: Any = function) -> Any:
                    arguments = tuple(types.unliteral(argument) for argument in arguments)
                    if (typed := typer(function, *arguments)) is None:
                        return None
                    if arguments not in self.known:
                        self.known.add(arguments)
                        lower_builtin(function, *arguments)(lambda c, b, _, values: typed[1](c, b, *values))
                    return typed[0](*arguments)

            infer_global(function)(Template)

    return register


def _intrinsic(builder: Any, name: str, result: Any, *values: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, **flags)


# Records


def _word(builder: Any, record: Any, word: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(record, [I64(8 * word)], inbounds=True), kind.as_pointer())


def _constant_word(builder: Any, record: Any, word: int, kind: Any) -> Any:
    """Kernels never repoint a field, and saying so lets LLVM keep it in a register."""
    value = builder.load(_word(builder, record, word, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:  # type: ignore[override]
        field = records.fields_of(record.cls).get(name)
        return field and numba_type(field.kind, record.wide, field.role is records.Role.FIXED)


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, value: Any, name: str) -> Any:
    field = records.fields_of(record.cls)[name]
    word, kind = field.word, field.kind
    if kind in records.ARRAY_DTYPES:
        parts = [_constant_word(builder, value, word, ADDRESS), _constant_word(builder, value, word + 1, I64)]
        return cgutils.make_anonymous_struct(builder, parts)
    if kind not in (int, float, bool):
        return _constant_word(builder, value, word, ADDRESS)
    number = builder.load(_word(builder, value, word, F64 if kind is float else I64))
    return builder.icmp_signed("!=", number, I64(0)) if kind is bool else number


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    field = records.fields_of(signature.args[0].cls)[name]
    if field.role is records.Role.FIXED:
        raise TypeError(f"{signature.args[0]}.{name} is fixed, so no kernel may set it")
    word, kind = field.word, field.kind
    stored = {float: types.float64, int: types.int64, bool: types.int64}[kind]
    number = context.cast(builder, values[1], signature.args[1], stored)
    builder.store(number, _word(builder, values[0], word, number.type))


# Arrays


def _check_bounds(builder: Any, array: Any, first: Any, end: Any) -> None:
    if CHECKS_BOUNDS:
        size = builder.extract_value(array, 1)
        outside = builder.or_(builder.icmp_signed("<", first, I64(0)), builder.icmp_signed(">", end, size))
        with cgutils.if_unlikely(builder, outside):
            builder.ret(I32(1))


def _element(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any) -> Any:
    data = builder.bitcast(builder.extract_value(array, 0), context.get_data_type(kind.stored).as_pointer())
    return builder.gep(data, [index], inbounds=True)


def _place(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any, count: int = 1) -> Any:
    _check_bounds(builder, array, index, builder.add(index, I64(count)))
    return _element(context, builder, kind, array, index)


def _stride(kind: ArrayType) -> int:
    return 1 if kind.stored == PACK else packs.WIDTH


def _pack_place(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any) -> Any:
    place = _place(context, builder, kind, array, index, _stride(kind))
    return (
        builder.bitcast(place, vector(context.get_data_type(kind.stored)).as_pointer())
        if _stride(kind) > 1
        else place
    )


def _read(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any) -> Any:
    value = context.unpack_value(builder, kind.stored, _place(context, builder, kind, array, index))
    return context.cast(builder, value, kind.stored, kind.element)


@primitive(operator.getitem)
def _get_item(_: Any, kind: Any, index: Any) -> Any:
    if isinstance(kind, ArrayType) and index == types.int64:
        return kind.element, lambda context, builder, array, i: _read(context, builder, kind, array, i)
    return None


@primitive(operator.setitem, packs.store)
def _set_item(function: Any, kind: Any, index: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, i: Any, value: Any) -> Any:
        if function is packs.store:
            place = _pack_place(context, builder, kind, array, i)
            builder.store(context.cast(builder, value, given, PACK), place, align=8)
        else:
            value = context.cast(builder, value, given, kind.stored)
            context.pack_value(builder, kind.stored, value, _place(context, builder, kind, array, i))
        return context.get_dummy_value()

    is_writable = isinstance(kind, ArrayType) and not kind.is_fixed
    return (types.none, generate) if is_writable and index == types.int64 else None


@primitive(len, packs.stride)
def _size(function: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any) -> Any:
        return builder.extract_value(array, 1) if function is len else I64(_stride(kind))

    return (types.int64, generate) if isinstance(kind, ArrayType) else None


@primitive(kernels.part)
def _part(_: Any, kind: ArrayType, *numbers: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, first: Any, count: Any) -> Any:
        _check_bounds(builder, array, first, builder.add(first, count))
        data = builder.bitcast(_element(context, builder, kind, array, first), ADDRESS)
        return cgutils.make_anonymous_struct(builder, [data, count])

    return kind, generate


@primitive(packs.load)
def _load(_: Any, kind: Any, index: Any) -> Any:
    if kind == COEFFICIENTS:
        return PACK, _load_coefficient
    return PACK, lambda context, builder, array, i: builder.load(
        _pack_place(context, builder, kind, array, i), align=8
    )


def _load_coefficient(context: Any, builder: Any, array: Any, i: Any) -> Any:
    size, pack = builder.extract_value(array, 1), cgutils.alloca_once(builder, vector(F64))
    with builder.if_else(builder.icmp_signed("<", size, I64(0))) as (varies, is_shared):
        with varies:
            own = builder.insert_value(array, builder.neg(size), 1)
            builder.store(builder.load(_pack_place(context, builder, ArrayType(PACK), own, i), align=8), pack)
        with is_shared:
            builder.store(_splat(builder, _read(context, builder, ArrayType(types.float64), array, i)), pack)
    return builder.load(pack)


@primitive(packs.load_shared)
def _load_shared(function: Any, kind: ArrayType, shared_kind: ArrayType, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, shared: Any, i: Any) -> Any:
        if kind.stored == PACK:
            return _splat(builder, _read(context, builder, shared_kind, shared, i))
        return builder.load(_pack_place(context, builder, shared_kind, shared, i), align=8)

    return PACK, generate


@primitive(packs.gather)
def _gather(_: Any, kind: ArrayType, index_kind: ArrayType, first: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, indices: Any, first: Any) -> Any:
        # Single loads beat the gather instruction on most processors.
        pack = vector(F64)(ir.Undefined)
        for lane in range(_stride(kind)):
            index = _read(context, builder, index_kind, indices, builder.add(first, I64(lane)))
            value = _read(context, builder, kind, array, index)
            pack = value if kind.stored == PACK else builder.insert_element(pack, value, I32(lane))
        return pack

    return PACK, generate


@primitive(packs.scatter)
def _scatter(_: Any, kind: ArrayType, index_kind: ArrayType, first: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, indices: Any, first: Any, pack: Any) -> Any:
        for lane in range(_stride(kind)):
            index = _read(context, builder, index_kind, indices, builder.add(first, I64(lane)))
            value = pack if kind.stored == PACK else builder.extract_element(pack, I32(lane))
            context.pack_value(builder, kind.stored, value, _place(context, builder, kind, array, index))
        return context.get_dummy_value()

    return (types.none, generate) if given == PACK and not kind.is_fixed else None


# Packs


def _splat(builder: Any, value: Any) -> Any:
    single = builder.insert_element(vector(value.type)(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(single, single, vector(I32)(None))


@lower_cast(types.Number, PackType)
def _broadcast(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return _splat(builder, context.cast(builder, value, given, types.float64))


@lower_cast(types.Boolean, MaskType)
def _broadcast_flag(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return _splat(builder, value)


@lower_cast(types.IntegerLiteral, PackType)
def _broadcast_literal(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return _splat(builder, F64(given.literal_value))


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
            _intrinsic(builder, "llvm.fabs.v8f64", pack.type, pack) if function is abs else builder.fneg(pack)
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
        return (
            _intrinsic(builder, "llvm.vector.reduce.or.v8i1", ir.IntType(1), mask) if kind == MASK else mask
        )

    return types.boolean, generate


@primitive(packs.total, packs.largest, packs.across, packs.largest_across)
def _reduce(function: Any, *kinds: Any) -> Any:
    is_kept = kinds[-1] != PACK or (len(kinds) == 2 and kinds[0].stored == PACK)

    def generate(context: Any, builder: Any, *values: Any) -> Any:
        if is_kept:
            return values[-1]
        if function in (packs.total, packs.across):
            return _intrinsic(
                builder, "llvm.vector.reduce.fadd.v8f64", F64, F64(0), values[-1], fastmath=["reassoc"]
            )
        return _intrinsic(builder, "llvm.vector.reduce.fmax.v8f64", F64, values[-1])

    return kinds[-1] if is_kept else types.float64, generate


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@primitive(packs.split_float)
def _split_float(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, pack: Any) -> Any:
        def whole(number: int) -> Any:
            return _splat(builder, I64(number))

        # Adding this carries into the exponent exactly when the mantissa reaches √2.
        shifted = builder.add(builder.bitcast(pack, vector(I64)), whole(_bits(1.0) - _bits(0.5**0.5)))
        mantissa = builder.add(builder.and_(shifted, whole(2**52 - 1)), whole(_bits(0.5**0.5)))
        biased = builder.bitcast(
            builder.or_(builder.lshr(shifted, whole(52)), whole(_bits(2.0**52))), pack.type
        )
        exponent = builder.fsub(biased, _splat(builder, F64(2.0**52 + 1023)))
        return cgutils.pack_array(builder, [builder.bitcast(mantissa, pack.type), exponent])

    return types.UniTuple(PACK, 2), generate


@primitive(packs.nearest_power_of_two)
def _nearest_power_of_two(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, pack: Any) -> Any:
        # Past 2⁵² a float has no fraction, so the sum rounds and leaves the biased exponent in its low bits.
        offset = _splat(builder, F64(2.0**52 + 1023))
        rounded = builder.fadd(pack, offset)
        power = builder.shl(builder.bitcast(rounded, vector(I64)), _splat(builder, I64(52)))
        return cgutils.pack_array(builder, [builder.fsub(rounded, offset), builder.bitcast(power, pack.type)])

    return types.UniTuple(PACK, 2), generate


# The world outside


@primitive(kernels.ticks)
def _ticks(_: Any) -> Any:
    return types.int64, lambda context, builder: _intrinsic(builder, "llvm.readcyclecounter", I64)


@primitive(kernels.call_back)
def _call_back(_: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, callback: Any, number: Any) -> Any:
        succeeded = builder.call(
            builder.bitcast(callback, ir.FunctionType(I64, [I64]).as_pointer()), [number]
        )
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", succeeded, I64(1))):
            builder.ret(I32(1))
        return context.get_dummy_value()

    return types.none, generate


@primitive(kernels.call_entry)
def _call_entry(_: Any, address_kind: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, address: Any, *values: Any) -> Any:
        result = cgutils.alloca_once(builder, I64)
        words = [result, result]  # as `entry` passes them
        for kind, value in zip(kinds, values, strict=True):
            words += cgutils.unpack_tuple(builder, value, 2) if isinstance(kind, ArrayType) else [value]
        signature = ir.FunctionType(I32, [word.type for word in words])
        status = builder.call(builder.inttoptr(address, signature.as_pointer()), words)
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", status, I32(0))):
            builder.ret(I32(1))
        return builder.load(result)

    return types.int64, generate
