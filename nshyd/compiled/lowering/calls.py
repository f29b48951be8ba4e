"""Reach outside a kernel: the cycle counter, Python, and other modules."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nshyd.compiled import kernels
from nshyd.compiled.lowering.kinds import I32, I64, ArrayType, intrinsic, primitive


@primitive(kernels.ticks)
def _ticks(_: Any) -> Any:
    return types.int64, lambda context, builder: intrinsic(builder, "llvm.readcyclecounter", I64)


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
