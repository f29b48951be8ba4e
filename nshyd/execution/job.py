"""Work that is stored a part at a time, so that it can be resumed or split into shards."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, Protocol

from nshyd.errors import InputError, Problem
from nshyd.execution.cluster import connected
from nshyd.execution.parts import Parts
from nshyd.execution.sizing import spans
from nshyd.execution.workers import Task, run_tasks
from nshyd.output.store.folder import staged_folder
from nshyd.output.store.outline import OUTLINE
from nshyd.output.store.summary import SUMMARY, write_summary
from nshyd.scenarios.keep import Rows
from nshyd.text.files import read_bytes

Work = Callable[[Any, Event | None], Rows]  # given what the parts share, and a signal to stop
Summary = dict[str, Any]


class Study(Protocol):
    """Numbered cases on one network."""

    count: int
    part_size: int

    @property
    def shared(self) -> Any: ...

    def work(self, span: range) -> Work: ...


@dataclass(frozen=True)
class Running:
    """Where and how much to run. None of it changes the numbers."""

    workers: int | None = None
    scheduler: str | None = None  # the address of a Dask cluster's
    shard: tuple[int, int] | None = None  # I of N, from 1
    resume: bool = False


class Job:
    """One command's work on some files. `recipe` holds all that the numbers depend on, as JSON."""

    def __init__(self, out: Path, recipe: Mapping[str, Any], table_format: str, running: Running) -> None:
        self.out, self.recipe, self.table_format = out, json.loads(json.dumps(recipe)), table_format
        self._running, self._parts, self._files = running, Parts(out, self.recipe), len(recipe["networks"])

    def finished(self, tables: Sequence[str]) -> Summary | None:
        """Refuse to mix or lose work. If there is nothing left to resume, tidy up and return the summary."""
        begun, finished, running = self._parts.stored_recipe(), {}, self._running
        if running.resume:
            with suppress(OSError, ValueError, TypeError):
                finished = dict(json.loads((self.out / SUMMARY).read_bytes()))
        if begun is None and not running.resume:
            return None
        earlier = begun or finished.get("recipe", self.recipe)
        if changed := [name for name in self.recipe if earlier.get(name) != self.recipe[name]]:
            cause = f"was begun with other inputs (changed: {', '.join(changed)})"
            fix = (
                f"restore them, choose another --out, or remove {self._parts.folder if begun else '--resume'}"
            )
            raise InputError(Problem(cause, str(self.out), fix=fix))
        if not (running.resume or running.shard):
            fix = f"add --resume to complete it, or remove {self._parts.folder} to start again"
            raise InputError(Problem("holds unfinished work", str(self.out), fix=fix))
        is_whole = all((self.out / name).exists() for name in self._file_names(tables))
        if running.shard or finished.get("recipe") != self.recipe or not is_whole:
            return None
        self._parts.remove()
        return finished

    def compute(
        self,
        study_of: Callable[[int], Study | None],
        advance_to: Callable[[float], None],
        has_one_part_each: bool,
    ) -> None:
        """Store this shard's missing parts. `study_of` gives a file's study, or None to leave it out."""
        mine, shards = self._running.shard or (1, 1)
        done = 0.0  # in files

        def tasks() -> Iterator[Task]:
            nonlocal done
            for file in range(self._files):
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
                        yield Task((file, span, study.count), study.shared, study.work(span))

        scheduler = self._running.scheduler
        with (
            self._leaving_no_empty_store(),
            connected(scheduler) if scheduler else nullcontext() as client,
            closing(run_tasks(tasks(), self._running.workers, client)) as results,
        ):
            for (file, span, total), rows in results:
                self._parts.save(file, span, rows)
                done += len(span) / total
                advance_to(done * shards / self._files)

    def complete(self, tables: Sequence[str], fill: Callable[[Path], Summary]) -> Summary:
        """Have `fill` compute what is missing and write the tables, then put the folder in place, whole."""
        with staged_folder(self.out, self.recipe["command"], self._file_names(tables)) as folder:
            summary = fill(folder) | {"options": {"format": self.table_format}, "recipe": self.recipe}
            write_summary(folder, summary)
        self._parts.remove()
        return summary

    def parts(self, file: int, study: Study) -> Iterator[tuple[range, Rows]]:
        """Yield a file's stored parts, in order."""
        return ((span, self._parts.load(file, span)) for span in spans(study.count, study.part_size))

    def has_parts(self) -> bool:
        return not self._parts.is_empty()

    def _file_names(self, tables: Sequence[str]) -> list[str]:
        return [SUMMARY, *(f"{name}.{self.table_format}" for name in tables), *[OUTLINE] * (self._files == 1)]

    @contextmanager
    def _leaving_no_empty_store(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            if (
                self._parts.is_empty() and not self._running.shard
            ):  # another shard may be about to store something
                with suppress(OSError):
                    self._parts.remove()
            raise


def content_hash(path: str) -> str | None:
    """None for a file that cannot be read, which whatever reads it will report."""
    if Path(path).is_fifo():
        raise InputError(
            Problem("this is a pipe, which can be read only once", path, fix="save it as a file")
        )
    try:
        return hashlib.sha256(read_bytes(path)).hexdigest()
    except InputError:
        return None
