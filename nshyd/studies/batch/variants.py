"""One file's scenarios, which change files may give networks of their own."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.network.model import Network
from nshyd.output.store.outline import Outline
from nshyd.scenarios.table_files import Stretch
from nshyd.studies.batch.study import SERIES_KEPT, BatchStudy

# Given change files and the lines of their rows, it returns their study and the lines of its scenarios.
Maker = Callable[[tuple[str, ...], Collection[int]], tuple[BatchStudy, Sequence[int]]]
_MOST_HELD = 16  # networks in memory


class Portion:
    """The scenarios of a stretch, as a study that a job can store.

    It begins at `first` among the scenarios of its study, and at `offset` among those of the batch.
    """

    def __init__(
        self, study: BatchStudy, changes: tuple[str, ...], first: int, count: int, offset: int
    ) -> None:
        self.study, self.changes, self.first, self.offset = study, changes, first, offset
        self.count, self.part_size = count, study.part_size

    @property
    def shared(self) -> Any:
        return self.study.shared

    @property
    def shapes(self) -> Shapes:
        return self.study.shapes

    def work(self, span: range) -> Work:
        return self.study.work(shifted(span, self.first))

    def names(self, span: range) -> Sequence[str]:
        return self.study.names[span.start + self.first : span.stop + self.first]


def shifted(span: range, by: int) -> range:
    return range(span.start + by, span.stop + by)


class Variants:
    """Reads every network at once, so that no error waits until others have run, and lists their elements.

    Without change files there is one, and `stretches` is None.
    """

    def __init__(self, stretches: Sequence[Stretch] | None, make: Maker) -> None:
        self.has_changes = stretches is not None
        self._stretches = stretches or [Stretch((), [])]
        lines = defaultdict(set)
        for stretch in self._stretches:
            lines[stretch.changes].update(stretch.lines)
        self._made = lru_cache(_MOST_HELD)(lambda changes: make(changes, lines[changes]))
        self._columns: dict[str, dict[str, None]] = defaultdict(dict)
        self._first: BatchStudy | None = None
        self._notes: dict[Problem, None] = {}
        self._outline: Outline | None = None
        problems: list[Problem] = []
        ran: set[int] = set()  # a row of units or of totals is no scenario
        for changes in lines:
            try:
                study, own = self._made(changes)
                self._take(study, changes)
                ran.update(own)
            except InputError as error:
                problems += error.problems
        if problems or self._first is None:
            raise InputError(dict.fromkeys(problems) or "the table has no scenarios")
        self._places: list[tuple[int, int, int]] = []
        self.count: int = 0
        so_far = dict.fromkeys(lines, 0)
        for changes, rows in self._stretches:
            count = len(ran.intersection(rows)) if self.has_changes else self.first.count
            self._places.append((so_far[changes], count, self.count))
            so_far[changes], self.count = so_far[changes] + count, self.count + count
        self.network: Network = replace(self.first.network, notes=tuple(self._notes))  # for the summary

    def __len__(self) -> int:
        return len(self._stretches)

    @property
    def first(self) -> BatchStudy:
        assert self._first
        return self._first

    @property
    def outline(self) -> Outline:
        """Every element that any scenario has, as the first that has it places it."""
        assert self._outline
        return self._outline

    def columns(self, name: str) -> list[str]:
        """The IDs that any scenario has along the last axis of a stored array."""
        return list(self._columns[name])

    def portion(self, stretch: int) -> Portion | None:
        changes, (first, count, offset) = self._stretches[stretch].changes, self._places[stretch]
        return Portion(self._made(changes)[0], changes, first, count, offset) if count else None

    def _take(self, study: BatchStudy, changes: tuple[str, ...]) -> None:
        if not study.count:
            return
        self._first = self._first or study
        series = [name for name in SERIES_KEPT if name in study.keep.names]
        if series and _axes(study) != _axes(self._first):
            cause = "this scenario's report times or water quality differ from those of the first"
            fix = "give all the same, as with --duration, or leave out --nodes and --links"
            raise InputError(Problem(cause, ", ".join(changes) or study.network.name, fix=fix))
        for name in ("min_pressures", *study.tables, *series):
            self._columns[name].update(dict.fromkeys(study.columns(name)))
        self._notes.update(dict.fromkeys(study.network.notes))
        outline = Outline.of(study.network)
        self._outline = self._outline.joined(outline) if self._outline else outline


def _axes(study: BatchStudy) -> tuple[range, str | None]:
    return study.times, study.keep.analysis and study.keep.analysis.name
