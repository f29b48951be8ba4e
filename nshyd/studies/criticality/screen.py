"""The screen that ends a criticality study."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from nshyd.studies.common.screen import listed, show_first
from nshyd.text.wording import count


def show_criticality(screen: Console, summary: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
    flow, limit = summary["units"]["flow"], f"{summary['min_pressure']:g} {summary['units']['pressure']}"
    headings = {
        "link": ("Link", ""),
        "demand_lost": (f"Demand lost, {flow}", ",.2f"),
        "demand_lost_percent": ("Of all, %", ".2f"),
        "junctions_below": (f"Junctions newly below {limit}", ",.0f"),
        "junctions_cut_off": ("Cut off", ",.0f"),
    }
    show_first(screen, columns, headings)
    losing = int((columns["demand_lost"] > 0).sum())
    screen.print(f"{losing:,} of {count(summary['counts']['rows'], 'outage')} lose demand")
    if below := summary["already_below"]:
        screen.print(f"With nothing closed, these are already below {limit}: {listed(below)}")
