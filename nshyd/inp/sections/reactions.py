"""[REACTIONS]: the orders and rates. An order holds for all rates, wherever its row stands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft
from nshyd.inp.fields import Column, Keywords, Names, Sign, number
from nshyd.network.codes import Kind
from nshyd.network.units import wall_rate_unit
from nshyd.text.durations import DAY_S
from nshyd.text.report import Report, Row

_KEYWORDS = Keywords[str | Keywords[str]](
    "reaction keyword",
    {
        "ORDER": Keywords("reaction", {"BULK": "bulk_order", "WALL": "wall_order", "TANK": "tank_order"}),
        "GLOBal": Keywords("reaction", {"BULK": "global_bulk", "WALL": "global_wall"}),
        "LIMIting": "limit",
        "ROUGhness": "correlation",
        "BULK": "bulk",
        "WALL": "wall",
        "TANK": "tank",
    },
)
_SETTINGS = {
    **{f"{place}_order": Column("order", default=1.0) for place in ("bulk", "wall", "tank")},
    **{f"global_{place}": Column("rate", default=0.0) for place in ("bulk", "wall")},
    "limit": Column("limiting potential", Sign.NOT_NEGATIVE, 0.0),
    "correlation": Column("roughness correlation", default=0.0),
}


def read_reactions(rows: Sequence[Row], draft: Draft, report: Report) -> dict[str, Any]:
    """Return these columns of `Quality`."""
    given: dict[str, Any] = {name: column.default for name, column in _SETTINGS.items()}
    is_pipe = np.array([link.kind <= Kind.CHECK_VALVE for link in draft.links], bool)
    is_tank = np.array([False] * len(draft.junctions) + [source.is_tank for source in draft.sources], bool)
    places = {
        "bulk": (draft.link_names, is_pipe, "pipe"),
        "wall": (draft.link_names, is_pipe, "pipe"),
        "tank": (draft.node_names, is_tank, "tank"),
    }
    own = {name: np.full(len(reacts), np.nan) for name, (_, reacts, _) in places.items()}
    for row in rows:
        if len(row.words) < 3:
            report.warn(row, "row_ignored", "the row has no value, and is ignored", "the value comes third")
            continue
        name = _KEYWORDS.read(row, 0, report)
        if isinstance(name, Keywords):
            name = name.read(row, 1, report)
        if name in own:
            rate = number(row, len(row.words) - 1, Column("rate"), report)
            own[name][_elements(row, *places[name], report)] = rate
        elif name:
            given[name] = number(row, len(row.words) - 1, _SETTINGS[name], report)
            if name == "wall_order" and given[name] not in (0, 1) and not np.isnan(given[name]):
                report.error(row, f"the order of a wall reaction must be 0 or 1, not {row.words[-1]}")

    bulk, wall = given.pop("global_bulk"), given.pop("global_wall")
    wall_unit = wall_rate_unit(draft.units, given["wall_order"])
    walls = np.where(np.isnan(own["wall"]), np.nan if given["correlation"] else wall, own["wall"])
    return given | {
        "correlation": given["correlation"] * wall_unit,
        "bulk_rate": np.nan_to_num(own["bulk"], nan=bulk) * is_pipe / DAY_S,
        "wall_rate": np.where(is_pipe, walls * wall_unit, 0.0),
        "tank_rate": (np.nan_to_num(own["tank"], nan=bulk) * is_tank / DAY_S)[len(draft.junctions) :],
    }


def reaction_subject(words: list[str]) -> tuple[str, ...]:
    """The same for all rows that set one value: its keywords, or a keyword and IDs."""
    name, stem = _KEYWORDS.find(words[0]), _KEYWORDS.stem(words[0])
    if isinstance(name, Keywords):
        return stem, *map(name.stem, words[1:2])
    return (stem,) if name in _SETTINGS else (stem, *words[1:-1])


def _elements(row: Row, names: Names, reacts: np.ndarray, noun: str, report: Report) -> list[int]:
    if len(row.words) > 3:
        return names.find_range(row, 1, report)
    index = names.index.get(row.words[1])
    if index is None or not reacts[index]:
        report.warn(row, "row_ignored", f"there is no {noun} {row.words[1]}, so its rate is ignored")
        return []
    return [index]
