"""The tables that `nshyd compare` prints."""

import math
from collections.abc import Callable, Sequence

from rich.console import Console
from rich.table import Table

from nshyd.output.terminal.console import show, table
from nshyd.studies.compare.study import Measurement
from nshyd.studies.compare.tables import Comparison
from nshyd.text.wording import elapsed

AGREEMENT_M = 0.01


def show_comparisons(screen: Console, comparisons: Sequence[Comparison]) -> None:
    baseline = comparisons[0].labels[0]
    remark = ", as published" * comparisons[0].measurements[0].variant.as_published
    times = ("Time", "Spread", "Speed-\nup", "Linear\nsolves", "Head\nloss", "Matrix\nproducts", "Other")
    title = f"CPU time for the period{remark}, and speed-up over {baseline}"
    show(screen, _table(comparisons, title, times, _times))
    screen.print()
    work = ("Set-up", "Itera-\ntions", "Head\nlosses", "Residual,\nm", "Δ head,\nm", "Δ flow,\nm³/s")
    title = f"Work, worst residual, and largest difference from {baseline}"
    show(screen, _table(comparisons, title, work, _work))


def problems(comparisons: Sequence[Comparison]) -> list[str]:
    """What should make a reader doubt a row."""
    found = []
    for comparison in comparisons:
        for label, measurement in zip(comparison.labels, comparison.measurements, strict=True):
            row, apart_m = f"{comparison.name}: {label}", measurement.head_difference_m
            if not measurement.converged:
                found.append(f"Error: {row} did not converge at every step.")
            elif apart_m > AGREEMENT_M:
                how = (
                    f"by {apart_m:.3g} m of head" if apart_m < math.inf else "in which junctions have a head"
                )
                found.append(f"Warning: {row} differs from {comparison.labels[0]} {how}.")
    return found


def _table(
    comparisons: Sequence[Comparison],
    title: str,
    headers: Sequence[str],
    cells: Callable[[Comparison, Measurement], list[str]],
) -> Table:
    made = table("Solver", *headers, title=title)
    made.collapse_padding = True
    for comparison in comparisons:
        # A heading row, since a column of names would not leave the figures room in 80 characters.
        made.add_row(comparison.name, style="bold")
        for label, measurement in zip(comparison.labels, comparison.measurements, strict=True):
            style = None if measurement.converged else "red"
            made.add_row(f" {label}", *cells(comparison, measurement), style=style)
    return made


def _times(comparison: Comparison, measurement: Measurement) -> list[str]:
    total_s, (lower_s, upper_s) = measurement.cpu_s or math.nan, measurement.quartiles_s
    return [
        elapsed(measurement.cpu_s),
        f"±{(upper_s - lower_s) / 2 / total_s:.0%}",
        f"{comparison.speed_up(measurement):.2f}×" if measurement.converged else "failed",
        *(f"{spent / total_s:.0%}" for spent in measurement.breakdown_s.values()),
    ]


def _work(comparison: Comparison, measurement: Measurement) -> list[str]:
    counts = measurement.mean_counts
    differences = (measurement.head_difference_m, measurement.flow_difference_m3s)
    return [
        elapsed(measurement.setup_s),
        f"{counts['iterations']:,.0f}",
        f"{counts['head_loss_evaluations']:,.0f}",
        f"{measurement.residual_m:.1e}",
        *("" if measurement is comparison.measurements[0] else f"{apart:.1e}" for apart in differences),
    ]
