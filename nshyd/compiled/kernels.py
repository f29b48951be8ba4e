"""Mark the functions that run as machine code."""

import ctypes
from array import array
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from nshyd.compiled.callbacks import take_error
from nshyd.compiled.records import ARRAY_DTYPES, address_of_array, annotations_of

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: dict[Callable[..., Any], bool] = {}  # whether each must be inlined
ENTRIES: dict[Callable[..., Any], bool] = {}  # whether each takes widened records


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Python can still call it, uncompiled.

    Kernels index and loop, but do not allocate or raise. Indices do not wrap round, and are
    checked only under NSHYD_BOUNDSCHECK=1.
    """
    KERNELS[function] = False
    return function


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers, so that its packs stay in registers."""
    KERNELS[function] = True
    return function


def entry(function: Function, *, wide: bool = False) -> Function:
    """Let Python call a kernel as machine code, without holding the GIL. It returns an int, or nothing."""
    ENTRIES[function] = wide
    kinds = argument_kinds(function)

    @cache
    def native() -> Any:
        words: list[Any] = [ctypes.c_void_p, ctypes.c_void_p]  # where Numba puts the result and any error
        for kind in kinds:
            words += [ctypes.c_double] if kind is float else [ctypes.c_int64] * (1 + (kind in ARRAY_DTYPES))
        return ctypes.CFUNCTYPE(ctypes.c_int32, *words)(address_of_entry(function))

    def failure() -> BaseException:
        return take_error() or IndexError(f"an index is out of bounds under {function.__name__}")

    names = {"native": native, "failure": failure, "Word": ctypes.c_int64 * 1, "words_of": _words_of}
    exec(_call_source(kinds), names)
    return cast(Function, wraps(function)(cast(Any, names["call"])))


def address_of_entry(function: Callable[..., Any]) -> int:
    """For `call_entry`. This compiles the function's module if need be."""
    from nshyd.compiled.loader import address_of

    return address_of(function.__module__, function.__name__)


def _call_source(kinds: list[Any]) -> str:
    """Spell the call out, since a loop over the arguments would cost more than a small network's step."""
    arguments, words = [f"a{place}" for place in range(len(kinds))], []
    for argument, kind in zip(arguments, kinds, strict=True):
        if kind in ARRAY_DTYPES:
            dtype = np.dtype(ARRAY_DTYPES[kind])
            code = "i" if dtype == np.int32 else dtype.char  # which would be "l" on Windows
            words.append(f"*words_of({argument}, {code!r})")
        else:
            words.append(argument if kind in (int, float) else f"{argument}.memory.address")
    return (
        f"def call({', '.join(arguments)}):\n"
        "    result = Word()\n"
        f"    if native()(result, result, {', '.join(words)}) > 0:\n"
        "        raise failure()\n"
        "    return result[0]"
    )


def _words_of(values: Any, code: str) -> tuple[int, int]:
    """Return an array's address and length. A few values are much quicker to pass in the standard `array`."""
    if type(values) is array:
        if values.typecode == code:
            return values.buffer_info()
    elif isinstance(values, np.ndarray) and values.dtype == code and values.flags.c_contiguous:
        return address_of_array(values), values.size
    raise TypeError(f"this kernel needs a contiguous array of {np.dtype(code)}")


def wide_entry(function: Function) -> Function:
    """An entry point whose records were laid out with widened Values."""
    return entry(function, wide=True)


def argument_kinds(function: Callable[..., Any]) -> list[Any]:
    return [kind for name, kind in annotations_of(function).items() if name != "return"]


def ticks() -> int:
    """In compiled code, read the processor's cycle counter."""
    return 0


def call_back(callback: Any, number: int) -> None:
    """In compiled code, call a record's Callback field. If it raises, so does the entry point, at once."""
    raise NotImplementedError("only compiled code calls back")


def call_entry(address: int, *arguments: Any) -> int:
    """In compiled code, call another module's entry point, which is thus compiled only once."""
    raise NotImplementedError("only compiled code calls by address")


def part(values: Any, first: int, count: int) -> Any:
    """A kernel's only slice."""
    return values[first : first + count]
