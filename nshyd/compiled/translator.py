"""Translate modules' entry points to optimised LLVM bitcode, from which any processor's code can be made.

    python -m nshyd.compiled.translator MODULE…

This writes a file for each in the working folder. It runs in a process of its own, which `bitcode.translate`
starts, so that the user's program never imports or configures Numba.
"""

import gc
import os
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

# Numba would optimise each kernel again inside every caller. One pass at the end is several times faster.
os.environ.update(NUMBA_OPT="0", NUMBA_LOOP_VECTORIZE="0", NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")

import numba
from llvmlite import binding as llvm
from numba.core import codegen
from numba.extending import register_jitable

from nshyd.compiled.kernels import ENTRIES, KERNELS, argument_kinds
from nshyd.compiled.lowering import arithmetic, arrays, calls, fields  # noqa: F401  They register themselves
from nshyd.compiled.lowering.kinds import numba_type
from nshyd.compiled.sources import bitcode_name

OPTIONS: dict[str, Any] = {
    "_nrt": False,  # kernels do not allocate, so the code needs no run-time library
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add only: NaN must stay visible
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,  # they serve array expressions, which kernels lack
}


def translate(name: str) -> Any:
    """Return an LLVM module in which only the entry points of module `name` are visible."""
    whole = llvm.parse_assembly("")
    names = {}
    for function, wide in ENTRIES.items():
        if function.__module__ == name:
            signature = tuple(numba_type(kind, wide) for kind in argument_kinds(function))
            dispatcher: Any = numba.njit(signature, **OPTIONS)(function)
            names[dispatcher.overloads[signature].fndesc.mangled_name] = function.__name__
            whole.link_in(llvm.parse_assembly(_with_widest_vectors(dispatcher.inspect_llvm(signature))))
    for symbol in [*whole.functions, *whole.global_variables]:
        if symbol.name in names:
            symbol.name = names[symbol.name]
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    # A call to memset needs a writable table, and the loader aborts if it has reserved no writable page.
    whole.link_in(llvm.parse_assembly("@writable = global i64 1"))
    return whole


def _with_widest_vectors(code: str) -> str:
    """LLVM splits 512-bit vectors on some processors unless each function asks for them."""
    return re.sub(r"(?m)^(define .*) \{$", r'\1 "min-legal-vector-width"="512" {', code)


def _skip_numbas_own_machine_code() -> None:
    """Numba makes every kernel ready to run, at a quarter of the whole cost. Only its LLVM text is needed."""
    codegen.JitEngine.finalize_object = lambda engine: None  # type: ignore[method-assign]
    codegen.JitEngine.get_function_address = lambda engine, name: 0  # type: ignore[method-assign]
    codegen.JITCPUCodegen.set_env = lambda generator, name, environment: None  # type: ignore[method-assign]


def optimise(module: Any) -> None:
    # A processor lends the optimiser its costs, and leaves no instruction of its own in the result.
    target = llvm.Target.from_default_triple()
    machine = target.create_target_machine("x86-64-v4" if target.name == "x86-64" else "", opt=2)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # The loops that gain from vectors use packs; the rest are short, and lose by unrolling.
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def main() -> None:
    gc.disable()  # Numba keeps millions of objects, and this process is short-lived
    _skip_numbas_own_machine_code()
    names = [import_module(name).__name__ for name in sys.argv[1:]]
    files = list(map(bitcode_name, names))  # from the source as it was just imported, whatever follows
    for function, is_inlined in KERNELS.items():
        register_jitable(forceinline=is_inlined, **OPTIONS)(function)
    for name, file in zip(names, files, strict=True):
        module = translate(name)
        optimise(module)
        Path(file).write_bytes(module.as_bitcode())
    os._exit(0)  # freeing everything in order takes seconds


if __name__ == "__main__":
    main()
