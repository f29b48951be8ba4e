"""Compiled code, as separate jobs meet it. They use the smallest module that has entry points."""

import os
import shutil
import subprocess
import sys

import pytest

from nshyd.caching import write_sealed
from nshyd.compiled.bitcode import bitcode
from nshyd.compiled.sources import ROOT, bitcode_name

MODULE = "nshyd.topology.search"
JOB = """
import numpy as np
from nshyd.compiled import bitcode, target
from nshyd.topology import search

emit, translate = target.Target.emit, bitcode.translate
target.Target.emit = lambda *arguments: print("emitted") or emit(*arguments)
bitcode.translate = lambda modules: print("translated") or translate(modules)

# The path from the root, vertex 2, through 0 to 1.
rank = [search.WILLING] * 2
graph = search.Neighbours(start=[2, 0], end=[0, 1], rank=rank, first=[0, 2, 3, 4], edge=[0, 1, 1, 0])
order, via = np.empty(3, np.int32), np.full(3, -1, np.int32)
search.grow_tree(graph, order, via)
assert order.tolist() == [2, 0, 1]
"""
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None"


def copy_of_nshyd(root, carries=False):
    shutil.copytree(ROOT / "nshyd", root / "nshyd", ignore=shutil.ignore_patterns("carried", "__pycache__"))
    if carries:
        write_sealed(root / "nshyd/compiled/carried" / bitcode_name(MODULE), bitcode(MODULE))
    return root


def edit_kernels(root):
    with (root / "nshyd/topology/search.py").open("a") as file:
        file.write("# edited\n")
    return root


def run_jobs(root, cache, count=1, before="", status=0, **settings):
    """Start jobs together on the nshyd in `root`. Return their translations, their emissions and messages."""
    environment = {**os.environ, "NSHYD_CACHE_DIR": str(cache), **settings}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", before + JOB]
    jobs = [subprocess.Popen(command, cwd=root, env=environment, **pipes) for _ in range(count)]
    printed, said = map("".join, zip(*(job.communicate() for job in jobs), strict=True))
    assert [job.returncode for job in jobs] == [status] * count, said
    return printed.count("translated"), printed.count("emitted"), said


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return copy_of_nshyd(tmp_path_factory.mktemp("wheel"), carries=True)


def test_wheel_needs_no_numba_and_jobs_that_start_together_compile_once(wheel, tmp_path):
    translations, emissions, said = run_jobs(wheel, tmp_path, count=4, before=WITHOUT_NUMBA)
    assert (translations, emissions, said.count("Compiling")) == (0, 1, 1)
    assert len(list(tmp_path.rglob("*.o"))) == 1
    assert run_jobs(wheel, tmp_path) == (0, 0, "")


def test_damaged_file_is_replaced(wheel, tmp_path):
    run_jobs(wheel, tmp_path)
    (path,) = tmp_path.rglob("*.o")
    code = bytearray(path.read_bytes())
    code[len(code) // 2] ^= 1
    path.write_bytes(code)
    assert run_jobs(wheel, tmp_path)[1] == 1
    assert run_jobs(wheel, tmp_path)[1] == 0


def test_job_runs_where_no_cache_can_be_written(wheel, tmp_path):
    (tmp_path / "file").touch()  # permissions would not stop root, but a file in the folder's way does
    translations, emissions, said = run_jobs(wheel, tmp_path / "file" / "cache")
    assert (translations, emissions) == (0, 1)
    assert "Set NSHYD_CACHE_DIR" in said


def test_checkout_borrows_the_bitcode_of_a_wheel_with_the_same_source(wheel, tmp_path):
    checkout = copy_of_nshyd(tmp_path)
    assert run_jobs(checkout, tmp_path / "cache", before=WITHOUT_NUMBA, PYTHONPATH=str(wheel))[:2] == (0, 1)


def test_edited_kernels_are_translated_once_whatever_numba_was_told(tmp_path):
    root, cache = edit_kernels(copy_of_nshyd(tmp_path, carries=True)), tmp_path / "cache"
    (root / ".numba_config.yaml").write_text("disable_jit: 1\n")
    settings = {"NUMBA_DUMP_BYTECODE": "1", "NUMBA_DISABLE_JIT": "1", "NUMBA_DEBUGINFO": "1"}
    translations, emissions, said = run_jobs(root, cache, count=2, **settings)
    assert (translations, emissions) == (1, 1)
    assert "Translating" in said
    assert run_jobs(root, cache) == (0, 0, "")


def test_edited_kernels_without_numba_name_the_extra(tmp_path):
    root = edit_kernels(copy_of_nshyd(tmp_path, carries=True))
    assert "extra `compile`" in run_jobs(root, tmp_path / "cache", before=WITHOUT_NUMBA, status=1)[2]


def test_unknown_processor_is_refused(wheel, tmp_path):
    assert "NSHYD_CPU is z80" in run_jobs(wheel, tmp_path, status=1, NSHYD_CPU="z80")[2]


def test_code_from_a_source_that_changed_meanwhile_is_not_kept(tmp_path):
    root, cache = edit_kernels(copy_of_nshyd(tmp_path)), tmp_path / "cache"
    edit = f"""
from nshyd.compiled.sources import bitcode_name
bitcode_name({MODULE!r})
print("# again", file=open("nshyd/topology/search.py", "a"), flush=True)
"""
    assert "source has changed" in run_jobs(root, cache, before=edit, status=1)[2]
    assert not [*cache.rglob("*.bc"), *cache.rglob("*.o")]
