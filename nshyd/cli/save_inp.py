"""`--save-inp`: write the changed model whole or not at all, and never over somebody's own file."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from nshyd.caching import cache_folder, trim, write_sealed
from nshyd.cli.notes import Say, show_notes
from nshyd.cli.what_if import WhatIf
from nshyd.errors import InputError, Problem, naming
from nshyd.inp.changes.saving import changed_file
from nshyd.locks import patiently
from nshyd.output.store.folder import make_folder
from nshyd.text.files import read_bytes

_SUFFIX = ".saved"
_MOST_RECEIPTS = 1000
_ANOTHER = "choose another name"


def save_inp(inp: str, what_if: WhatIf, left_out: Mapping[str, str | None], say: Say) -> None:
    """`left_out` has the values of the options that an .inp file cannot hold."""
    path, names = what_if.save_inp, (inp, *what_if.changes)
    assert path is not None
    for name in names:
        if not os.path.isfile(name):
            raise InputError(
                Problem("--save-inp needs a file here, not a pipe", name, fix="save it as a file")
            )
        if path.exists() and path.samefile(name):
            raise InputError(Problem("is an input, which --save-inp never replaces", str(path), fix=_ANOTHER))
    files = [(name, read_bytes(name)) for name in names]
    content, notes = changed_file(files, what_if.demand_factor)
    _write(path, content)
    show_notes(notes, say)
    if flags := [flag for flag, value in left_out.items() if value is not None]:
        say(f"Warning: {path} is saved without {' and '.join(flags)}, which an .inp file cannot hold.")
    elif content == files[0][1]:
        say(f"Note: nothing is changed, so {path} is a copy of {inp}.")


def _write(path: Path, content: bytes) -> None:
    """A file that an earlier run saved is replaced, unless it has been edited since."""
    if str(path) == "-":
        raise InputError("--save-inp writes a file, not standard output")
    if os.path.lexists(path):
        present = path.read_bytes() if path.is_file() and not path.is_symlink() else None
        if present == content:
            return
        if present is None or not _was_saved(path, present):
            cause = "is in the way, and was written or changed by something other than --save-inp"
            raise InputError(Problem(cause, str(path), fix=f"remove it, or {_ANOTHER}"))
    make_folder(path.parent)
    draft = path.with_name(f".nshyd-{os.urandom(6).hex()}")
    try:
        with naming(path, always=True):
            draft.write_bytes(content)
            patiently(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):
        receipt = _receipt(path, content)
        write_sealed(receipt, b"")
        trim(receipt.parent, _SUFFIX, _MOST_RECEIPTS, 2**20)


def _was_saved(path: Path, content: bytes) -> bool:
    try:
        return _receipt(path, content).exists()
    except OSError:
        return False


def _receipt(path: Path, content: bytes) -> Path:
    """It is kept in the cache, since a mark in the model would be one more changed line."""
    digest = hashlib.sha256(os.fsencode(path.resolve()) + b"\0" + content).hexdigest()
    return cache_folder() / "saved" / f"{digest[:40]}{_SUFFIX}"
