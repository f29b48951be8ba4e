"""Make other systems' machine code from the installed wheel, and check it as far as reading can."""

import sys
from importlib import import_module

import lief
from llvmlite import binding as llvm

from nshyd.compiled.bitcode import all_bitcode
from nshyd.compiled.kernels import ENTRIES
from nshyd.compiled.target import Target

# Each with its object's format and machine, and the instruction that reads its clock.
SYSTEMS = {
    Target("x86_64-pc-windows-msvc", "haswell"): ("ELF", "X86_64", "rdtsc"),
    Target("x86_64-pc-windows-msvc", "x86-64"): ("ELF", "X86_64", "rdtsc"),
    Target("arm64-apple-darwin", "apple-m1"): ("MACHO", "ARM64", "CNTVCT_EL0"),
    Target("aarch64-unknown-linux-gnu", "neoverse-n1"): ("ELF", "AARCH64", "CNTVCT_EL0"),
}
C_LIBRARY = {"memset", "memcpy", "memmove", "bzero"}
C_LIBRARY |= {"pow", "log", "log1p", "exp", "expm1", "floor", "ceil", "fmod"}


def faults(target, module, bitcode):
    form, machine, clock = SYSTEMS[target]
    made = lief.parse(target.emit(bitcode))
    is_elf = made.format.name == "ELF"
    kind = made.format.name, (made.header.machine_type if is_elf else made.header.cpu_type).name
    if kind != (form, machine):
        yield f"is {kind}"
    defined, needed = set(), set()
    for symbol in made.symbols:
        has_section = symbol.shndx if is_elf else symbol.numberof_sections
        (defined if has_section else needed).add(symbol.name if is_elf else symbol.name.removeprefix("_"))
    import_module(module)
    if missing := {entry.__name__ for entry in ENTRIES if entry.__module__ == module} - defined:
        yield f"lacks {missing}"
    if foreign := needed - C_LIBRARY - {""}:
        yield f"needs {foreign}, which the loader may not find"
    if module.endswith("lanes") and clock.encode() not in target.emit(bitcode, as_assembly=True):
        yield f"does not read {clock}"


def main():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    modules, is_sound = all_bitcode(), True
    for target in SYSTEMS:
        found = [
            f"{module} {fault}" for module, code in modules.items() for fault in faults(target, module, code)
        ]
        print(f"{target.triple}, {target.processor}: {'; '.join(found) or f'{len(modules)} sound objects'}")
        is_sound &= not found
    sys.exit(not is_sound)


if __name__ == "__main__":
    main()
