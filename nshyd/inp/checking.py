"""Find everything that is wrong or suspect in a file, without building its network."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from nshyd.errors import InputError, Problem
from nshyd.inp.reading import collector_paused, tidy_files
from nshyd.inp.suspects import warn_of_suspects
from nshyd.text.files import read_bytes


@dataclass(frozen=True)
class Findings:
    file: str
    errors: tuple[Problem, ...]  # what `read` raises
    warnings: tuple[Problem, ...]


@collector_paused()
def check_file(path: str | os.PathLike[str], changes: Sequence[str] = ()) -> Findings:
    name = os.fspath(path)
    errors: tuple[Problem, ...] = ()
    report = None
    try:
        tidied = tidy_files([(each, read_bytes(each)) for each in (name, *changes)])
        report = tidied.draft.report
        report.raise_errors()
        warn_of_suspects(tidied)
    except InputError as error:
        errors = error.problems
    warnings = sorted([*report.warnings, *report.notes], key=report.order) if report else []
    return Findings(name, errors, tuple(warnings))
