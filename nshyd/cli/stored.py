"""What batch, criticality and fireflow share: running in parts that are stored, resumed and sharded."""

import io
import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, redirect_stderr, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import nshyd
from nshyd.cli import options
from nshyd.cli.main import BAD_INPUT, NOT_CONVERGED
from nshyd.errors import InputError, Problem
from nshyd.output.store.destination import STANDARD_OUTPUT
from nshyd.output.terminal.console import console, progress
from nshyd.text.wording import count

if TYPE_CHECKING:
    from nshyd.network.model import Network
    from nshyd.simulation.keeping import Rows
    from nshyd.studies.common.cases import Study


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
    type=options.Number(0, 1e6),
    help="The least acceptable pressure, in the file's unit.  [default: 20 psi, or 14 m]",
)
running = options.together(
    options.table_format,
    click.option("--workers", type=click.IntRange(1, 4096), help="Threads.  [default: one for each core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler."),
    click.option("--shard", type=Shard(), help="Do only share I of N. Afterwards, --resume combines them."),
    click.option("--resume", is_flag=True, help="Complete what was begun in the results folder."),
    options.solving,
    options.no_cache,
    options.quiet,
)


class Job:
    """One of these commands, given its files, the options that decide its numbers, and the shared ones."""

    def __init__(
        self,
        command: str,
        files: Sequence[str],
        choices: Mapping[str, Any],
        *,
        profile: str | None,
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
        from nshyd.execution.parts import Parts

        solving = options.method(solving)
        if scheduler == "":  # as from an unset shell variable; the work would silently run here
            raise click.UsageError("--scheduler needs an address.")
        if workers and scheduler:
            raise click.UsageError("--workers cannot go with --scheduler: a cluster has its own workers.")
        if out == STANDARD_OUTPUT:
            raise click.UsageError(f"{command} stores its results as it goes, so --out must be a folder.")
        self.out = out or (options.default_folder(files[0], command) if len(files) == 1 else Path(command))
        self.command, self.files, self.solving, self.table_format = command, files, solving, table_format
        self._workers, self._scheduler, self._shard, self._resume = workers, scheduler, shard, resume
        self._profile, self._no_cache, self.quiet = profile, no_cache, quiet
        self._read: set[int] = set()
        self._hashes = [content_hash(file) for file in files]
        recipe = {
            "command": command,
            "nshyd_version": nshyd.__version__,
            "networks": self._hashes,
            "profile": profile and ("diurnal" if profile.lower() == "diurnal" else content_hash(profile)),
            **choices,
            **dict(sorted(solving.items())),
        }
        self._recipe = json.loads(json.dumps(recipe))
        self._parts: Parts = Parts(self.out, self._recipe)

    def network(self, file: int = 0) -> "Network":
        with redirect_stderr(io.StringIO()) if file in self._read else nullcontext():  # its notes were shown
            network = options.load_network(self.files[file], self._profile, self._no_cache)
        self._read.add(file)
        if network.sha256 != self._hashes[file]:
            raise OSError(f"{self.files[file]} changed while {self.command} was running")
        return network

    def run(
        self,
        tables: Sequence[str],
        study_of: Callable[[int], "Study | None"],
        write: Callable[[Path], dict[str, Any]],
        has_one_part_each: bool = False,
    ) -> dict[str, Any] | None:
        """Compute what is missing, then have `write` fill a folder, and return the summary that it gives.

        Return None if there is nothing to show: for a shard, and for results that were complete already.
        """
        from nshyd.output.store.folder import staged_folder
        from nshyd.output.store.outline import OUTLINE
        from nshyd.output.store.summary import SUMMARY, write_summary

        names = [SUMMARY, *(f"{name}.{self.table_format}" for name in tables)]
        names += [OUTLINE] * (len(self.files) == 1)
        if finished := self._check_folder(names):
            self._parts.remove()
            self.say(f"The results in {self.out} are complete already.")
            self.end(finished, is_new=False)
            return None
        if self._shard:
            with self._stored():
                self._compute(study_of, has_one_part_each)
            self.say(
                "Shard {} of {} is stored. When all are, run with --resume instead.".format(*self._shard)
            )
            return None
        with staged_folder(self.out, self.command, names) as folder, self._stored():
            self._compute(study_of, has_one_part_each)
            summary = write(folder) | {"options": {"format": self.table_format}, "recipe": self._recipe}
            write_summary(folder, summary)
        self._parts.remove()
        return summary

    def parts(self, file: int, study: "Study") -> Iterator[tuple[range, "Rows"]]:
        from nshyd.execution.workers import spans

        return ((span, self._parts.load(file, span)) for span in spans(study.count, study.part_size))

    def say(self, message: str) -> None:
        if not self.quiet:
            console().print(message)

    def end(self, summary: Mapping[str, Any], is_new: bool = True) -> None:
        """Report warnings and failures, and exit with their status."""
        counts = summary["counts"]
        if is_new:
            self.say(f"Results: {self.out}")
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

    def _check_folder(self, names: Sequence[str]) -> dict[str, Any] | None:
        """Refuse to mix or lose work. Return the summary if there is nothing left to resume."""
        begun, finished = self._parts.stored_recipe(), {}
        if self._resume:
            with suppress(OSError, ValueError, TypeError):
                finished = dict(json.loads((self.out / names[0]).read_bytes()))
        if begun is None and not self._resume:
            return None
        earlier = begun or finished.get("recipe", self._recipe)
        if changed := [name for name in self._recipe if earlier.get(name) != self._recipe[name]]:
            cause = f"was begun with other inputs (changed: {', '.join(changed)})"
            fix = (
                f"restore them, choose another --out, or remove {self._parts.folder if begun else '--resume'}"
            )
            raise InputError(Problem(cause, str(self.out), fix=fix))
        if not (self._resume or self._shard):
            fix = f"add --resume to complete it, or remove {self._parts.folder} to start again"
            raise InputError(Problem("holds unfinished work", str(self.out), fix=fix))
        is_whole = finished.get("recipe") == self._recipe and all(
            (self.out / name).exists() for name in names
        )
        return finished if is_whole and not self._shard else None

    @contextmanager
    def _stored(self) -> Iterator[None]:
        from nshyd.studies.common.cases import NotConverged

        try:
            yield
        except BaseException as error:
            if self._parts.is_empty() and not self._shard:  # another shard may be about to store something
                with suppress(OSError):
                    self._parts.remove()
            elif not self._parts.is_empty():
                click.echo(f"The work done so far is in {self.out}; --resume completes it.", err=True)
            if isinstance(error, NotConverged):
                click.echo(f"Error: {error}", err=True)
                sys.exit(NOT_CONVERGED)
            raise

    def _compute(self, study_of: Callable[[int], "Study | None"], has_one_part_each: bool) -> None:
        from nshyd.execution.cluster import connected
        from nshyd.execution.workers import Task, run_tasks, spans

        mine, shards = self._shard or (1, 1)
        done = 0.0  # in files

        def tasks() -> Iterator[Task]:
            nonlocal done
            for file in range(len(self.files)):
                is_skipped = has_one_part_each and file % shards != mine - 1  # which saves reading it
                study = None if is_skipped else study_of(file)
                if study is None:
                    done += not is_skipped
                    continue
                self._parts.begin()
                for number, span in enumerate(spans(study.count, study.part_size), start=file):
                    if number % shards != mine - 1:
                        continue
                    if self._parts.has(file, span):
                        done += len(span) / study.count
                    else:
                        yield Task((file, span, study.count), study.variants, study.work(span))

        with (
            connected(self._scheduler) if self._scheduler else nullcontext() as client,
            progress("Simulating", len(self.files) / shards, self.quiet) as advance_to,
            closing(run_tasks(tasks(), self._workers, client)) as results,
        ):
            for (file, span, total), rows in results:
                self._parts.save(file, span, rows)
                done += len(span) / total
                advance_to(done)


def content_hash(path: str) -> str | None:
    """None for a file that cannot be read, which whatever reads it will report."""
    import hashlib

    from nshyd.text.files import read_bytes

    if Path(path).is_fifo():
        raise InputError(
            Problem("this is a pipe, which can be read only once", path, fix="save it as a file")
        )
    try:
        return hashlib.sha256(read_bytes(path)).hexdigest()
    except InputError:
        return None


def duration_of(network: "Network", duration: int | None) -> int:
    from nshyd.network.limits import check_duration

    if duration is None:
        return network.times.duration_s
    check_duration(network, duration)
    return duration


def run_ranked(
    job: Job, make: Callable[[], Any], tabulate: Callable[..., Any], show: Callable[..., None]
) -> None:
    """Run a study of one network, whose one table is named after its command."""
    from functools import cache

    from nshyd.output.store.outline import Outline
    from nshyd.output.store.summary import heading
    from nshyd.output.tables.writing import write_table

    study, columns = cache(make), {}

    def write(folder: Path) -> dict[str, Any]:
        table, summary = tabulate(study(), (rows for _, rows in job.parts(0, study())))
        columns.update(table)
        write_table(folder / f"{job.command}.{job.table_format}", table)
        Outline.of(study().network).save(folder)
        return heading(job.command, study().network) | summary

    if summary := job.run([job.command], lambda _: study(), write):
        if not job.quiet:
            show(console(), summary, columns)
        job.end(summary)
