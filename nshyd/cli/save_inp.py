"""`--save-inp`: write the changed model whole or not at all, and never over somebody's own file."""

import os
from collections.abc import Mapping

from nshyd.cli.notes import Say, show_notes
from nshyd.cli.what_if import WhatIf
from nshyd.errors import InputError, Problem
from nshyd.inp.changes.saving import changed_file
from nshyd.output.store.single import write_own_file
from nshyd.text.files import read_bytes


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
            raise InputError(
                Problem("is an input, which --save-inp never replaces", str(path), fix="choose another name")
            )
    files = [(name, read_bytes(name)) for name in names]
    content, notes = changed_file(files, what_if.demand_factor)
    if str(path) == "-":
        raise InputError("--save-inp writes a file, not standard output")
    write_own_file(path, content, "--save-inp")
    show_notes(notes, say)
    if flags := [flag for flag, value in left_out.items() if value is not None]:
        say(f"Warning: {path} is saved without {' and '.join(flags)}, which an .inp file cannot hold.")
    elif content == files[0][1]:
        say(f"Note: nothing is changed, so {path} is a copy of {inp}.")
