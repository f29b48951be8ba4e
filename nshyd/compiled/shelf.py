"""Compiled code in the user's cache folder: checked on reading, and made once by jobs that start together."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from nshyd.folders import cache_folder

_FILES_KEPT = 256
_DIGEST_BYTES = 32


def shelved(module: str, variant: str, make: Callable[[], bytes]) -> bytes:
    """Return the file of a module that ends in `variant`, which `make` makes if it is missing or damaged."""
    path = _path(module, variant)
    if code := read_sealed(path):
        return code
    from nshyd.locks import locked

    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path.with_name(f"{module}{path.suffix}.lock")):  # where there are no locks, each job makes it
        if not (code := read_sealed(path)):
            shelve(module, variant, code := make())
    return code


def on_shelf(module: str, variant: str) -> bytes:
    return read_sealed(_path(module, variant))


def shelve(module: str, variant: str, code: bytes) -> None:
    path = _path(module, variant)
    partial = path.with_suffix(f".{os.urandom(4).hex()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(sealed(code))
        partial.replace(path)
    except OSError:  # the next run is slower, but still right
        say_once(f"Cannot write to {cache_folder()}, so every run compiles. Set NSHYD_CACHE_DIR.")
    with suppress(OSError):  # another job may be trimming too
        partial.unlink(missing_ok=True)
        for old in sorted(path.parent.glob(f"*{path.suffix}"), key=os.path.getmtime)[:-_FILES_KEPT]:
            old.unlink()


def sealed(code: bytes) -> bytes:
    """LLVM may crash on damaged code, or run it, so each file begins with a checksum."""
    return hashlib.sha256(code).digest() + code


def read_sealed(path: Path) -> bytes:
    """Return nothing for a missing or damaged file."""
    try:
        stored = path.read_bytes()
    except OSError:
        return b""
    code = stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_BYTES] else b""


@cache
def say_once(message: str) -> None:
    import logging

    logging.getLogger("nshyd").warning(message)


def _path(module: str, variant: str) -> Path:
    return cache_folder() / "kernels" / f"{module}-{variant}"
