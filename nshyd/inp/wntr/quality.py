"""The water quality of a user's WNTR model, in the units in which `EpanetSimulator` would take it."""

import re
from typing import Any

from nshyd.inp.wntr.rows import IGNORED, UNLIKE_EPANET, ModelRows, per
from nshyd.text.durations import DAY_S

_MIXINGS: dict[Any, str] = {0: "MIXED", 1: "2COMP", 2: "FIFO", 3: "LIFO"}  # by WNTR's number for each
_MISREAD = "wntr_quality_units"
_SQUARE_FOOT_M2 = 0.092903  # as WNTR rounds it


def mass_unit_kg(unit: str) -> float:
    """What a unit of concentration counts in a litre. WNTR knows two."""
    return 1e-9 if "ug" in unit.lower() else 1e-6


def add_quality(rows: ModelRows) -> None:
    model, options = rows.model, rows.model.options.quality
    parameter, unit = str(options.parameter or "NONE").upper(), str(options.inpfile_units or "mg/L")
    named = {"TRACE": ("TRACE", options.trace_node), "CHEMICAL": (_chemical_name(options), unit)}
    rows.add("OPTIONS", "Quality", *named.get(parameter, [parameter]))
    rows.add("OPTIONS", "Diffusivity", options.diffusivity)
    rows.add("OPTIONS", "Tolerance", options.tolerance)
    rows.add("TIMES", "Quality", "Timestep", model.options.time.quality_timestep, "SEC")
    mass_kg = mass_unit_kg(unit)
    initial_unit = {"CHEMICAL": 1000 * mass_kg, "AGE": 3600}.get(parameter, 1)
    for name, node in model.nodes():
        if node._initial_quality:
            rows.add("QUALITY", name, per(node.initial_quality, initial_unit))
    _add_sources(rows, mass_kg, is_used=parameter == "CHEMICAL")
    _add_reactions(rows, mass_kg, is_used=parameter == "CHEMICAL")
    for name, tank in model.tanks():
        if tank.mixing_model is not None:
            number = getattr(tank.mixing_model, "value", None)
            rows.add("MIXING", name, _MIXINGS.get(number, tank.mixing_model), tank.mixing_fraction or 0)
    if model.msx is not None:
        rows.note(IGNORED, "msx is ignored: nshyd simulates one chemical at a time")


def _chemical_name(options: Any) -> str:
    name = str(options.chemical_name or "")
    return "Chemical" if not name or name.upper().startswith(("NONE", "AGE", "TRACE")) else name


def _add_sources(rows: ModelRows, mass_kg: float, is_used: bool) -> None:
    for name, source in rows.model.sources():
        series, is_mass = source.strength_timeseries, str(source.source_type).upper() == "MASS"
        strength = per(series.base_value, mass_kg / 60 if is_mass else 1000 * mass_kg)
        rows.add("SOURCES", source.node_name, source.source_type, strength, series.pattern_name)
        if is_used and is_mass and re.fullmatch(r"INP\d+", name):  # as WNTR's reader names them
            cause = (
                "the MASS source at {} is taken as kg/s, as in EpanetSimulator; "
                "WNTR reads a file's 60,000 times too strong, and nshyd.read does not"
            )
            rows.note(_MISREAD, cause, [source.node_name])


def _add_reactions(rows: ModelRows, mass_kg: float, is_used: bool) -> None:
    model, reaction = rows.model, rows.model.options.reaction
    bulk_unit = 1 / DAY_S if reaction.bulk_order == 1 else 1  # WNTR converts no other order
    wall_unit = rows.units.length_m / DAY_S
    if reaction.wall_order == 0:
        wall_unit = mass_kg * (1 if rows.units.is_metric else _SQUARE_FOOT_M2) / DAY_S
    for *words, value in (
        ("Order", "Bulk", reaction.bulk_order),
        ("Order", "Tank", reaction.tank_order),
        ("Order", "Wall", reaction.wall_order),
        ("Global", "Bulk", per(reaction.bulk_coeff, bulk_unit)),
        ("Global", "Wall", per(reaction.wall_coeff, wall_unit)),
        ("Limiting", "Potential", reaction.limiting_potential),
        ("Roughness", "Correlation", reaction.roughness_correl),
        *(("Tank", name, per(tank.bulk_coeff, bulk_unit)) for name, tank in model.tanks()),
    ):
        if value is not None:
            rows.add("REACTIONS", *words, value)
    for name, pipe in model.pipes():
        if pipe.bulk_coeff is not None:
            rows.add("REACTIONS", "Bulk", name, per(pipe.bulk_coeff, bulk_unit))
        if pipe.wall_coeff is not None:
            rows.add("REACTIONS", "Wall", name, per(pipe.wall_coeff, wall_unit))
    if is_used and reaction.wall_order == 0 and not rows.units.is_metric:
        cause = (
            "zero-order wall rates are converted to US units as in EpanetSimulator, "
            "which suits those from a file but makes one given in kg/m²/s 116 times too strong"
        )
        rows.note(_MISREAD, cause)
    if is_used and any(order != int(order) for order in (reaction.bulk_order, reaction.tank_order)):
        rows.note(UNLIKE_EPANET, "the reaction's order is used as given; EpanetSimulator drops its fraction")
