"""Link an object file in memory without LLVM, whose import would be a sixth of a short run.

This knows only what LLVM makes of kernels for Linux on x86-64. Anything else is left to LLVM's own loader.
The names of fields are those of the ELF format.
"""

import ctypes
import mmap
import struct
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_SECTION = struct.Struct("<IIQQQQIIQQ")
_SYMBOL = np.dtype(
    [("name", "<u4"), ("info", "u1"), ("other", "u1"), ("shndx", "<u2"), ("value", "<u8"), ("size", "<u8")]
)
_RELOCATION = np.dtype([("offset", "<i8"), ("type", "<u4"), ("symbol", "<u4"), ("addend", "<i8")])
_SYMTAB, _RELA, _NOBITS = 2, 4, 8  # types of section
_ALLOC = 2  # the flag of a section that is loaded
_ABSOLUTE, _RELATIVE, _CALL = 1, 2, 4  # R_X86_64_64, _PC32 and _PLT32
# The C library may lie too far off for a call, so each of its functions gets a stub that jumps there.
_STUB, _JUMP = struct.Struct("<6sQ2x"), b"\xff\x25\0\0\0\0"


class _Section(NamedTuple):
    name: int
    type: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int


class Linked(NamedTuple):
    addresses: dict[str, int]  # of the entry points
    memory: Any  # which this keeps alive


def link(code: bytes) -> Linked | None:
    """Return None if the object needs more than is known here, or if the system refuses."""
    with suppress(OSError, AttributeError, NotImplementedError):
        return _link(code)
    return None


def _link(code: bytes) -> Linked:
    (first,), (count,) = struct.unpack_from("<Q", code, 40), struct.unpack_from("<H", code, 60)
    sections = list(map(_Section._make, _SECTION.iter_unpack(code[first : first + count * _SECTION.size])))
    table = next(section for section in sections if section.type == _SYMTAB)
    symbols, names = _rows(code, table, _SYMBOL), sections[table.link].offset
    shared = {  # the symbols that are not local, which come last
        code[names + name : code.index(0, names + name)].decode(): number
        for number, name in enumerate(symbols["name"][table.info :].tolist(), table.info)
    }
    needed = {name: number for name, number in shared.items() if not symbols["shndx"][number]}

    starts, size = {}, _STUB.size * len(needed)
    for number, section in enumerate(sections):
        if section.flags & _ALLOC:
            starts[number] = size = size + -size % max(section.alignment, 1)
            size += section.size
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    image = np.frombuffer(memory, np.uint8)
    for number, start in starts.items():
        if (section := sections[number]).type != _NOBITS:
            image[start : start + section.size] = _rows(code, section, image.dtype)
    places = np.array([starts.get(number, 0) for number in symbols["shndx"].tolist()]) + symbols[
        "value"
    ].astype(int)
    for stub, (name, number) in enumerate(needed.items()):
        places[number] = stub * _STUB.size
        _STUB.pack_into(memory, places[number], _JUMP, ctypes.cast(_c_library()[name], ctypes.c_void_p).value)

    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    for section in sections:
        if section.type == _RELA and section.info in starts:
            _relocate(image, base, starts[section.info], _rows(code, section, _RELOCATION), places)
    # Kernels keep nothing in global variables, so no page need stay writable.
    if _c_library().mprotect(ctypes.c_void_p(base), ctypes.c_size_t(size), mmap.PROT_READ | mmap.PROT_EXEC):
        raise OSError("this system does not let data become code")
    return Linked({name: base + int(places[number]) for name, number in shared.items()}, memory)


def _relocate(image: Any, base: int, start: int, relocations: Any, places: Any) -> None:
    """Fill in the addresses that one section refers to."""
    kinds, sites = relocations["type"], start + relocations["offset"]
    targets = places[relocations["symbol"]] + relocations["addend"]
    is_absolute, is_relative = kinds == _ABSOLUTE, (kinds == _RELATIVE) | (kinds == _CALL)
    if not (is_absolute | is_relative).all():
        raise NotImplementedError
    for chosen, values in ((is_absolute, base + targets), (is_relative, (targets - sites).astype("<i4"))):
        each_byte = sites[chosen, np.newaxis] + np.arange(values.itemsize)
        image[each_byte.ravel()] = values[chosen].view(np.uint8)


def _rows(code: bytes, section: _Section, row: np.dtype) -> Any:
    return np.frombuffer(code, row, section.size // row.itemsize, section.offset)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
