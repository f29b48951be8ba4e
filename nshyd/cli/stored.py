"""What batch, criticality and fireflow share: the options of a stored job, and what they say about it."""

import io
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import nshyd
from nshyd.cli import options, outputs
from nshyd.cli.failures import BAD_INPUT, NOT_CONVERGED
from nshyd.cli.loading import load_network
from nshyd.cli.param_types import Number
from nshyd.cli.what_if import WhatIf
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.console import progress
from nshyd.text.wording import count

if TYPE_CHECKING:
    from nshyd.execution.job import Study, Summary
    from nshyd.network.model import Network


class Shard(click.ParamType):
    name = "I/N"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[int, int]:
        found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", value.strip())
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            self.fail(f"{value} is not I/N with I from 1 to N, such as 3/20.", param, ctx)
        return int(found[1]), int(found[2])


min_pressure = click.option(
    "--min-pressure",
    type=Number(0, 1e6),
    help="The least acceptable pressure, in the file's unit.  [default: 20 psi, or 14 m]",
)
running = options.together(
    options.table_format,
    options.report,
    click.option("--workers", type=click.IntRange(1, 4096), help="Threads.  [default: one for each core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler."),
    click.option("--shard", type=Shard(), help="Do only share I of N. Afterwards, --resume combines them."),
    click.option("--resume", is_flag=True, help="Complete what was begun in the results folder."),
    options.solving,
    options.no_cache,
    options.quiet,
)


