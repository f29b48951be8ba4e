"""A run's charts of pumps, energy, water and CPU time, for its report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from nshyd.output import classes
from nshyd.output.classes import LINE
from nshyd.output.report.content import Chart, Trace
from nshyd.studies.common.reporting.bars import bar_chart
from nshyd.studies.common.reporting.history import History
from nshyd.studies.common.reporting.timeline import pressure_rules
from nshyd.studies.common.saved_run import OF_EVENTS, SavedRun
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.screen import STAGE_NAMES
from nshyd.text.wording import elapsed

MOST_PUMPS = 100
_MOST_METERED = 12
_STATE_COLOURS = {"running": classes.PASSING[2], "off": "#E4E8EC", "cannot lift": classes.BROWN}
_WATER = {
    "supplied": "Supplied",
    "requested": "Asked for",
    "delivered": "Delivered",
    "leaked": "Leaked",
    "spilled": "Spilled",
    "stored": "Gain in tanks",
    "unaccounted": "Unaccounted for",
}


def pump_states(run: SavedRun, pumps: Sequence[str]) -> list[Chart]:
    """From the events, so that no start or stop between report times is missed."""
    end_s, cells = min(run.summary["reached_s"], run.duration_s), run.saved.columns("events.csv", OF_EVENTS)
    if not (pumps and end_s):
        return []
    shown, changes = pumps[:MOST_PUMPS], defaultdict[str, list[tuple[int, str]]](list)
    for link, time_s, before, after in zip(*(cells[name] for name in OF_EVENTS), strict=True):
        changes[link] += [(0, before)] * (not changes[link]) + [(min(int(time_s), end_s), after)]
    has_run = {pump["pump"] for pump in run.summary["energy"]["pumps"] if pump["utilisation_percent"]}
    spells = defaultdict[str, list[tuple[int, int, int]]](list)
    for row, pump in enumerate(shown):
        own = changes[pump] or [(0, "open" if pump in has_run else "closed")]
        for (start_s, status), (stop_s, _) in pairwise([*own, (end_s, "")]):
            spells[status] += [(start_s, row, stop_s)] * (stop_s > start_s)
    traces = [
        Trace("bars", label, _STATE_COLOURS[label], *np.array(bars, float).T)
        for label, statuses in classes.PUMP_STATES.items()
        if (bars := [spell for status in statuses for spell in spells[status]])
    ]
    title = "When each pump runs" + f", of the {MOST_PUMPS} that use most energy" * (len(pumps) > MOST_PUMPS)
    return [Chart(title, "", traces, rows=shown, is_wide=True)]


def energy(pumps: Sequence[Mapping[str, Any]]) -> list[Chart]:
    charts = []
    for key, title, unit, form in (("kwh", "Energy", "kWh", ",.1f"), ("cost", "Cost", "", ",.2f")):
        ranked = sorted((pump for pump in pumps if pump[key]), key=lambda pump: -pump[key])
        values = {pump["pump"]: pump[key] for pump in ranked[:_MOST_METERED]}
        if rest := ranked[_MOST_METERED:]:
            values[f"{len(rest):,} more, together"] = sum(pump[key] for pump in rest)
        totals = [f"{each:{form}}" for each in values.values()]
        charts += [bar_chart(f"{title} by pump", unit, title, values, totals)] * bool(values)
    return charts


def water_balance(balance: Mapping[str, float | None]) -> Chart:
    """What is nothing, or the same as what is delivered, is left out."""
    volumes = {name: round(balance[name] or 0, 1) + 0.0 for name in _WATER}
    volumes["requested"] *= volumes["requested"] != volumes["delivered"]
    shown = {
        _WATER[name]: each for name, each in volumes.items() if each or name in ("supplied", "delivered")
    }
    return bar_chart("Water balance", "m³", "Volume", shown, [f"{each:,.1f}" for each in shown.values()])


def cpu_time(timings: Mapping[str, float]) -> Chart:
    spent = {STAGE_NAMES.get(stage, stage).capitalize(): 1000 * seconds for stage, seconds in timings.items()}
    return bar_chart("CPU time by stage", "ms", "CPU time", spent, list(map(elapsed, timings.values())))


def pressure_range(history: History, limits: Limits, noun: str) -> list[Chart]:
    """None unless the folder has every customer's pressure."""
    times, unit = history.run.report_times, history.run.summary["units"]["pressure"]
    is_whole = (
        "pressures" in history.is_written and history.is_written["pressures"][history.is_customer].all()
    )
    if len(times) < 2 or not is_whole or np.isnan(history.pressure_range).all():
        return []
    lowest, median, highest = history.pressure_range.T
    traces = [
        Trace("band", "lowest to highest", LINE, times, lowest, highest),
        Trace("line", "median", LINE, times, median),
    ]
    return [
        Chart(f"Pressure over all {noun}s", unit, traces, rules=pressure_rules(limits, unit), is_wide=True)
    ]
