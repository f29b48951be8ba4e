"""The report of a comparison of solvers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nshyd.output.fields import Field, Fields
from nshyd.output.report.content import Chart, Finding, Page, Section, Table, Trace
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import OUTCOME, Glossary, read_fields
from nshyd.studies.common.reporting import pages
from nshyd.studies.common.reporting.tables import without_blanks
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.compare.screen import AGREEMENT_M
from nshyd.text.wording import elapsed

_PARTS = {
    "linear_solves_s": ("linear solves", "#1F4E8C"),
    "head_loss_s": ("head loss", "#E69F00"),
    "assembly_s": ("matrix products", "#8FC3E6"),
    "other_s": ("other", "#7D7D7D"),
}
_COLUMNS: Glossary = {
    "solver": ("Solver", "", "text"),
    "network": ("Network", "", "text"),
    "basis": ("Basis", "", "text"),
    "linear_solver": ("Linear solver", "", "text"),
    "cpu_s": ("CPU time", "s", "number"),
    "speed_up": ("Speed-up", "", "number"),
    "setup_s": ("Set-up", "s", "number"),
    "iterations": ("Iterations", "", "number"),
    "residual_m": ("Worst residual", "m", "figure"),
    "head_difference_m": ("Difference in head", "m", "figure"),
    "converged": OUTCOME["converged"],
    **{name: (title, "s", "number") for name, (title, _) in _PARTS.items()},
}


def report(saved: SavedResults) -> Page:
    fields = read_fields(saved, "comparison", _COLUMNS)
    apart_m = SavedTable(saved, "comparison").numbers("head_difference_m")
    is_doubtful = (fields["converged"].values != 1) | ~(apart_m <= AGREEMENT_M)
    labels, networks = _labels(fields), fields["network"].values
    headline = Finding("pass", f"Every solver converged, and their heads agree to within {AGREEMENT_M:g} m.")
    if is_doubtful.any():
        headline = Finding(
            "fail", f"Not every solver converged and agreed to within {AGREEMENT_M:g} m of head."
        )
    groups = {name: np.flatnonzero(networks == name) for name in dict.fromkeys(networks)}
    page = pages.new_page(
        saved, "Comparison of solvers", headline, _findings(fields, labels, groups, is_doubtful)
    )
    page.facts["Baseline"] = labels[0] + ", as published" * bool(saved.summary["options"]["as_published"])
    pages.add_changes(page, saved)
    shown: dict[str, Field] = {name: field for name, field in fields.items() if name not in _PARTS}
    charts = [_breakdown(name, fields, labels, rows) for name, rows in groups.items()]
    table = Table("Time and work for the period", without_blanks(shown), failing=is_doubtful)
    pictures = [picture for picture in pages.own_pictures(saved) if picture.path.stem != "cpu"]
    page.sections = [Section("CPU time", [*charts, table]), Section("Convergence", pictures)]
    return page


def _labels(fields: Fields) -> list[str]:
    """Each solver, and whatever else tells it from the others."""
    names = [name for name in ("basis", "linear_solver") if len(set(fields[name].values) - {""}) > 1]
    columns = [fields[name].values for name in ("solver", *names)]
    return [" ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]


def _findings(
    fields: Fields, labels: list[str], groups: dict[str, NDArray], is_doubtful: NDArray
) -> Iterator[Finding]:
    seconds = fields["cpu_s"].values
    for name, rows in groups.items():
        for row in rows[is_doubtful[rows]]:
            how = f"differs from {labels[rows[0]]}" if fields["converged"].values[row] else "did not converge"
            yield Finding("fail", f"On {name}, {labels[row]} {how}.")
        if len(sound := rows[~is_doubtful[rows]]):
            best = sound[seconds[sound].argmin()]
            text = f"On {name}, the fastest is {labels[best]}, in {elapsed(seconds[best])}"
            if best != rows[0]:
                text += f", {fields['speed_up'].values[best]:.2f} times as fast as {labels[rows[0]]}"
            yield Finding("note", f"{text}.")


def _breakdown(name: str, fields: Fields, labels: list[str], rows: NDArray) -> Chart:
    ends = 1000 * np.cumsum([np.zeros(len(rows)), *(fields[part].values[rows] for part in _PARTS)], axis=0)
    traces = [
        Trace("bars", title, colour, ends[at], np.arange(len(rows)), ends[at + 1])
        for at, (title, colour) in enumerate(_PARTS.values())
    ]
    totals = [elapsed(each) for each in fields["cpu_s"].values[rows]]
    title, names = f"{name}: where the time goes", [labels[row] for row in rows]
    return Chart(title, "ms", traces, "CPU time (ms)", rows=names, totals=totals)
