"""`nshyd run` with many files: a folder and a line for each, whatever becomes of the others."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import click

from nshyd.cli.failures import CRASHED, NOT_CONVERGED, explained
from nshyd.cli.one_run import Request
from nshyd.execution.processes import Lost, in_processes
from nshyd.output.store.folder import make_folder
from nshyd.output.terminal.lines import Screen
from nshyd.studies.run.screen import show_line, show_warnings
from nshyd.text.wording import count, listed, short_names

_KILLED = -9


class Outcome(NamedTuple):
    status: int
    said: list[str]  # for standard error
    summary: dict[str, Any] | None = None


def run_many(request: Request, files: Sequence[str], parent: Path, cores: int, quiet: bool) -> int:
    """Return the worst exit status."""
    files = _distinct(files)
    tasks = [(file, parent / f"{name}-results") for file, name in zip(files, _names(files), strict=True)]
    is_new = not parent.exists()
    make_folder(parent)
    workers = min(cores, len(files))
    attempt = partial(_attempt, request, cores // workers)
    outcomes = in_processes(attempt, tasks, workers) if workers > 1 else (attempt(*task) for task in tasks)
    statuses: dict[str, int] = {}
    with closing(outcomes):
        for number, ((file, folder), outcome) in enumerate(zip(tasks, outcomes, strict=True), 1):
            how_far = f"[{number:{len(str(len(files)))}}/{len(files)}] " * sys.stdout.isatty()
            statuses[file] = _show(file, folder, outcome, None if quiet else how_far)
    if is_new:
        with suppress(OSError):  # it is empty only if all failed
            parent.rmdir()
    if failed := [file for file, status in statuses.items() if status > NOT_CONVERGED]:
        click.echo(
            f"Error: {len(failed):,} of {count(len(files), 'file')} failed: {listed(failed)}", err=True
        )
    return max(statuses.values())


def _attempt(request: Request, cores: int, file: str, folder: Path) -> Outcome:
    """What it says is held back, so that the lines of different files do not mix."""
    said: list[str] = []
    try:
        summary = request.run(file, folder, cores, quiet=True, say=said.append)
        if request.report:
            from nshyd.cli.reporting import add_to

            add_to(folder)
    except Exception as error:
        causes, status = explained(error)
        named = [cause if cause.startswith(f"{file}:") else f"{file}: {cause}" for cause in causes]
        return Outcome(status, said + [f"Error: {cause}" for cause in named])
    return Outcome(0 if summary["converged"] else NOT_CONVERGED, said, summary)


def _show(file: str, folder: Path, outcome: Outcome | Lost, opening: str | None) -> int:
    """With no `opening` for it, the file gets no line of its own."""
    if isinstance(outcome, Lost):
        hint = ", as when memory runs out; try fewer --workers" * (outcome.exit_code == _KILLED)
        outcome = Outcome(
            CRASHED, [f"Error: {file}: its process ended with status {outcome.exit_code}{hint}"]
        )
    for line in outcome.said:
        click.echo(line, err=True)
    if outcome.summary:
        show_warnings(Screen(stderr=True), outcome.summary, names_file=True)
        if opening is not None:
            show_line(Screen(), outcome.summary, str(folder), opening)
    if outcome.status == NOT_CONVERGED:
        click.echo(f"Error: {file}: not every step converged. The results flag those steps.", err=True)
    return outcome.status


def _distinct(files: Sequence[str]) -> list[str]:
    first: dict[str, str] = {}
    for file in files:
        if (path := os.path.normcase(os.path.abspath(file))) in first:
            click.echo(f"Note: {file} is named more than once, and is run once.", err=True)
        first.setdefault(path, file)
    return list(first.values())


def _names(files: Sequence[str]) -> list[str]:
    """Each file's stem. Where two are alike, the folders that tell them apart lead, or a number follows."""
    paths = [Path(os.path.abspath(file)) for file in files]
    uses = Counter(path.stem.lower() for path in paths)
    alike = [path.parent.parts for path in paths if uses[path.stem.lower()] > 1]
    shared = max(len(list(takewhile(lambda names: len(set(names)) == 1, zip(*alike, strict=False)))), 1)
    return short_names(
        [
            "-".join([*path.parent.parts[shared:], path.name]) if uses[path.stem.lower()] > 1 else path.name
            for path in paths
        ]
    )
