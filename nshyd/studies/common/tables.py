"""Columns and rankings that studies share, and what their summaries say of the outcome."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.execution.job import Job, Summary
from nshyd.network.model import Network
from nshyd.output.store.outline import Outline
from nshyd.output.store.summary import heading
from nshyd.output.tables.blocks import Cells
from nshyd.output.tables.writing import write_table
from nshyd.scenarios.keep import Rows, warning_codes

_MOST_FAILURES = 10  # in a summary; the table has them all
Columns = dict[str, Any]


@dataclass
class Outcome:
    cases: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, rows: Rows, name_of: Callable[[int], str]) -> None:
        failed = np.flatnonzero(rows["failure"] != "").tolist()
        self.cases, self.failed = self.cases + len(rows["failure"]), self.failed + len(failed)
        room = _MOST_FAILURES - len(self.failures)
        self.failures += [f"{name_of(at)} {rows['failure'][at]}" for at in failed[:room]]
        for bits in rows["warnings"].tolist() if "warnings" in rows else ():
            self.warnings.update(warning_codes(bits))

    def summary(self) -> dict[str, Any]:
        return {
            "converged": not self.failed,
            "counts": {"rows": self.cases, "failed": self.failed, "warnings": dict(self.warnings)},
            "first_failures": self.failures,
        }


def named(elements: NDArray, ids: Sequence[str]) -> list[str]:
    return [ids[element] if element >= 0 else "" for element in elements.tolist()]


def counts(values: NDArray, is_solved: NDArray) -> NDArray:
    """Whole numbers, unless some are undefined."""
    return values if is_solved.all() else np.where(is_solved, values, np.nan)


def warning_cells(bits: NDArray) -> list[str]:
    return [" ".join(warning_codes(each)) for each in bits.tolist()]


def joined(parts: Iterable[Rows]) -> Rows:
    parts = list(parts)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def ranked(columns: Mapping[str, Any], order: NDArray) -> dict[str, Cells]:
    ranked: dict[str, Cells] = {"rank": np.arange(1, len(order) + 1)}
    for name, cells in columns.items():
        ranked[name] = cells[order] if isinstance(cells, np.ndarray) else [cells[at] for at in order]
    return ranked


def write_ranked(job: Job, folder: Path, network: Network, table: Columns) -> Summary:
    """Write a study's one table and the network's outline, and return the heading of its summary."""
    write_table(folder / f"{job.recipe['command']}.{job.table_format}", table)
    Outline.of(network).save(folder)
    return heading(job.recipe["command"], network)
