"""Make a processor's machine code from bitcode."""

import os
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding as llvm

from nshyd.errors import InputError

# What NSHYD_CPU can ask for in place of this processor, and the features that each needs.
_LEVELS = {"x86-64": ["sse2"], "x86-64-v2": ["sse4.2", "popcnt"], "x86-64-v3": ["avx2", "fma", "bmi2"]}


class Target(NamedTuple):
    triple: str
    processor: str = ""
    features: str = ""

    def machine(self) -> Any:
        # LLVM can load only ELF on Windows. Its COFF loader aborts with "Relocation overflow".
        triple = f"{self.triple}-elf" if "windows" in self.triple else self.triple
        return llvm.Target.from_triple(triple).create_target_machine(
            self.processor, self.features, opt=2, reloc="pic", codemodel="small", jit=True
        )

    def emit(self, bitcode: bytes, as_assembly: bool = False) -> bytes:
        """Return an object file."""
        machine, module = self.machine(), llvm.parse_bitcode(bitcode)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return machine.emit_assembly(module).encode() if as_assembly else machine.emit_object(module)

    def load(self, code: bytes) -> Any:
        """Return the engine that holds an object file in memory."""
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self.machine(), use_lmm=True)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine


@cache
def host() -> Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot ask every operating system
        features = llvm.FeatureMap()
    if not (level := os.environ.get("NSHYD_CPU")):
        return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features.flatten())
    offered = [name for name, needed in _LEVELS.items() if all(map(features.get, needed))]
    if level not in offered:
        raise InputError(
            f"NSHYD_CPU is {level}, but this processor offers {', '.join(offered) or 'no choice'}"
        )
    return Target(llvm.get_process_triple(), level)
