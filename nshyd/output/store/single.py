"""Write a single file whole or not at all; and outside a results folder, never over somebody's own."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from nshyd.caching import cache_folder, trim, write_sealed
from nshyd.errors import InputError, Problem, naming
from nshyd.locks import patiently
from nshyd.output.store.folder import make_folder

_SUFFIX = ".saved"
_MOST_RECEIPTS = 1000


def write_whole(path: Path, content: bytes, draft: Path) -> None:
    """Write `draft`, which then takes the place of `path` in one step."""
    try:
        with naming(path, always=True):
            draft.write_bytes(content)
            patiently(draft.replace, path)
    finally:
        with suppress(OSError):  # on a read-only disk this would hide the first error
            draft.unlink()


def write_own_file(path: Path, content: bytes, writer: str) -> None:
    """A file that was written in this way before is replaced, unless it has been edited since."""
    if os.path.lexists(path):
        present = path.read_bytes() if path.is_file() and not path.is_symlink() else None
        if present == content:
            return
        if present is None or not _was_written(path, present):
            cause = f"is in the way, and was written or changed by something other than {writer}"
            raise InputError(Problem(cause, str(path), fix="remove it, or choose another name"))
    make_folder(path.parent)
    write_whole(path, content, path.with_name(f".nshyd-{os.urandom(6).hex()}"))
    with suppress(OSError):
        receipt = _receipt(path, content)
        write_sealed(receipt, b"")
        trim(receipt.parent, _SUFFIX, _MOST_RECEIPTS, 2**20)


def _was_written(path: Path, content: bytes) -> bool:
    try:
        return _receipt(path, content).exists()
    except OSError:
        return False


def _receipt(path: Path, content: bytes) -> Path:
    """It is kept in the cache, since a mark in a model would be one more changed line."""
    digest = hashlib.sha256(os.fsencode(path.resolve()) + b"\0" + content).hexdigest()
    return cache_folder() / "saved" / f"{digest[:40]}{_SUFFIX}"
