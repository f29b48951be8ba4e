"""Spell a user's WNTR model as the rows of a file, so that it gets the same checks and conversion."""

from collections import defaultdict
from typing import Any

from nshyd.inp.rows import GROUPS, Sections
from nshyd.inp.sections.links import roughness_unit
from nshyd.inp.sections.nodes import emitter_unit
from nshyd.network.codes import Friction, Kind
from nshyd.network.units import FLOW_UNITS, HORSEPOWER_KW, PRESSURE_UNITS, US_FLOW_UNITS, Units, setting_unit
from nshyd.text.report import Report, Row

_STATUS_WORDS = ("CLOSED", "OPEN", "ACTIVE")  # by WNTR's number for each


class ModelRows:
    """The rows, in the units that the model names for its files. WNTR's own values are in exact SI."""

    def __init__(self, model: Any, report: Report) -> None:
        self.model = model
        self.report = report
        self.sections: Sections = defaultdict(list)
        hydraulic = model.options.hydraulic
        flow = str(hydraulic.inpfile_units).upper()
        flow = flow if flow in FLOW_UNITS else "LPS"
        usual = "PSI" if flow in US_FLOW_UNITS else "METERS"
        pressure = str(hydraulic.inpfile_pressure_units).upper()
        gravity = hydraulic.specific_gravity if hydraulic.specific_gravity > 0 else 1.0  # else refused later
        self.units = Units(flow, pressure if pressure in PRESSURE_UNITS else usual, gravity)
        self._unwritten_curves = set(model.curve_name_list)
        if self.units.pressure_m != Units(flow, usual).pressure_m:
            cause = (
                "the model's pressures are taken as metres of head; if WNTR read it from a file, "
                "it left out the pressure unit and specific gravity, which nshyd.read applies"
            )
            report.note(Row("", None, "", []), "wntr_pressure_units", "", cause)

    def add(self, section: str, *values: Any) -> None:
        words = ["" if value is None else str(value) for value in values]
        self.sections[GROUPS.get(section, section)].append(Row(section, None, " ".join(words), words))

    def refuse(self, what: str, why: str, fix: str = "") -> None:
        self.report.error(None, f"{what}: {why}", fix)

    def setting(self, link: Any, value: float) -> float:
        """Convert a valve's setting or a pump's speed."""
        kind = Kind[link.valve_type] if link.link_type == "Valve" else Kind.PUMP
        return value / (self.units.exact_flow_m3s if kind == Kind.FCV else setting_unit(kind, self.units))

    def status(self, value: Any) -> str:
        return _STATUS_WORDS[int(value)] if value in range(3) or hasattr(value, "name") else str(value)

    def curve(self, name: str, x_unit: float, y_unit: float) -> str:
        if name in self._unwritten_curves:
            self._unwritten_curves.remove(name)
            for x, y in self.model.get_curve(name).points:
                self.add("CURVES", name, x / x_unit, y / y_unit)
        return name


def add_elements(rows: ModelRows) -> None:
    model = rows.model
    title = getattr(model, "title", None) or ()  # only a model read from a file has one
    for line in [title] if isinstance(title, str) else title:
        rows.add("TITLE", line.strip())
    _add_options(rows)
    _add_patterns(rows)
    for _, junction in model.junctions():
        _add_junction(rows, junction)
    for _, node in model.nodes():
        if node.node_type != "Junction":
            _add_source(rows, node)
        if getattr(node, "_leak", False):
            rows.refuse(f"node {node.name}", "a leak from add_leak cannot be represented", "use an emitter")
    writers = {"Pipe": _add_pipe, "Pump": _add_pump, "Valve": _add_valve}
    for name, link in model.links():
        writers[link.link_type](rows, link)
        for x, y in link.vertices:
            rows.add("VERTICES", name, x, y)
    if any(any(node.coordinates) for _, node in model.nodes()):  # without a map, WNTR puts every node at 0, 0
        for name, node in model.nodes():
            rows.add("COORDINATES", name, *node.coordinates)


