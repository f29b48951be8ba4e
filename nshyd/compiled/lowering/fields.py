"""Read and set a record's fields."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_getattr_generic,
    lower_setattr_generic,
)

from nshyd.compiled import records
from nshyd.compiled.lowering.kinds import ADDRESS, F64, I64, RecordType, numba_type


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
