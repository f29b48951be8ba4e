"""Groups of arrays and numbers that kernels reach through a single pointer.

A kernel sees `record.field` as a C struct member, so calls pass one word and count no references.
The frozen dataclasses of a Network can be fields too; kernels read their numbers and arrays.

A field's annotation says which part of a simulation it belongs to:

    row: Fixed[Ints]        the plan: set once, shared by all copies, and closed to kernels' writes
    x: Values               the state: whatever the next step may depend on
    work: Scratch[Values]   neither: always written before it is read, so never copied
"""

import ctypes
import dataclasses
import inspect
import typing
import weakref
from collections.abc import Callable
from enum import Enum
from functools import cached_property, partial
from math import prod
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.callbacks import native_callback
from nshyd.network.model import Flags, Floats, Ints


class Role(Enum):
    FIXED, STATE, SCRATCH = range(3)


T = TypeVar("T")
Fixed: TypeAlias = Annotated[T, Role.FIXED]
Scratch: TypeAlias = Annotated[T, Role.SCRATCH]

Longs = NDArray[np.int64]
# Floats that hold one number for each scenario in a widened record. Always a private, aligned copy.
Values = Annotated[Floats, "values"]
# Values that kernels in lanes only `load`. They are widened only if they differ between scenarios.
Coefficients = Annotated[Floats, "coefficients"]
# Python code that a kernel can call, as `call_back(record.field, number)`. It gets the record too.
Callback = Annotated[Callable[[Any, int], None] | None, "callback"]

ARRAY_DTYPES: dict[Any, type] = {
    Floats: np.float64,
    Values: np.float64,
    Coefficients: np.float64,
    Ints: np.int32,
    Longs: np.int64,
    Flags: np.bool_,
}
WORDS_PER_FIELD = 2  # an array needs its address and its length
CACHE_LINE = 64
_OBJECT_HEADER_BYTES = object.__basicsize__
_word_at = ctypes.c_ssize_t.from_address


class Field:
    """One member of a struct. On a Record's class it is also the attribute that reads and writes it."""

    def __init__(self, name: str, word: int, kind: Any, role: Role) -> None:
        self.name, self.word, self.kind, self.role = name, word, kind, role
        self.dtype = ARRAY_DTYPES.get(kind)
        self.is_number = kind in (int, bool, float)
        self.is_packed = kind in (Values, Coefficients)
        self.is_callback = kind == Callback
        self.is_fixed, self.is_state = role is Role.FIXED, role is Role.STATE

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        if record is None:
            return self
        if self.kind is int:
            return record.memory.ints[self.word]
        if not self.is_number:
            return record.memory.read(self)
        if self.kind is float:
            return record.memory.floats[self.word]
        return record.memory.ints[self.word] != 0

    def __set__(self, record: Any, value: Any) -> None:
        if self.kind is int and type(value) is int:
            record.memory.ints[self.word] = value
            return
        record.memory.write(self, value)
        if self.is_callback:
            record.memory.bind(self, partial(value, record))

    def length(self, shape: tuple[int, ...]) -> int:
        """What kernels take for an array's length. A minus sign tells them that coefficients vary."""
        if len(shape) == 1:
            return shape[0]
        if not self.is_packed:
            return prod(shape)
        return -shape[0] if self.kind == Coefficients else shape[0]


_FIELDS: dict[type, dict[str, Field]] = {}
_FROZEN: dict[int, "Memory"] = {}  # by the id of a living dataclass


def is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and (issubclass(kind, Record) or dataclasses.is_dataclass(kind))


def annotations_of(owner: Any) -> dict[str, Any]:
    """Of a function, or a class and its bases. `get_type_hints` is slow, and needed only for quoted ones."""
    found: dict[str, Any] = {}
    for each in reversed(owner.__mro__) if isinstance(owner, type) else [owner]:
        found |= inspect.get_annotations(each)
    is_quoted = any(isinstance(kind, str) for kind in found.values())
    return typing.get_type_hints(owner, include_extras=True) if is_quoted else found


def fields_of(cls: type) -> dict[str, Field]:
    """Return the fields that kernels can see. Those of a dataclass are all fixed."""
    if cls in _FIELDS:
        return _FIELDS[cls]
    fields: dict[str, Field] = {}
    for name, kind in annotations_of(cls).items():
        role = Role.FIXED if dataclasses.is_dataclass(cls) else Role.STATE
        *marks, last = getattr(kind, "__metadata__", [None])
        if isinstance(last, Role):
            kind, role = Annotated[kind.__origin__, marks[0]] if marks else kind.__origin__, last
        if isinstance(kind, type) and issubclass(kind, int):
            kind = bool if kind is bool else int
        if kind in (int, bool, float, Callback) or kind in ARRAY_DTYPES or is_struct(kind):
            fields[name] = Field(name, WORDS_PER_FIELD * len(fields), kind, role)
    return _FIELDS.setdefault(cls, fields)


