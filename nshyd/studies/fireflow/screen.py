"""The screen that ends a fire-flow study."""

import numpy as np

from nshyd.output.terminal.lines import Screen
from nshyd.studies.common.screen import figure, show_first
from nshyd.studies.common.tables import Findings
from nshyd.text.moments import moment
from nshyd.text.wording import count, listed


def show_fireflow(screen: Screen, findings: Findings) -> None:
    summary, columns = findings.summary, findings.tables["fireflow"]
    units, left_out = summary["units"], set(summary["not_hydrants"])
    flow, pressure, required = units["flow"], units["pressure"], columns["required_flow"]

    def cells(row: int) -> list[str]:
        limits = [
            f"{noun} {name}" for noun in ("valve", "pipe") if (name := columns[f"limiting_{noun}"][row])
        ]
        return [
            columns["junction"][row],
            _pressure(columns["static_pressure"][row], "cut off"),
            _pressure(columns["residual_pressure"][row], "none"),
            figure(required[row]),
            figure(columns["available_flow"][row]),
            "".join(limits) or columns["limiting_junction"][row],
        ]

    headings = "Hydrant", f"Static, {pressure}", f"Residual, {pressure}", f"Required, {flow}"
    is_shown = np.array([name not in left_out for name in columns["junction"]])
    show_first(screen, (*headings, f"Available, {flow}", "Limited by"), cells, columns["converged"], is_shown)
    asked = f"{required[0]:,g} {flow}" if np.ptp(required) == 0 else "their flow"
    speed = f", within {summary['max_velocity']:g} {units['velocity']}" if summary["max_velocity"] else ""
    counts, when = summary["counts"], moment(summary["time_s"], summary["start_clock_s"])
    screen.say(
        f"At {when}, {counts['hydrants_meeting']:,} of {count(counts['hydrants'], 'hydrant')} give {asked} "
        f"and leave {summary['min_pressure']:g} {pressure}{speed}"
    )
    if left_out:
        screen.say(
            f"Only the table has {count(len(left_out), 'junction')} with no demand that a pump draws from, "
            f"or that is too low with no fire: {listed(summary['not_hydrants'])}"
        )


def _pressure(value: float, undefined: str) -> str:
    """How far below zero tells nothing: the flow cannot be drawn."""
    return undefined if np.isnan(value) else "below 0" if value < 0 else f"{value:,.1f}"
