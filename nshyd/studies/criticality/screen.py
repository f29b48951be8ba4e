"""The screen that ends a criticality study."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nshyd.output.terminal.lines import Screen
from nshyd.studies.common.screen import figure, show_first
from nshyd.studies.common.tables import Columns, Findings, ids_in
from nshyd.text.moments import moment
from nshyd.text.wording import clock, count, listed

Shown = dict[str, Callable[[int], str]]  # by heading, what gives a row's cell


def show_criticality(screen: Screen, findings: Findings) -> None:
    summary, columns = findings.summary, next(iter(findings.tables.values()))
    shown = _identity(columns) | _losses(summary, columns) | _times(summary, columns)
    is_felt = (columns[f"{summary['ranked_by']}_percent"] >= summary["trivial_percent"]) | (
        columns["customers_affected"] > 0
    )
    show_first(
        screen, list(shown), lambda row: [cell(row) for cell in shown.values()], columns["converged"], is_felt
    )
    if valves := summary["valves"]:
        rule = f" by the rule {valves['rule']}" * bool(valves["rule"])
        screen.say(f"Segments lie between {count(valves['count'], 'valve')}{rule}")
    counts, limit = summary["counts"], f"{summary['min_pressure']:g} {summary['units']['pressure']}"
    screen.say(
        f"{counts['serious']:,} of {count(counts['rows'], 'outage')}{outage_times(summary)} "
        f"lose{'s' * (counts['serious'] == 1)} {summary['trivial_percent']:g}% or more of the demand"
    )
    if counts["trivial"]:
        screen.say(
            f"With smaller losses, but a customer cut off or below {limit}: {counts['trivial']:,} more"
        )
    if below := summary["already_below"]:
        screen.say(f"With nothing closed, these are already below {limit}: {listed(below)}")
    if dry := summary["already_cut_off"]:
        screen.say(f"These customers are cut off anyway, so only their lost water counts: {listed(dry)}")
    if older := int((columns["converged"] & np.isnan(columns["customers_affected"])).sum()):
        screen.say(f"An earlier release stored {count(older, 'row')}, without volumes, times or customers")


def outage_times(summary: Mapping[str, Any]) -> str:
    """Words to follow "outage"; none if it lasts the whole run."""
    start_s, end_s = summary.get("start_s", 0), summary.get("end_s")
    since = f" from {moment(start_s, summary.get('start_clock_s'))}"
    return f"{since} for {clock(end_s - start_s)} h" if end_s else since * bool(start_s)


def holdings(*cells: str) -> str:
    """A few words for a segment, from the first of its lists of IDs that is not empty."""
    return listed(ids_in(next(filter(None, cells))), 1)


def loss_unit(summary: Mapping[str, Any]) -> str:
    units = summary["units"]
    return units["volume"].replace("3", "³") if summary.get("ranked_by") == "volume_lost" else units["flow"]


def _identity(columns: Columns) -> Shown:
    if "link" in columns:
        return {"Link": columns["link"].__getitem__}

    return {
        "Segment": columns["segment"].__getitem__,
        "Holds": lambda row: holdings(*(columns[name][row] for name in ("links", "sources", "junctions"))),
        "Valves": lambda row: str(len(ids_in(columns["valves"][row]))),
    }


def _losses(summary: Mapping[str, Any], columns: Columns) -> Shown:
    measure, lost = summary["ranked_by"], f"Lost, {loss_unit(summary)}"
    numbers = {"Customers hit": "customers_affected", "Cut off": "customers_cut_off"}
    numbers |= {"Beyond it": "customers_cut_off_beyond"} if "segment" in columns else {}

    def number(name: str, form: str) -> Callable[[int], str]:
        return lambda row: f"{columns[name][row]:{form}}".replace("nan", "")

    return {
        lost: lambda row: figure(columns[measure][row]),
        "Of all, %": number(f"{measure}_percent", ".2f"),
        **{heading: number(name, ",.0f") for heading, name in numbers.items()},
    }


def _times(summary: Mapping[str, Any], columns: Columns) -> Shown:
    def failure(row: int) -> str:
        after_s = columns["first_failure_s"][row] - summary["start_s"]
        return "" if math.isnan(after_s) else f"after {clock(after_s // 60 * 60)}" if after_s else "at once"

    def recovery(row: int) -> str:
        time_s = columns["recovered_s"][row]
        return "not yet" * bool(failure(row)) if math.isnan(time_s) else f"at {clock(time_s // 60 * 60)}"

    if not summary["duration_s"]:
        return {}
    return {"First failure": failure} | ({"Recovered": recovery} if summary["end_s"] else {})
