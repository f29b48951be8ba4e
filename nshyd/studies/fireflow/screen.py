"""The screen that ends a fire-flow study."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from nshyd.studies.common.screen import show_first
from nshyd.text.wording import clock, count


def show_fireflow(screen: Console, summary: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
    flow, pressure = summary["units"]["flow"], summary["units"]["pressure"]
    limits = [a or b for a, b in zip(columns["limiting_junction"], columns["limiting_valve"], strict=True)]
    headings = {
        "junction": ("Hydrant", ""),
        "static_pressure": (f"Static, {pressure}", ",.1f"),
        "residual_pressure": (f"Residual, {pressure}", ",.1f"),
        "available_flow": (f"Available, {flow}", ",.5g"),
        "limit": ("Limited by", ""),
    }
    show_first(screen, {**columns, "limit": limits}, headings)
    counts = summary["counts"]
    screen.print(
        f"At {clock(summary['time_s'])}, {counts['meeting']:,} of {count(counts['rows'], 'hydrant')} give "
        f"{summary['flow']:,g} {flow} and leave {summary['min_pressure']:g} {pressure}"
    )
