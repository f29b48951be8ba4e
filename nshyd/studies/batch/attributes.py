"""The spread of each node's lowest pressure, from a batch's results folder."""

from nshyd.output.fields import Attributes
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import Glossary, read_by_element

LEVELS = {
    "min": "worst scenario",
    "p5": "5th percentile",
    "p25": "25th percentile",
    "p50": "median",
    "p75": "75th percentile",
    "p95": "95th percentile",
    "max": "best scenario",
}
_COLUMNS: Glossary = {
    **{level: (f"Lowest pressure, {said}", "{pressure}", "number") for level, said in LEVELS.items()},
    "scenarios_cut_off": ("Scenarios that cut it off", "", "count"),
    "scenarios_absent": ("Scenarios without it", "", "count"),
}


def attributes(saved: SavedResults) -> Attributes:
    fields = read_by_element(saved, "percentiles", "node", _COLUMNS, saved.outline.node_ids)
    return Attributes(
        {f"min_pressure_{name}" if name in LEVELS else name: each for name, each in fields.items()}, {}
    )
