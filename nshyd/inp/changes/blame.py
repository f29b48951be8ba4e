"""Trace an error in a row of the model's own file to the change that made it one."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nshyd.errors import Problem
from nshyd.inp.changes.document import LINKS, NODES, Document
from nshyd.inp.tidy import tidy_text
from nshyd.text.report import Row


def blame_changes(model: Document, text: str, changes: Sequence[str]) -> None:
    """`text` is the model's own. The errors that it has without the changes stay as they are."""
    report = model.report
    if all(error.file in changes for error in report.errors):
        return
    own = {(error.line, error.cause) for error in tidy_text(text, report.file).draft.report.errors}
    rows = [row for row in model.rows(*NODES, *LINKS, "CURVES", "OPTIONS") if row.file]
    report.errors = [
        error if error.file in changes or (error.line, error.cause) in own else _moved(error, rows, changes)
        for error in report.errors
    ]


def _moved(error: Problem, rows: Sequence[Row], changes: Sequence[str]) -> Problem:
    """The culprit is the changed element that the error's cause names, or else that its row does."""
    if error.line is None:
        return replace(error, file=", ".join(changes), cause=f"after the change, {error.cause}")
    cause = f"this does not fit {error.file}:{error.line} ({error.text}): {error.cause}"
    fix = error.fix.replace("this row", "that row")
    for words in (re.split(r",? ", error.cause), error.text.split()[:3]):
        for row in rows:
            if row.words[0] in words or (row.section == "OPTIONS" and row.words[0].lower() in words):
                return Problem(cause, row.file, row.line, " ".join(row.words), row.element, fix)
    return replace(error, cause=f"after the change in {', '.join(changes)}, {error.cause}")
