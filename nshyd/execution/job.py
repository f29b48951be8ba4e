"""Work that is stored a part at a time, so that it can be resumed or split into shards."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, Protocol

from nshyd.errors import InputError, Problem
from nshyd.execution.finished import Finished, Summary, make_way
from nshyd.execution.packing import Shapes
from nshyd.execution.parts import Parts
from nshyd.execution.recipe import VERSION, Recipe, differences
from nshyd.execution.sizing import spans
from nshyd.execution.workers import Task, run_tasks
from nshyd.output.store.folder import staged_folder
from nshyd.output.store.outline import OUTLINE
from nshyd.output.store.summary import SUMMARY, write_summary
from nshyd.simulation.many import Rows

Work = Callable[[Any, Event | None], Rows]  # given what the parts share, and a signal to stop


class Study(Protocol):
    """Numbered cases on one network."""

    count: int
    part_size: int

    @property
    def shared(self) -> Any: ...

    @property
    def shapes(self) -> Shapes:
        """Of each array that `work` returns, for one case."""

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

    def __init__(
        self, out: Path, recipe: Recipe, table_format: str, running: Running, warn: Callable[[str], None]
    ) -> None:
        self.out, self.recipe, self.table_format = out, json.loads(json.dumps(recipe)), table_format
        self._running, self._warn, self._files = running, warn, len(recipe["networks"])
        self._parts = Parts(out, self.recipe, warn)
        self._doubted: dict[str, str] = {}  # files of earlier results

    def finished(self, tables: Sequence[str]) -> Summary | None:
        """Refuse to mix or lose work. If there is nothing left to resume, tidy up and return the summary."""
        begun, running, names = self._parts.stored_recipe(), self._running, self._file_names(tables)
        found = Finished(self.out, self.recipe["command"]) if running.resume else None
        self._check_store(begun, found.recipe if found else None)
        if found is None or running.shard:
            return None
        is_this_job = found.recipe is not None and not differences(found.recipe, self.recipe)
        self._doubted = found.doubts(names, self.table_format, is_this_job)
        for name, fault in self._doubted.items():
            if fault:
                self._warn(f"{self.out / name} {fault}, so the results are made again.")
        if self._doubted or not is_this_job or not found.has_all(names):
            return None
        self._parts.remove()
        return found.summary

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
                shapes = study.shapes
                for number, span in enumerate(spans(study.count, study.part_size), start=file):
                    if number % shards != mine - 1:
                        continue
                    if self._parts.has(file, span, shapes):
                        done += len(span) / study.count
                    else:
                        yield Task((file, span, shapes, study.count), study.shared, study.work(span))

        with (
            self._leaving_no_empty_store(),
            _connected(self._running.scheduler) as client,
            closing(run_tasks(tasks(), self._running.workers, client)) as results,
        ):
            for (file, span, shapes, total), rows in results:
                self._parts.save(file, span, shapes, rows)
                done += len(span) / total
                advance_to(done * shards / self._files)

    def complete(
        self, tables: Sequence[str], fill: Callable[[Path], Summary], patience_s: float = 0
    ) -> Summary:
        """Have `fill` compute what is missing and write the tables, then put the folder in place, whole."""
        names = [name for name in self._file_names(tables) if name not in self._doubted]
        with (
            self._leaving_no_empty_store(),
            self._parts.held_back(patience_s),
            staged_folder(self.out, self.recipe["command"], names) as folder,
        ):
            summary = fill(folder) | {"options": {"format": self.table_format}, "recipe": self.recipe}
            write_summary(folder, summary)
            make_way(self.out, folder, self._doubted, self._warn)
        self._parts.remove()
        return summary

    def parts(self, file: int, study: Study) -> Iterator[tuple[range, Rows]]:
        """Yield a file's stored parts, in order."""
        shapes = study.shapes
        return ((span, self._parts.load(file, span, shapes)) for span in spans(study.count, study.part_size))

    def has_parts(self) -> bool:
        return not self._parts.is_empty()

    def _check_store(self, begun: Recipe | None, finished: Recipe | None) -> None:
        """The arguments are the recipes of the unfinished work and of the results, where there are any."""
        running, store, strangers = self._running, self._parts.folder, self._parts.strangers()
        if changed := differences(self.recipe, begun or finished or self.recipe):
            cause = f"was begun with other inputs (changed: {', '.join(changed)})"
            fix = f"restore them, choose another --out, or remove {store if begun else '--resume'}"
            raise InputError(Problem(cause, str(self.out), fix=fix))
        if begun and not (running.resume or running.shard):
            fix = f"add --resume to complete it, or remove {store} to start again"
            raise InputError(Problem("holds unfinished work", str(self.out), fix=fix))
        if strangers and running.resume and not (begun or finished):
            fix = "repeat the command that began the work, choose another --out, or remove --resume"
            raise InputError(Problem(f"holds {strangers}, and none of this one", str(store), fix=fix))
        if strangers:
            self._warn(f"{store} holds {strangers}, which this job leaves alone.")
        if begun and begun.get(VERSION) != self.recipe[VERSION]:
            self._warn(f"nshyd {begun.get(VERSION)} began this work, and its parts are used as they are.")

    def _file_names(self, tables: Sequence[str]) -> list[str]:
        return [SUMMARY, *(f"{name}.{self.table_format}" for name in tables), *[OUTLINE] * (self._files == 1)]

    @contextmanager
    def _leaving_no_empty_store(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            # Another shard may be about to store something.
            if self._parts.is_empty() and not self._running.shard:
                with suppress(OSError):
                    self._parts.remove()
            raise


def _connected(scheduler: str | None) -> AbstractContextManager[Any]:
    if not scheduler:
        return nullcontext()
    from nshyd.execution.cluster import connected

    return connected(scheduler)