def _add_options(rows: ModelRows) -> None:
    options, units = rows.model.options, rows.units
    hydraulic, time, energy = options.hydraulic, options.time, options.energy
    for name, value in {
        "Units": units.flow,
        "Pressure": units.pressure,
        "Headloss": hydraulic.headloss,
        "Viscosity": hydraulic.viscosity,
        "Specific Gravity": hydraulic.specific_gravity,
        "Trials": hydraulic.trials,
        "Accuracy": hydraulic.accuracy,
        "Headerror": hydraulic.headerror,  # WNTR keeps these two in the file's units
        "Flowchange": hydraulic.flowchange,
        "Pattern": hydraulic.pattern or "",
        "Demand Multiplier": hydraulic.demand_multiplier,
        "Demand Model": "PDA" if _is_pressure_driven(rows) else "DDA",
        "Minimum Pressure": hydraulic.minimum_pressure / units.pressure_m,
        # WNTR's default is 0.07 m, just short of the least gap that EPANET allows.
        "Required Pressure": 0.1
        if hydraulic.required_pressure == 0.07
        else hydraulic.required_pressure / units.pressure_m,
        "Pressure Exponent": hydraulic.pressure_exponent,
        "Emitter Exponent": hydraulic.emitter_exponent,
    }.items():
        rows.add("OPTIONS", *name.split(), value)
    for name, value in {
        "Duration": time.duration,
        "Hydraulic Timestep": time.hydraulic_timestep,
        "Pattern Timestep": time.pattern_timestep,
        "Pattern Start": time.pattern_start,
        "Report Timestep": time.hydraulic_timestep if time.report_timestep == "ALL" else time.report_timestep,
        "Report Start": time.report_start,
        "Rule Timestep": time.rule_timestep,
        "Start Clocktime": time.start_clocktime,
    }.items():
        rows.add("TIMES", *name.split(), value, "SEC")
    # These have no effect, but get the notes that they would in a file.
    rows.add("TIMES", "Statistic", time.statistic or "NONE")
    rows.add("OPTIONS", "Quality", options.quality.parameter or "NONE")
    if hydraulic.hydraulics:
        rows.add("OPTIONS", "Hydraulics", hydraulic.hydraulics, hydraulic.hydraulics_filename)
    rows.add("ENERGY", "Global", "Efficiency", energy.global_efficiency or 75)
    rows.add("ENERGY", "Global", "Price", _per_kwh(energy.global_price))
    rows.add("ENERGY", "Demand", "Charge", energy.demand_charge or 0)
    if energy.global_pattern:
        rows.add("ENERGY", "Global", "Pattern", energy.global_pattern)


def _is_pressure_driven(rows: ModelRows) -> bool:
    return rows.model.options.hydraulic.demand_model in ("PDA", "PDD")


def _per_kwh(price_per_joule: float | None) -> float:
    return (price_per_joule or 0) * 3.6e6


def _add_patterns(rows: ModelRows) -> None:
    time = rows.model.options.time
    if time.pattern_interpolation:
        rows.refuse("options.time.pattern_interpolation", "patterns cannot be interpolated")
    for name, pattern in rows.model.patterns():
        rows.add("PATTERNS", name, *pattern.multipliers)
        covered_s = len(pattern.multipliers) * time.pattern_timestep - time.pattern_start
        if not pattern.wrap and covered_s <= time.duration:
            fix = "pad it with zeros to the end of the run"
            rows.refuse(f"pattern {name}", "a pattern with wrap=False cannot be represented", fix)


