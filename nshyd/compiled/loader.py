"""Load a module's machine code from the user's cache folder, making it first if need be."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import takewhile

import llvmlite
import numpy as np

from nshyd.compiled.notices import say_once
from nshyd.compiled.shelf import shelved
from nshyd.compiled.sources import bitcode_name, source_hash

_HAS_OWN_LINKER = sys.platform == "linux" and os.uname().machine == "x86_64" and sys.maxsize > 2**32
_MODEL_FIELDS = (b"vendor_id", b"cpu family", b"model", b"flags")
_loading = threading.Lock()


def address_of(module: str, function: str) -> int:
    with _loading:
        return _loaded(module)(function)


def machine_code(module: str) -> bytes:
    key = repr(
        (_processor(), llvmlite.__version__, source_hash("nshyd.compiled.target"), bitcode_name(module))
    )
    return shelved(f"{module}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.o", partial(_emit, module))


@cache
def _loaded(module: str) -> Callable[[str], int]:
    """Return what finds the module's entry points, and keeps them in memory."""
    code = machine_code(module)
    if _HAS_OWN_LINKER:
        from nshyd.compiled.linker import link

        if linked := link(code):
            return lambda function: linked.addresses[function]
    from nshyd.compiled.target import host

    return host().load(code).get_function_address


@cache
def _processor() -> object:
    """What tells this processor from others that share the cache, without importing LLVM if possible."""
    if _HAS_OWN_LINKER:
        with suppress(OSError, KeyError), open("/proc/cpuinfo", "rb") as lines:
            if model := [line for line in takewhile(bytes.strip, lines) if line.startswith(_MODEL_FIELDS)]:
                # Under an emulator, such as Valgrind, only NumPy's list is true.
                vectors = np.show_config("dicts")["SIMD Extensions"].get("found")
                return model, vectors, os.environ.get("NSHYD_CPU")
    from nshyd.compiled.target import host

    return host()


def _emit(module: str) -> bytes:
    from nshyd.compiled.bitcode import bitcode
    from nshyd.compiled.target import host

    target, code = host(), bitcode(module)
    say_once("Compiling for this processor. Later runs load the result from a cache.")
    return target.emit(code)
