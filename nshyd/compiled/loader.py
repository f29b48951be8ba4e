"""Load a module's machine code from the user's cache folder, compiling it first if need be."""

import hashlib
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from nshyd.compiled.sources import ROOT, source_hash
from nshyd.compiled.target import processor, target_machine
from nshyd.folders import cache_folder

_BUILDER = "nshyd.compiled.build"
_FILES_KEPT = 64
_DIGEST_BYTES = 32
_loading = threading.Lock()


def address_of(module: str, function: str) -> int:
    with _loading:
        return int(_engine(module).get_function_address(function))


@cache
def _engine(module: str) -> Any:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(), use_lmm=True)
    engine.add_object_file(llvm.ObjectFileRef.from_data(_machine_code(module)))
    engine.finalize_object()
    return engine


def _machine_code(module: str) -> bytes:
    path = cache_folder() / "kernels" / f"{module}-{_key(module)}.o"
    if code := _read(path):
        return code
    _warn("Compiling for this processor. Later runs load the result from a cache.")
    with _turn_to_compile(path):
        if not (code := _read(path)):
            code = _compile(module)
            try:
                _write(path, code)
            except OSError:  # the next run is slower, but still right
                _warn(f"Cannot write to {cache_folder()}, so every run compiles. Set NSHYD_CACHE_DIR.")
    return code


def _key(module: str) -> str:
    """Hash everything that shapes the code: the processor, and each source file that the module reaches."""
    settings = (processor(), llvmlite.__version__, os.environ.get("NUMBA_BOUNDSCHECK") == "1")
    return hashlib.sha256(repr((settings, source_hash(module, _BUILDER))).encode()).hexdigest()[:24]


@cache
def _warn(message: str) -> None:
    """Say each thing once."""
    logging.getLogger("nshyd").warning(message)


def _compile(module: str) -> bytes:
    paths = os.pathsep.join([str(ROOT), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", _BUILDER, module]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONPATH": paths}, check=False)
    if done.returncode:
        raise RuntimeError(f"could not compile {module}:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


@contextmanager
def _turn_to_compile(path: Path) -> Iterator[None]:
    """Make jobs that start together wait for the first. Where there are no locks, each compiles."""
    lock = None
    with suppress(OSError, ImportError):
        import fcntl

        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.with_name("lock").open("a")
        fcntl.flock(lock, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if lock:
            lock.close()


def _read(path: Path) -> bytes:
    """Return nothing for a missing or damaged file."""
    try:
        stored = path.read_bytes()
    except OSError:
        return b""
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else b""


def _write(path: Path, code: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.o")
    partial.write_bytes(hashlib.sha256(code).digest() + code)
    partial.replace(path)
    for old in sorted(path.parent.glob("nshyd.*.o"), key=os.path.getmtime)[:-_FILES_KEPT]:
        old.unlink(missing_ok=True)
