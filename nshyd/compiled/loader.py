"""Load a module's machine code from the user's cache folder, making it first if need be."""

import hashlib
import threading
from functools import cache, partial
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from nshyd.compiled.shelf import say_once, shelved
from nshyd.compiled.sources import code_key
from nshyd.compiled.target import host

_loading = threading.Lock()


def address_of(module: str, function: str) -> int:
    with _loading:
        return int(_engine(module).get_function_address(function))


def machine_code(module: str) -> bytes:
    key = hashlib.sha256(repr((host(), llvmlite.__version__, code_key(module))).encode()).hexdigest()[:24]
    return shelved(module, f"{key}.o", partial(_emit, module))


@cache
def _engine(module: str) -> Any:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host().machine(), use_lmm=True)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code(module)))
    engine.finalize_object()
    return engine


def _emit(module: str) -> bytes:
    from nshyd.compiled.bitcode import bitcode

    code = bitcode(module)
    say_once("Compiling for this processor. Later runs load the result from a cache.")
    return host().emit(code)
