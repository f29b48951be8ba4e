"""Numba's types for records, arrays and packs, and the way to give it an operation on them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import (
    lower_builtin,
    models,
    register_model,
)

from nshyd.compiled import packs, records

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


def intrinsic(builder: Any, name: str, result: Any, *values: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, **flags)


def splat(builder: Any, value: Any) -> Any:
    single = builder.insert_element(vector(value.type)(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(single, single, vector(I32)(None))
