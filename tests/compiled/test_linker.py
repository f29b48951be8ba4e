"""nshyd's own linker, against LLVM's."""

import ctypes
import math
import subprocess
import sys

import pytest
from llvmlite import binding as llvm

from nshyd.compiled import loader
from nshyd.compiled.sources import modules_with_entries
from nshyd.compiled.target import host

if not loader._HAS_OWN_LINKER:
    pytest.skip("LLVM loads everything here", allow_module_level=True)

from nshyd.compiled.linker import link

THROUGH_A_TABLE = """
declare double @pow(double, double)
define internal double @square(double %x) { %y = fmul double %x, %x  ret double %y }
define internal double @root(double %x) { %y = call double @pow(double %x, double 0.3)  ret double %y }
@table = internal constant [2 x ptr] [ptr @square, ptr @root]
define double @pick(i64 %i, double %x) {
  %place = getelementptr ptr, ptr @table, i64 %i
  %function = load ptr, ptr %place
  %y = call double %function(double %x)
  ret double %y
}
"""


def emitted(text):
    return host().emit(llvm.parse_assembly(text).as_bitcode())


def test_constants_tables_and_the_c_library_are_reached():
    linked = link(emitted(THROUGH_A_TABLE))
    pick = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double)(linked.addresses["pick"])
    assert (pick(0, 7.0), pick(1, 7.0)) == (49.0, math.pow(7.0, 0.3))


@pytest.mark.parametrize(
    "text",
    [
        "@environ = external global i64  define i64 @f() { %x = load i64, ptr @environ  ret i64 %x }",
        "declare void @in_no_library()  define void @f() { call void @in_no_library()  ret void }",
    ],
)
def test_what_it_does_not_know_is_left_to_llvm(text):
    assert link(emitted(text)) is None


@pytest.mark.parametrize("module", modules_with_entries())
def test_every_module_is_within_what_it_knows(module):
    assert link(loader.machine_code(module))


def test_both_linkers_give_the_same_bits(here):
    job = "import nshyd; print(nshyd.Simulator(nshyd.read('data/town.inp')).run().heads.tolist())"
    refuse = "from nshyd.compiled import linker; linker.link = lambda code: None; "
    ours, theirs = (subprocess.check_output([sys.executable, "-c", start + job]) for start in ("", refuse))
    assert ours == theirs
