"""The files of a diff's results folder."""

from collections import Counter
from collections.abc import Iterable
from itertools import compress, repeat
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.output.store.outline import OUTLINE
from nshyd.output.store.summary import SUMMARY, opening, write_summary
from nshyd.output.tables.blocks import Cells
from nshyd.output.tables.writing import write_table
from nshyd.studies.diff.findings import findings
from nshyd.studies.diff.judging import Judged
from nshyd.studies.diff.study import Diff
from nshyd.studies.diff.totals import totals

COLUMNS = {
    "junctions": ("min_pressure", "max_pressure"),
    "pipes": ("max_velocity", "max_unit_headloss"),
    "tanks": ("min_level", "max_level", "level_change", "min_percent_full", "turnover_percent_per_day"),
    "pumps": ("starts", "hours_running", "kwh", "cost"),
}
_VERDICTS = ("worse", "better", "changed", "same", "added", "removed", "not_compared")


def file_names(table_format: str) -> list[str]:
    return [SUMMARY, *(f"{name}.{table_format}" for name in COLUMNS), OUTLINE]


def write_diff(diff: Diff, folder: Path, table_format: str) -> dict[str, Any]:
    """Return the summary."""
    for name, judged in diff.judged.items():
        columns = _columns(judged, COLUMNS[name])
        if name == "junctions":
            columns |= dict(zip(("has_demand_before", "has_demand_after"), diff.is_customer, strict=True))
            is_cut_off = judged.pairs.values("is_cut_off") == 1
            columns |= dict(zip(("is_cut_off_before", "is_cut_off_after"), is_cut_off, strict=True))
        write_table(folder / f"{name}.{table_format}", columns)
    diff.outline.save(folder)
    (before, after), figures = diff.sides, totals(diff)
    counted: dict[str, Any] = {"junctions": np.any(diff.is_customer, axis=0).tolist()}
    summary = opening("diff") | {
        "input": after.summary["input"],
        "units": diff.units.labels | {"diameter": "mm" if diff.units.is_metric else "in"},
        "start_clock_s": after.saved.start_clock_s,
        "before": before.described,
        "after": after.described,
        "options": {"format": table_format},
        "converged": before.summary["converged"] and after.summary["converged"],
        "limits": diff.limits._asdict(),
        "trivial": diff.trivial._asdict(),
        "period_s": diff.period_s,
        "findings": findings(diff, figures),
        "totals": [total._asdict() for total in figures],
        "counts": {
            name: _counts(judged, counted.get(name, repeat(True))) for name, judged in diff.judged.items()
        },
        **diff.network,
        "warnings": diff.warnings,
    }
    write_summary(folder, summary)
    return summary


def _columns(judged: Judged, names: tuple[str, ...]) -> dict[str, Cells]:
    pairs = judged.pairs
    columns: dict[str, Cells] = {pairs.noun: pairs.ids, "verdict": judged.verdicts}
    if pairs.noun != "pump":
        columns["crossed"] = judged.crossed
    for name in names:
        before, after = pairs.values(name)
        columns |= {f"{name}_before": before, f"{name}_after": after, f"{name}_change": after - before}
    return columns


def _counts(judged: Judged, is_counted: Iterable[bool]) -> dict[str, int]:
    tally = Counter(compress(judged.verdicts, is_counted))
    return {verdict: tally[verdict] for verdict in _VERDICTS}
