"""Find everything that is wrong or suspect in a file, without building its network."""

import os
from dataclasses import dataclass

from nshyd.errors import InputError, Problem
from nshyd.inp.suspects import warn_of_suspects
from nshyd.inp.tidy import tidy_text
from nshyd.text.files import decode, read_bytes


@dataclass(frozen=True)
class Findings:
    file: str
    errors: tuple[Problem, ...]  # what `read` raises
    warnings: tuple[Problem, ...]


def check_file(path: str | os.PathLike[str]) -> Findings:
    name = os.fspath(path)
    errors: tuple[Problem, ...] = ()
    report = None
    try:
        tidied = tidy_text(decode(read_bytes(name), name), name)
        report = tidied.draft.report
        report.raise_errors()
        warn_of_suspects(tidied)
    except InputError as error:
        errors = error.problems
    warnings = [*report.warnings, *report.notes] if report else []
    return Findings(name, errors, tuple(sorted(warnings, key=lambda warning: warning.line or 0)))
