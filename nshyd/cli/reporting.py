"""Make a report from results folders, for `nshyd report` and for `--report`."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import click

from nshyd.cli.options import LIMITS, flag_of
from nshyd.errors import InputError, Problem, naming
from nshyd.output.report.content import Page
from nshyd.output.report.html import html
from nshyd.output.store.folder import staged_folder
from nshyd.output.store.saved import SavedResults, damage_reported

if TYPE_CHECKING:
    from nshyd.studies.diff.study import Diff

REPORT = "report.html"
# By command, the limits that its report can be given.
_LIMITS = {"run": LIMITS, "batch": ("min_pressure", "max_pressure")}
_OTHERS = ("diff", "criticality", "fireflow", "calibrate", "compare", "inspect", "sweep")
Asked = Mapping[str, float | None]


def of_folder(folder: Path, limits: Asked) -> bytes:
    saved = SavedResults(folder)
    if saved.command not in (*_LIMITS, *_OTHERS):
        raise InputError(
            Problem(f"is from `nshyd {saved.command}`, which has no report", str(folder), fix="upgrade nshyd")
        )
    taken = () if "inputs" in saved.summary else _LIMITS.get(saved.command, ())
    if idle := [name for name, value in limits.items() if value is not None and name not in taken]:
        raise click.UsageError(f"{flag_of(idle[0])} has no effect on the report of {folder}.")
    study = import_module(f"nshyd.studies.{saved.command}.report")
    with damage_reported(folder):
        page: Page = study.report(saved, limits) if saved.command in _LIMITS else study.report(saved)
        return html(page)


def of_two_runs(folders: Sequence[Path], limits: Asked) -> bytes:
    from nshyd.studies.diff.side import Side
    from nshyd.studies.diff.study import Diff
    from nshyd.studies.diff.tables import write_diff

    before, after = map(Side, folders)
    diff = Diff(before, after, limits, None)
    with TemporaryDirectory(prefix="nshyd-") as scratch:
        write_diff(diff, Path(scratch), "csv")
        return _of_diff(Path(scratch), diff)


def add_to(folder: Path, diff: "Diff | None" = None) -> Path:
    """A diff that has its runs at hand can show them over time."""
    return keep_in(folder, _of_diff(folder, diff) if diff else of_folder(folder, {}))


def _of_diff(folder: Path, diff: "Diff") -> bytes:
    from nshyd.studies.diff.report import report

    return html(report(SavedResults(folder), diff))


def keep_in(folder: Path, content: bytes) -> Path:
    """It counts as part of the results, so that new ones never sit beside an old report."""
    command = SavedResults(folder).command
    with staged_folder(folder, command, [REPORT], add=True) as stage, naming(stage / REPORT):
        (stage / REPORT).write_bytes(content)
    return folder / REPORT
