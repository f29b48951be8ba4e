"""Read and write arrays, an element or a pack at a time."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nshyd.compiled import kernels, packs, records
from nshyd.compiled.lowering.kinds import (
    ADDRESS,
    COEFFICIENTS,
    F64,
    I32,
    I64,
    PACK,
    ArrayType,
    primitive,
    splat,
    vector,
)
from nshyd.compiled.sources import CHECKS_BOUNDS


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


@primitive(operator.setitem, packs.store, packs.store_past_cache)
def _set_item(function: Any, kind: Any, index: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, i: Any, value: Any) -> Any:
        if function is operator.setitem:
            value = context.cast(builder, value, given, kind.stored)
            context.pack_value(builder, kind.stored, value, _place(context, builder, kind, array, i))
        else:
            place = _pack_place(context, builder, kind, array, i)
            stored = builder.store(context.cast(builder, value, given, PACK), place, align=8)
            if function is packs.store_past_cache:
                stored.align = records.CACHE_LINE
                stored.set_metadata("nontemporal", builder.module.add_metadata([I32(1)]))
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
            builder.store(splat(builder, _read(context, builder, ArrayType(types.float64), array, i)), pack)
    return builder.load(pack)


@primitive(packs.load_shared)
def _load_shared(function: Any, kind: ArrayType, shared_kind: ArrayType, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, shared: Any, i: Any) -> Any:
        if kind.stored == PACK:
            return splat(builder, _read(context, builder, shared_kind, shared, i))
        return builder.load(_pack_place(context, builder, shared_kind, shared, i), align=8)

    return PACK, generate


def _indices(context: Any, builder: Any, kind: ArrayType, indices: Any, first: Any, count: int) -> list[Any]:
    """Loads are what a gather waits for, so each brings two indices. All targets are little-endian."""
    if count == 1:
        return [_read(context, builder, kind, indices, first)]
    assert kind.stored == types.int32
    pairs = builder.bitcast(_place(context, builder, kind, indices, first, count), I64.as_pointer())
    loaded = [builder.load(builder.gep(pairs, [I64(i)]), align=4) for i in range(count // 2)]
    return [
        half for pair in loaded for half in (builder.and_(pair, I64(2**32 - 1)), builder.lshr(pair, I64(32)))
    ]


@primitive(packs.gather)
def _gather(_: Any, kind: ArrayType, index_kind: ArrayType, first: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, indices: Any, first: Any) -> Any:
        # Single loads beat the gather instruction on most processors.
        pack = vector(F64)(ir.Undefined)
        for lane, index in enumerate(_indices(context, builder, index_kind, indices, first, _stride(kind))):
            value = _read(context, builder, kind, array, index)
            pack = value if kind.stored == PACK else builder.insert_element(pack, value, I32(lane))
        return pack

    return PACK, generate


@primitive(packs.scatter)
def _scatter(_: Any, kind: ArrayType, index_kind: ArrayType, first: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, array: Any, indices: Any, first: Any, pack: Any) -> Any:
        for lane, index in enumerate(_indices(context, builder, index_kind, indices, first, _stride(kind))):
            value = pack if kind.stored == PACK else builder.extract_element(pack, I32(lane))
            context.pack_value(builder, kind.stored, value, _place(context, builder, kind, array, index))
        return context.get_dummy_value()

    return (types.none, generate) if given == PACK and not kind.is_fixed else None
