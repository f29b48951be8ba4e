"""What a results folder keeps of the model's own nodes and links, in the units of its results."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import SET_BY_PRESSURE, Friction
from nshyd.network.units import roughness_unit
from nshyd.output.fields import Attributes, merged
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.fields import Glossary, as_fields, unit_names
from nshyd.studies.common.saved_run import KINDS

_ASSETS: Glossary = {
    "id": ("ID", "", "text"),
    "kind": ("Kind", "", "word"),
    "tag": ("Tag", "", "text"),
    "elevation": ("Elevation", "{head}", "number"),
    "base_demand": ("Base demand", "{flow}", "number"),
    "has_demand": ("Customer", "", "flag"),
    "empty_level": ("Empty at level", "{head}", "number"),
    "full_level": ("Full at level", "{head}", "number"),
    "initial_level": ("Level at the start", "{head}", "number"),
    "tank_diameter": ("Diameter", "{head}", "number"),
    "from_node": ("From", "", "text"),
    "to_node": ("To", "", "text"),
    "length": ("Length", "{head}", "number"),
    "diameter": ("Diameter", "{diameter}", "number"),
    "roughness": ("Roughness", "{roughness}", "number"),
    "minor_loss": ("Minor loss coefficient", "", "number"),
    "setting": ("Setting or speed", "", "number"),
    "setting_unit": ("Unit of the setting", "", "text"),
    "starts_closed": ("Closed at the start", "", "flag"),
}
_ROUGHNESS = {
    "hazen_williams": "Hazen-Williams C",
    "darcy_weisbach": "Roughness height",
    "chezy_manning": "Manning's n",
}
_OF_TANKS = {
    "empty_level": "min_level_m",
    "full_level": "max_level_m",
    "initial_level": "initial_level_m",
    "tank_diameter": "diameter_m",
}


def with_assets(saved: SavedResults, results: Attributes) -> Attributes:
    """The model's own columns, then a study's. An older folder gives fewer columns."""
    outline, names = saved.outline, unit_names(saved.summary["units"])
    height = "mm" if saved.units.is_metric else "0.001 ft"
    names["roughness"] = height if outline.friction == "darcy_weisbach" else ""
    links = as_fields(_links(saved), _ASSETS, names)
    if "roughness" in links:
        links["roughness"] = links["roughness"]._replace(title=_ROUGHNESS[outline.friction])
    return Attributes(
        merged(as_fields(_nodes(saved), _ASSETS, names), results.nodes), merged(links, results.links)
    )


def _nodes(saved: SavedResults) -> dict[str, Any]:
    outline, units, traits = saved.outline, saved.units, saved.outline.node_traits
    columns = {
        "id": outline.node_ids,
        "kind": outline.node_kinds,
        "elevation": _as_written(outline.elevation),
    }
    if outline.has_demand is not None:
        columns["has_demand"] = outline.has_demand.tolist()
    if "base_demand_m3s" in traits:
        columns["base_demand"] = _as_written(traits["base_demand_m3s"] / units.exact_flow_m3s)
        columns |= {name: _as_written(traits[trait] / units.length_m) for name, trait in _OF_TANKS.items()}
        columns["tag"] = traits.get("tag", [""] * len(outline.node_ids))
    return columns


def _links(saved: SavedResults) -> dict[str, Any]:
    outline, units = saved.outline, saved.units
    traits, kinds = outline.link_traits, outline.link_kinds
    ids, is_pipe = np.array(outline.node_ids, object), np.isin(kinds, KINDS["pipe"])
    columns = {
        "id": outline.link_ids,
        "kind": kinds,
        "from_node": ids[outline.start],
        "to_node": ids[outline.end],
    }

    def add(name: str, trait: str, applies: Any, unit: Any = 1.0) -> None:
        if trait in traits:
            columns[name] = _as_written(np.where(applies, traits[trait] / unit, np.nan))

    add("length", "length_m", is_pipe, units.length_m)
    add("diameter", "diameter_m", kinds != "pump", units.diameter_m)
    add("minor_loss", "minor_loss", kinds != "pump")
    if outline.friction:  # without the law, a roughness has no known unit
        add("roughness", "roughness", is_pipe, roughness_unit(Friction[outline.friction.upper()], units))
    is_by_pressure = np.isin(kinds, [kind.name.lower() for kind in SET_BY_PRESSURE])
    sizes = np.select([is_by_pressure, kinds == "fcv"], [units.pressure_m, units.exact_flow_m3s], 1)
    add("setting", "setting", True, sizes)
    if outline.has_assets:
        names = unit_names(saved.summary["units"])
        columns["setting_unit"] = np.select(
            [is_by_pressure, kinds == "fcv"], [names["pressure"], names["flow"]], ""
        )
        columns["starts_closed"] = traits["starts_closed"].tolist()
        columns["tag"] = traits.get("tag", [""] * len(kinds))
    return columns


def _as_written(values: NDArray) -> list[float]:
    """Without the round-off of the way to SI and back, so that a filter on 300 mm finds its pipes."""
    return [float(f"{value:.12g}") for value in values.tolist()]
