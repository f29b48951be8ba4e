"""Each hydrant's flows and verdict, from a results folder."""

import numpy as np

from nshyd.output.fields import Attributes, Field, Fields, taken
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import OUTCOME, SERVICE, Glossary, read_fields, rows_of
from nshyd.studies.fireflow.hydrants import Hydrants

_COLUMNS: Glossary = {
    "available_flow": ("Available flow", "{flow}", "number"),
    "required_flow": ("Required flow", "{flow}", "number"),
    "meets_requirement": ("Gives it", "", "flag"),
    "static_pressure": ("Pressure with no fire", "{pressure}", "number"),
    "residual_pressure": ("Pressure at the required flow", "{pressure}", "number"),
    "limiting_junction": ("Limited by junction", "", "text"),
    "limiting_pipe": ("Limited by pipe", "", "text"),
    "limiting_valve": ("Limited by valve", "", "text"),
    **OUTCOME,
}


def attributes(saved: SavedResults) -> Attributes:
    hydrants, outline = Hydrants(saved), saved.outline
    nodes = taken(by_row(saved, hydrants), rows_of(outline.node_ids, hydrants.ids))
    limiting = [
        name
        for noun in ("pipe", "valve")
        if f"limiting_{noun}" in nodes
        for name in nodes[f"limiting_{noun}"].values
    ]
    places = rows_of(limiting, outline.link_ids)
    limited = np.bincount(places[places >= 0], minlength=len(outline.link_ids)).astype(float)
    return Attributes(nodes, {"hydrants_limited": Field("Hydrants that it limits", "", "count", limited)})


def by_row(saved: SavedResults, hydrants: Hydrants) -> Fields:
    fields = read_fields(saved, "fireflow", _COLUMNS)
    fields.setdefault(
        "required_flow", fields["available_flow"]._replace(title="Required flow", values=hydrants.required)
    )
    kinds = {"passes": hydrants.passes, "fails": hydrants.fails, "not_converged": hydrants.is_unsolved}
    verdicts = np.select(list(kinds.values()), list(kinds), "no_hydrant").astype(object)
    return {"verdict": Field(*SERVICE["verdict"], verdicts)} | fields
