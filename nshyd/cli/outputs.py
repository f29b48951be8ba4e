"""Where a command's results go, as `--out`, the formats and `--report` ask."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nshyd.cli.options import was_given
from nshyd.output.store.destination import STANDARD_OUTPUT, destination
from nshyd.output.store.folder import SEAL
from nshyd.output.terminal.console import console

if TYPE_CHECKING:
    from rich.console import Console

    from nshyd.studies.diff.study import Diff


def default_folder(inp: str, suffix: str = "results") -> Path:
    return Path(f"{Path(inp).stem}-{suffix}")


def pair_name(*folders: Path) -> str:
    return "-vs-".join(Path(os.path.abspath(folder)).name.removesuffix("-results") for folder in folders)


def format_for(out: Path | None, table_format: str) -> str:
    """The format of the tables, which on standard output can only be JSON."""
    if out != STANDARD_OUTPUT:
        return table_format
    refuse_piped_report()
    if was_given("image_format") or (was_given("table_format") and table_format != "json"):
        raise click.UsageError("--out - writes JSON, so it cannot go with pictures or another --format.")
    return "json"


def refuse_piped_report() -> None:
    if was_given("report"):
        raise click.UsageError("--out - writes JSON and no folder, so it cannot go with --report.")


def check_no_plot(no_plot: bool) -> None:
    if no_plot and was_given("image_format"):
        raise click.UsageError("--no-plot draws no pictures, so it cannot go with --image-format.")


def add_report(folder: Path | None, quiet: bool, diff: "Diff | None" = None) -> None:
    """Obey `--report`, once the results are in place and shown, so that a fault in it cannot cost them."""
    if folder is not None and was_given("report"):
        from nshyd.cli.reporting import add_to

        path = add_to(folder, diff)
        if not quiet:
            click.echo(f"Report: {path}")


def study_plan(out: Path | None, table_format: str, default: Path) -> tuple[Path | None, str]:
    """Settle where `options.study_output` writes, and in what format. A format or a report asks for files."""
    if out is None and any(map(was_given, ("table_format", "image_format", "report"))):
        out = default
    return out, format_for(out, table_format)


def study_folder(
    out: Path | None, command: str, tables: Sequence[str], table_format: str
) -> AbstractContextManager[Path | None]:
    """Where to write the summary and `tables` that `study_plan` asks for; None if nowhere."""
    names = [SEAL, *(f"{table}.{table_format}" for table in tables)]
    return nullcontext() if out is None else destination(out, command, names)


def study_screen(out: Path | None, show: Callable[["Console"], None]) -> None:
    """Show a command's table, where it leaves room for JSON, and say where its files are."""
    screen = console(stderr=out == STANDARD_OUTPUT)
    show(screen)
    if out not in (None, STANDARD_OUTPUT):
        screen.print(f"Results: {out}")