class JobCommand:
    """One of these commands, given its files, the options that decide its numbers, and the shared ones."""

    def __init__(
        self,
        command: str,
        files: Sequence[str],
        choices: Mapping[str, Any],
        studies_per_file: int = 1,
        *,
        profile: str | None,
        pressure_limits: str | None,
        what_if: WhatIf,
        out: Path | None,
        table_format: str,
        workers: int | None,
        scheduler: str | None,
        shard: tuple[int, int] | None,
        resume: bool,
        no_cache: bool,
        quiet: bool,
        **solving: Any,
    ) -> None:
        from nshyd.execution.job import Job, Running
        from nshyd.execution.recipe import VERSION, content_hash

        solving = options.method(solving)
        what_if.check_files(files)
        if scheduler == "":  # as from an unset shell variable; the work would silently run here
            raise click.UsageError("--scheduler needs an address.")
        if workers and scheduler:
            raise click.UsageError("--workers cannot go with --scheduler: a cluster has its own workers.")
        if shard and options.was_given("report"):
            raise click.UsageError(
                "--report cannot go with --shard; give it to the --resume that combines them."
            )
        if out == STANDARD_OUTPUT:
            raise click.UsageError(f"{command} stores its results as it goes, so --out must be a folder.")
        out = out or (outputs.default_folder(files[0], command) if len(files) == 1 else Path(command))
        self.files, self.solving, self.quiet = files, solving, quiet
        self._reading, self._shard = (profile, pressure_limits, no_cache), shard
        self._read: set[int] = set()
        self._what_if = what_if
        self._hashes = [content_hash(file) for file in files]
        recipe = {
            "command": command,
            VERSION: nshyd.__version__,
            "networks": [each for each in self._hashes for _ in range(studies_per_file)],
            "profile": profile
            and ("diurnal" if profile.lower() == "diurnal" else content_hash(profile, "unread")),
            "pressure_limits": None if pressure_limits is None else content_hash(pressure_limits, "unread"),
            "changes": [content_hash(file, "unread") for file in what_if.changes],
            "demand_factor": what_if.demand_factor,
            **choices,
            **dict(sorted(solving.items())),
        }
        self.job: Job = Job(out, recipe, table_format, Running(workers, scheduler, shard, resume), _warn)

    def network(self, file: int = 0, usual_law: Callable[["Network"], "Network"] | None = None) -> "Network":
        what_if = self._what_if._replace(save_inp=None) if self._read else self._what_if
        with redirect_stderr(io.StringIO()) if file in self._read else nullcontext():  # its notes were shown
            network = load_network(self.files[file], *self._reading, usual_law, what_if=what_if)
        self._read.add(file)
        self._check_network(network, file, ())
        return network

    def variant(self, file: int, changes: Sequence[tuple[str, str | None]]) -> "Network":
        """The network with further change files, each given with its hash. Its notes are not shown."""
        what_if = self._what_if._replace(changes=(*self._what_if.changes, *(name for name, _ in changes)))
        network = load_network(self.files[file], *self._reading, say=lambda _: None, what_if=what_if)
        self._check_network(network, file, changes)
        return network

    def _check_network(self, network: "Network", file: int, more: Sequence[tuple[str, str | None]]) -> None:
        """See that the files that have just been read are still those of the recipe."""
        if network.sha256 != self._hashes[file]:
            raise self._changed(self.files[file])
        for name, known in (*zip(self._what_if.changes, self.job.recipe["changes"], strict=True), *more):
            self.check_unchanged(name, known)

    def check_unchanged(self, name: str, known_hash: str | None) -> None:
        from nshyd.execution.recipe import content_hash

        if content_hash(name) != known_hash:
            raise self._changed(name)

    def _changed(self, name: str) -> OSError:
        return OSError(f"{name} changed while {self.job.recipe['command']} was running")

    def run(
        self,
        tables: Sequence[str],
        study_of: Callable[[int], "Study | None"],
        write: Callable[[Path], "Summary"],
        has_one_part_each: bool = False,
        patience_s: float = 0,
    ) -> "Summary | None":
        """Compute what is missing, then have `write` fill a folder, and return the summary that it gives.

        Return None if there is nothing to show: for a shard, and for results that were complete already.
        """
        job = self.job

        def compute() -> None:
            with progress("Simulating", 1, self.quiet) as advance_to:
                job.compute(study_of, advance_to, has_one_part_each)

        def fill(folder: Path) -> "Summary":
            compute()
            return write(folder) | self._what_if.recorded

        if finished := job.finished(tables):
            if self._what_if.save_inp is not None:
                self.network()  # which saves it
            self.say(f"The results in {job.out} are complete already.")
            self.end(finished, is_new=False)
        elif self._shard:
            with self._explained():
                compute()
            self.say(
                "Shard {} of {} is stored. When all are, run with --resume instead.".format(*self._shard)
            )
        else:
            with self._explained():
                return job.complete(tables, fill, patience_s)
        return None

    def say(self, message: str) -> None:
        if not self.quiet:
            click.echo(message)

    def end(self, summary: Mapping[str, Any], is_new: bool = True) -> None:
        """Report warnings and failures, and exit with their status."""
        counts = summary["counts"]
        if is_new:
            self.say(f"Results: {self.job.out}")
        outputs.add_report(self.job.out, self.quiet)
        for code, rows in counts["warnings"].items():
            click.echo(f"Warning ({code}) in {count(rows, 'row')}; see the column `warnings`.", err=True)
        if rows := counts.get("with_cut_off"):  # the lowest pressure leaves those junctions out
            click.echo(
                f"Warning (cut_off) in {count(rows, 'row')}; see the column `junctions_cut_off`.", err=True
            )
        for failure in summary["first_failures"]:
            click.echo(f"Error: {failure}", err=True)
        if counts["failed"]:
            click.echo(f"Error: {count(counts['failed'], 'row')} failed; see the column `reason`.", err=True)
        if counts.get("unread_files"):
            click.echo(f"Error: {count(counts['unread_files'], 'file')} could not be used.", err=True)
            sys.exit(BAD_INPUT)
        if counts["failed"]:
            sys.exit(NOT_CONVERGED)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from nshyd.studies.common.cases import NotConverged

        try:
            yield
        except BaseException as error:
            if self.job.has_parts():
                click.echo(f"The work done so far is in {self.job.out}; --resume completes it.", err=True)
            if isinstance(error, NotConverged):
                click.echo(f"Error: {error}", err=True)
                sys.exit(NOT_CONVERGED)
            raise


def _warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)
