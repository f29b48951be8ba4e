"""How well the model matches the logger at each element, from a calibration's results folder."""

import numpy as np

from nshyd.output.fields import Attributes, Fields, taken
from nshyd.output.store.saved import SavedResults
from nshyd.studies.calibrate.loggers import Loggers
from nshyd.studies.common.fields import OUTCOME, Glossary, read_by_element, read_fields

FIT: Glossary = {
    "logger": ("Logger", "", "text"),
    "quantity": ("Measures", "", "word"),
    "unit": ("Unit", "", "text"),
    "count": ("Readings", "", "count"),
    "bias": ("Bias", "", "number"),
    "rmse_before": ("RMSE before", "", "number"),
    "rmse": ("RMSE", "", "number"),
    "rmse_held_out": ("RMSE, held out", "", "number"),
    "tolerance": ("Tolerance", "", "number"),
    "warnings": OUTCOME["warnings"],
}


def attributes(saved: SavedResults) -> Attributes:
    """An element with two loggers gets the row of the worse."""
    outline = saved.outline
    found: list[Fields] = [{}, {}]
    if saved.summary["counts"]["loggers"]:
        loggers, fit = Loggers(saved), read_fields(saved, "fit", FIT)
        for is_flow, ids in enumerate((outline.node_ids, outline.link_ids)):
            rows, best_first = np.full(len(ids), -1), loggers.order[::-1]
            own = best_first[loggers.is_flow[best_first] == is_flow]
            rows[loggers.element[own]] = own
            found[is_flow] = taken(fit, rows)
    if saved.summary["options"]["suggest"]:
        rank: Glossary = {"rank": ("Rank as a place for a new logger", "", "count")}
        found[0]["suggested_rank"] = read_by_element(
            saved, "suggestions", "junction", rank, outline.node_ids
        )["rank"]
    return Attributes(*found)
