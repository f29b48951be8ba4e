"""Columns and rankings that studies share, and what their summaries say of the outcome."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.output.tables.blocks import Cells
from nshyd.simulation.many import Rows
from nshyd.simulation.warning_bits import warning_codes

_MOST_FAILURES = 10  # in a summary; the table has them all
Columns = dict[str, Any]


class Findings(NamedTuple):
    """A study's tables by name, the ranked one first, and the entries of its summary."""

    tables: dict[str, Columns]
    summary: dict[str, Any]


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


def whole(values: NDArray) -> NDArray:
    """Counts as whole numbers, unless some are NaN."""
    return values if np.isnan(values).any() else values.astype(np.int64)


def id_list(ids: Iterable[str]) -> str:
    """Separated by spaces. One that holds a space is quoted, as in an .inp file."""
    return " ".join(f'"{name}"' if " " in name else name for name in ids)


def ids_in(cell: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^ ]+)', cell)]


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