def address_of_array(values: NDArray[Any]) -> int:
    """Read the first member of NumPy's C struct, as PyArray_DATA does. `values.ctypes` is far slower."""
    return _word_at(id(values) + _OBJECT_HEADER_BYTES).value


def aligned_bytes(count: int) -> NDArray[np.uint8]:
    """Uninitialised memory that begins a cache line. A pack that straddles two takes two loads."""
    space = np.empty(count + CACHE_LINE, np.uint8)
    first = -address_of_array(space) % CACHE_LINE
    return space[first : first + count]


class Memory:
    """The words that stand for one record or dataclass, and whatever they point to."""

    _watcher: Any  # of a dataclass, to forget it when it goes

    def __init__(self, cls: type, buffer: Any = None, offset: int = 0) -> None:
        self._fields = fields_of(cls)
        words = ctypes.c_int64 * (WORDS_PER_FIELD * len(self._fields))
        self.ints = words() if buffer is None else words.from_buffer(buffer, offset)
        self.address = ctypes.addressof(self.ints)
        self.members: dict[str, Any] = {}  # all but the numbers, which live in the words alone
        self._pointed_to: dict[str, Any] = {}

    @cached_property
    def floats(self) -> Any:
        return (ctypes.c_double * len(self.ints)).from_buffer(self.ints)

    @classmethod
    def of(cls, struct: Any) -> "Memory":
        """A frozen dataclass never changes, so it is written out once, for as long as it lives."""
        if isinstance(struct, Record):
            return struct.memory
        if (memory := _FROZEN.get(id(struct))) is None:
            memory = cls(type(struct))
            for name, field in fields_of(type(struct)).items():
                memory.write(field, getattr(struct, name))
            memory._watcher = weakref.ref(struct, partial(_FROZEN.pop, id(struct)))
            _FROZEN[id(struct)] = memory
        return memory

    def read(self, field: Field) -> Any:
        try:
            return self.members[field.name]
        except KeyError:
            raise AttributeError(field.name) from None

    def all_members(self) -> dict[str, Any]:
        return self.members

    def write(self, field: Field, value: Any) -> None:
        # A plan has hundreds of arrays, so this is spelled out with few calls.
        if field.dtype:
            value = np.ascontiguousarray(value, field.dtype)
            flags, length = value.flags, value.size
            if field.is_packed or not flags.aligned:
                value = _aligned_copy(value)
                flags, length = value.flags, field.length(value.shape)
            if field.is_fixed and flags.writeable:
                value = value.view()
                value.setflags(False)  # writeable
            self.ints[field.word], self.ints[field.word + 1] = address_of_array(value), length
        elif field.is_number:
            if field.kind is float:
                self.floats[field.word] = value
            else:
                self.ints[field.word] = int(value)
            return
        elif not field.is_callback:
            self._pointed_to[field.name] = inner = Memory.of(value)
            self.ints[field.word] = inner.address
        self.members[field.name] = value

    def point(self, name: str, address: int, length: int) -> None:
        """Show kernels an array that the caller keeps alive. This is much quicker than `write`."""
        word = self._fields[name].word
        self.ints[word], self.ints[word + 1] = address, length

    def bind(self, field: Field, function: Callable[[int], None]) -> None:
        """Point a Callback field at a function."""
        self._pointed_to[field.name] = native = native_callback(function)
        self.ints[field.word] = ctypes.cast(native, ctypes.c_void_p).value or 0


def _aligned_copy(array: NDArray[Any]) -> NDArray[Any]:
    copy = np.ndarray(array.shape, array.dtype, aligned_bytes(array.nbytes))
    copy[...] = array
    return copy


class Record:
    """Declare fields by annotation. One that is not given is zero, empty, or absent."""

    def __init_subclass__(cls) -> None:
        for name, field in fields_of(cls).items():
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        self.memory = memory = Memory(type(self))
        fields = fields_of(type(self))
        for name, value in values.items():
            if (field := fields[name]).is_callback:
                field.__set__(self, value)
            else:
                memory.write(field, value)

    def __reduce__(self) -> Any:
        # The usual copy would keep the old addresses, and kernels would then write to freed memory.
        raise TypeError(f"a {type(self).__name__} holds addresses; copy the state of its Workspace instead")
