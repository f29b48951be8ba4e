"""Read a results folder, in any format and layout."""

import csv
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError, Problem
from nshyd.network.units import PRESSURE_UNITS, Units
from nshyd.output.store.folder import UNFINISHED
from nshyd.output.store.outline import OUTLINE, Outline
from nshyd.output.store.summary import FORMAT_VERSION, SUMMARY
from nshyd.output.tables.reading import read_rows
from nshyd.output.tables.series import read_series
from nshyd.results.quantities import QUALITY_TABLES, SERIES, TABLES, Quantity
from nshyd.text.wording import clock


@dataclass(frozen=True, eq=False)
class Series:
    times: NDArray[np.int64]
    ids: tuple[str, ...]
    values: NDArray  # [time, element]: floats with NaN where undefined, or the names of statuses
    start_clock_s: int | None = None


class SavedResults:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if not (self.folder / SUMMARY).is_file():
            cause = (
                f"is not a results folder: it has no {SUMMARY}" if self.folder.exists() else "does not exist"
            )
            fix = "give the folder that `nshyd run` wrote"
            if (self.folder / UNFINISHED).is_dir():
                cause, fix = "holds a job that is not finished", "give its command again, with --resume"
            raise InputError(Problem(cause, file=str(folder), fix=fix))
        with damage_reported(self.folder / SUMMARY):
            self.summary: dict[str, Any] = json.loads((self.folder / SUMMARY).read_bytes())
            version = self.summary["format_version"]
            if version != FORMAT_VERSION:
                cause = f"has format version {version}, and this nshyd reads version {FORMAT_VERSION}"
                raise InputError(Problem(cause, file=str(folder), fix="upgrade nshyd"))
            self.command: str = self.summary["command"]
        self.start_clock_s: int | None = self.summary.get("start_clock_s")  # the first releases lack it
        self._tables: dict[str, dict[str, tuple[Any, ...]]] = {}

    @cached_property
    def outline(self) -> Outline:
        with damage_reported(self.folder / OUTLINE):
            return Outline.load(self.folder)

    @cached_property
    def units(self) -> Units:
        """Of the results."""
        labels, service = self.summary["units"], self.summary.get("service", {})
        named = {Units(pressure=name).labels["pressure"]: name for name in PRESSURE_UNITS}
        gravity = service.get("specific_gravity", self.outline.specific_gravity)
        return Units(labels["flow"], named[labels["pressure"]], gravity)

    def path(self, name: str) -> Path:
        """The summaries of compare, inspect and sweep do not state their format, which is CSV or JSON."""
        unstated = "json" if (self.folder / f"{name}.json").exists() else "csv"
        return self.folder / f"{name}.{self.summary['options'].get('format', unstated)}"

    def columns(self, file_name: str, needed: Sequence[str] = ()) -> dict[str, tuple[Any, ...]]:
        """Read a small table whole, once. An undefined cell is None, and CSV gives the others as text."""
        with damage_reported(self.folder / file_name):
            if file_name not in self._tables:
                self._tables[file_name] = _read_columns(self.folder / file_name)
            if lacking := [name for name in needed if name not in self._tables[file_name]]:
                raise KeyError(lacking[0])
        return dict(self._tables[file_name])

    def ids(self, name: str) -> tuple[str, ...]:
        """The elements that a run wrote to the table `name`."""
        if name not in self.summary["options"].get("tables", TABLES):
            return ()
        noun = _quantity(name).noun
        every, chosen = getattr(self.outline, f"{noun}_ids"), self.summary["options"][f"{noun}s"]
        return every if chosen is None else tuple(chosen)

    def quality_tables(self) -> list[str]:
        """Those of the nodes that a run wrote."""
        return [each["table"] for each in self.summary.get("quality", {}).values() if self.ids(each["table"])]

    def series(self, name: str, ids: Sequence[str] | None = None, time_s: int | None = None) -> Series:
        """Read the table of a quantity: all, or some elements, or one time."""
        ids = tuple(self.ids(name) if ids is None else ids)
        rows = dict(self.rows(name, ids, time_s))
        values: NDArray = np.array(list(rows.values()), _kind(name)).reshape(len(rows), len(ids))
        return Series(np.array(list(rows), dtype=np.int64), ids, values, self.start_clock_s)

    def rows(self, name: str, ids: Sequence[str], time_s: int | None = None) -> Iterator[tuple[int, NDArray]]:
        """As `series`, but yield each time with its values, so that memory does not grow."""
        path, layout, seen = self.path(name), self.summary["options"]["layout"], 0
        with damage_reported(path):
            for time, written, cells in read_series(path, layout) if ids else ():
                if time_s not in (None, time):
                    continue
                if not seen:
                    order, place = written, {element: index for index, element in enumerate(written)}
                    columns = [place[element] for element in ids]
                    is_whole = columns == list(range(len(order)))
                if written != order or len(cells) != len(order):
                    raise ValueError(f"the elements at {time} s differ from those before")
                seen += 1
                yield (
                    time,
                    np.array(cells if is_whole else [cells[column] for column in columns], _kind(name)),
                )
                if time == time_s:
                    break
            if ids and time_s is None and seen != self.summary["counts"]["report_times"]:
                raise ValueError("some times are missing")

    def at_time(self, name: str, time_s: int, missing: object) -> NDArray:
        """One value for each node or link of the outline."""
        series = self.series(name, time_s=time_s)
        if series.ids and not len(series.times):
            raise InputError(f"{self.path(name)} has no row for {clock(time_s)}")
        value_of = dict(zip(series.ids, series.values.ravel().tolist(), strict=True))
        every = getattr(self.outline, f"{_quantity(name).noun}_ids")
        return np.array([value_of.get(element, missing) for element in every])


def _read_columns(path: Path) -> dict[str, tuple[Any, ...]]:
    names, *rows = read_rows(path)
    if any(len(row) != len(names) for row in rows):
        raise ValueError("a row has too few cells, or too many")
    cells = zip(*rows, strict=True) if rows else [()] * len(names)
    return dict(zip(names, cells, strict=True))


def _kind(table: str) -> type:
    return str if _quantity(table).labels else float


def _quantity(table: str) -> Quantity:
    """The name of a table of water quality may go on with that of its analysis."""
    return SERIES[next(filter(table.startswith, QUALITY_TABLES), table)]


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Turn a failure to parse one of nshyd's own files into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, csv.Error) as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else error
        cause = f"is not as nshyd wrote it ({detail})"
        raise InputError(Problem(cause, file=str(path), fix="write the results again")) from error
