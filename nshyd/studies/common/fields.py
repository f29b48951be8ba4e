"""Turn the columns of a results folder into fields with titles and units."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from nshyd.output.fields import Field, Fields, Form, taken
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.saved_table import is_true, study_columns

# By column: its title, its unit with any of `unit_names` in braces, and its form.
Glossary = Mapping[str, tuple[str, str, Form]]

OUTCOME: Glossary = {
    "rank": ("Rank", "", "count"),
    "converged": ("Converged", "", "flag"),
    "warnings": ("Warnings", "", "word"),
    "reason": ("Why it failed", "", "text"),
}
SERVICE: Glossary = {
    "verdict": ("Verdict", "", "word"),
    "min_pressure": ("Lowest pressure", "{pressure}", "number"),
    "min_time_s": ("Lowest at", "", "time"),
    "max_pressure": ("Highest pressure", "{pressure}", "number"),
    "max_velocity": ("Highest velocity", "{velocity}", "number"),
    "max_time_s": ("Highest at", "", "time"),
    "hours_below": ("Time too low", "h", "number"),
    "hours_above": ("Time too high", "h", "number"),
    "hours_cut_off": ("Time cut off", "h", "number"),
    "max_flow": ("Greatest flow", "{flow}", "number"),
    "max_unit_headloss": ("Greatest head loss", "{slope}", "number"),
    "reversals": ("Reversals", "", "count"),
    "min_level": ("Lowest level", "{head}", "number"),
    "max_level": ("Highest level", "{head}", "number"),
    "level_change": ("Gain in level", "{head}", "number"),
    "min_percent_full": ("Least full", "%", "number"),
    "max_percent_full": ("Most full", "%", "number"),
    "turnover_percent_per_day": ("Turnover", "% a day", "number"),
    "hours_empty": ("Time empty", "h", "number"),
    "hours_full": ("Time full", "h", "number"),
    "starts": ("Starts", "", "count"),
    "hours_running": ("Time running", "h", "number"),
    "volume": ("Volume", "{volume}", "number"),
    "mean_flow": ("Mean flow", "{flow}", "number"),
    "kwh": ("Energy", "kWh", "number"),
    "peak_kw": ("Peak power", "kW", "number"),
    "cost": ("Cost", "", "number"),
}
_FLOWS = {"LPS": "L/s", "LPM": "L/min", "MLD": "ML/d", "CMS": "m³/s", "CMH": "m³/h", "CMD": "m³/d"}
_FLOWS |= {"GPM": "gpm", "CFS": "ft³/s", "AFD": "acre-ft/d"}


def plain_unit(unit: str) -> str:
    return _FLOWS.get(unit, unit)


def unit_names(labels: Mapping[str, str]) -> dict[str, str]:
    """A summary's units as people write them, and those that follow from them."""
    is_metric = labels["head"] == "m"
    return {
        **labels,
        "flow": plain_unit(labels["flow"]),
        "diameter": "mm" if is_metric else "in",
        "slope": "m/km" if is_metric else "ft/1,000 ft",
        "volume": f"{labels['head']}³",
    }


def as_fields(columns: Mapping[str, Sequence[Any]], glossary: Glossary, units: Mapping[str, str]) -> Fields:
    """Those of the columns that the glossary has, in its order. Cells may be text, as CSV gives them."""
    return {
        name: Field(title, unit.format_map(units), form, _values(columns[name], form))
        for name, (title, unit, form) in glossary.items()
        if name in columns
    }


def read_fields(saved: SavedResults, table: str, glossary: Glossary) -> Fields:
    units = unit_names(saved.summary["units"]) if "units" in saved.summary else {}
    return as_fields(study_columns(saved, table), glossary, units)


def read_by_element(
    saved: SavedResults, table: str, key: str, glossary: Glossary, ids: Sequence[str]
) -> Fields:
    """With a row for each of `ids`, which the column `key` names."""
    fields = read_fields(saved, table, {key: ("", "", "text"), **glossary})
    return taken(fields, rows_of(ids, fields.pop(key).values))


def rows_of(wanted: Iterable[str], among: Iterable[str]) -> np.ndarray:
    """Where each is, or −1."""
    row_of = {name: row for row, name in enumerate(among)}
    return np.array([row_of.get(name, -1) for name in wanted], int)


def _values(cells: Sequence[Any], form: Form) -> np.ndarray:
    if form in ("word", "text"):
        return np.array(["" if cell is None else str(cell) for cell in cells], object)
    if form == "figure":  # for numbers that span many powers of ten
        return np.array(["" if cell is None else f"{float(cell):.3g}" for cell in cells], object)
    return np.array(
        [None if cell is None else is_true(cell) for cell in cells] if form == "flag" else cells, float
    )
