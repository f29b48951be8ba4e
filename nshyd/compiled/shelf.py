"""Compiled code in the user's cache folder, made once by jobs that start together."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from nshyd.caching import cache_folder, mark_used, read_sealed, trim, write_sealed
from nshyd.compiled.notices import say_once
from nshyd.locks import locked

_FILES_KEPT = 256  # of each kind


def shelved(name: str, make: Callable[[], bytes]) -> bytes:
    """Return a file's content, which `make` makes if it is missing or damaged."""
    if code := on_shelf(name):
        return code
    with suppress(OSError):
        _path(name).parent.mkdir(parents=True, exist_ok=True)
    with locked(_path(f"{name}.lock")):  # where there are no locks, each job makes it
        if not (code := on_shelf(name)):
            shelve(name, code := make())
    return code


def on_shelf(name: str) -> bytes:
    mark_used(path := _path(name))
    return read_sealed(path)


def shelve(name: str, code: bytes) -> None:
    try:
        write_sealed(path := _path(name), code)
        trim(path.parent, path.suffix, _FILES_KEPT)
    except OSError:  # the next run is slower, but still right
        say_once(f"Cannot write to {cache_folder()}, so every run compiles. Set NSHYD_CACHE_DIR.")


def _path(name: str) -> Path:
    return cache_folder() / "kernels" / name
