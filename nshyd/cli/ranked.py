"""What criticality and fireflow share: a study of one network that ends in a ranked table."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nshyd.cli.notes import show_notes
from nshyd.cli.stored import JobCommand
from nshyd.errors import Problem
from nshyd.output.terminal.lines import Screen

if TYPE_CHECKING:
    from nshyd.execution.job import Summary
    from nshyd.network.model import Network
    from nshyd.studies.common.tables import Findings

_PATIENCE_S = 3.0  # before parts go to disk; so much work is soon done again
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def is_table(word: str) -> bool:
    """Whether an option's value names a file. A file called J1 must not take the place of junction J1."""
    is_path = os.path.exists(word) and not os.path.isdir(word) and (os.path.dirname(word) or "." in word)
    return bool(is_path) or word.lower().endswith(_TABLE_SUFFIXES)


def with_notes(network: "Network", notes: Sequence[Problem]) -> "Network":
    """Show a table's notes, and have the summary list them."""
    show_notes(notes)
    return replace(network, notes=(*network.notes, *notes))


def run_ranked(
    command: JobCommand,
    tables: Sequence[str],
    make: Callable[[], Any],
    tabulate: Callable[..., "Findings"],
    show: Callable[[Screen, "Findings"], None],
) -> None:
    """`make` gives the study, and `tabulate` turns its parts into these tables."""
    from nshyd.output.store.outline import Outline
    from nshyd.output.store.summary import heading
    from nshyd.output.tables.writing import write_table
    from nshyd.studies.common.tables import Findings

    job, written = command.job, {}

    @cache
    def study() -> Any:
        made = make()
        for warning in made.warnings:
            click.echo(f"Warning: {warning}", err=True)
        return made

    def write(folder: Path) -> "Summary":
        found = tabulate(study(), (rows for _, rows in job.parts(0, study())))
        written.update(found.tables)
        for name, columns in found.tables.items():
            write_table(folder / f"{name}.{job.table_format}", columns)
        Outline.of(study().network).save(folder)
        head = heading(job.recipe["command"], study().network)
        return head | found.summary | {"units": head["units"] | found.summary.get("units", {})}

    if summary := command.run(tables, lambda _: study(), write, patience_s=_PATIENCE_S):
        if not command.quiet:
            show(Screen(), Findings(written, summary))
        command.end(summary)