def _add_junction(rows: ModelRows, junction: Any) -> None:
    units, hydraulic = rows.units, rows.model.options.hydraulic
    rows.add("JUNCTIONS", junction.name, junction.elevation / units.length_m)
    for demand in junction.demand_timeseries_list:
        rows.add("DEMANDS", junction.name, demand.base_value / units.exact_flow_m3s, demand.pattern_name)
    if junction.emitter_coefficient:
        unit = emitter_unit(units, hydraulic.emitter_exponent) * units.exact_flow_m3s / units.flow_m3s
        rows.add("EMITTERS", junction.name, junction.emitter_coefficient / unit)
    for name in ("minimum_pressure", "required_pressure", "pressure_exponent"):
        if _is_pressure_driven(rows) and getattr(junction, name) not in (None, getattr(hydraulic, name)):
            fix = f"set options.hydraulic.{name} for all junctions"
            rows.refuse(f"junction {junction.name}", f"a {name} of its own cannot be represented", fix)


def _add_source(rows: ModelRows, node: Any) -> None:
    length_m = rows.units.length_m
    if node.node_type == "Reservoir":
        rows.add("RESERVOIRS", node.name, node.base_head / length_m, node.head_pattern_name)
        return
    sizes = (node.elevation, node.init_level, node.min_level, node.max_level, node.diameter)
    curve = rows.curve(node.vol_curve_name, length_m, length_m**3) if node.vol_curve_name else "*"
    rows.add(
        "TANKS", node.name, *(size / length_m for size in sizes), 0, curve, "YES" if node.overflow else "NO"
    )


def _ends(link: Any) -> tuple[str, str, str]:
    return link.name, link.start_node_name, link.end_node_name


def _add_pipe(rows: ModelRows, pipe: Any) -> None:
    units = rows.units
    is_darcy = rows.model.options.hydraulic.headloss == "D-W"
    roughness = pipe.roughness / (roughness_unit(Friction.DARCY_WEISBACH, units) if is_darcy else 1)
    state = "CLOSED" if int(pipe.initial_status) == 0 else "OPEN"
    if pipe.check_valve and state == "CLOSED":
        rows.refuse(f"pipe {pipe.name}", "a check valve cannot start closed", "set check_valve to False")
    sizes = pipe.length / units.length_m, pipe.diameter / units.diameter_m, roughness, pipe.minor_loss
    rows.add("PIPES", *_ends(pipe), *sizes, "CV" if pipe.check_valve else state)


def _add_pump(rows: ModelRows, pump: Any) -> None:
    units = rows.units
    if pump.pump_type == "HEAD":
        words: list[Any] = ["HEAD", rows.curve(pump.pump_curve_name, units.exact_flow_m3s, units.length_m)]
    else:
        words = ["POWER", pump.power / 1000 / (1 if units.is_metric else HORSEPOWER_KW)]
    if pump.speed_pattern_name:
        words += ["PATTERN", pump.speed_pattern_name]
        if pump.base_speed != 1:
            why = "WNTR multiplies base_speed by the speed pattern, and EPANET replaces it"
            rows.refuse(f"pump {pump.name}", why, "set base_speed to 1 and scale the pattern")
    speed = pump.base_speed if pump.initial_setting is None else pump.initial_setting
    rows.add("PUMPS", *_ends(pump), *words, "SPEED", 0 if int(pump.initial_status) == 0 else speed)
    if pump.efficiency_curve_name:
        curve = rows.curve(pump.efficiency_curve_name, units.exact_flow_m3s, 1)
        rows.add("ENERGY", "Pump", pump.name, "Efficiency", curve)
    if pump.energy_price:
        rows.add("ENERGY", "Pump", pump.name, "Price", _per_kwh(pump.energy_price))
    if pump.energy_pattern:
        rows.add("ENERGY", "Pump", pump.name, "Pattern", pump.energy_pattern)


def _add_valve(rows: ModelRows, valve: Any) -> None:
    units = rows.units
    setting: str | float
    if valve.valve_type == "GPV":
        setting = rows.curve(valve.headloss_curve_name, units.exact_flow_m3s, units.length_m)
    else:
        setting = rows.setting(valve, valve.initial_setting)
    rows.add(
        "VALVES",
        *_ends(valve),
        valve.diameter / units.diameter_m,
        valve.valve_type,
        setting,
        valve.minor_loss,
    )
    rows.add("STATUS", valve.name, rows.status(valve.initial_status))
