"""The options, times and patterns of a user's WNTR model."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft
from nshyd.inp.sections.options import PRESSURE_GAP
from nshyd.inp.wntr.rows import IGNORED, UNLIKE_EPANET, UNLIKE_WNTR, ModelRows, per
from nshyd.network import limits
from nshyd.network.model import Flags

_DEFAULT_REQUIRED_M = 0.07


def is_pressure_driven(model: Any) -> bool:
    return model.options.hydraulic.demand_model in ("PDA", "PDD")


def reports_every_step(model: Any) -> bool:
    return str(model.options.time.report_timestep).upper() == "ALL"


def per_kwh(price_per_joule: float | None) -> Any:
    return per(price_per_joule or 0, 1 / 3.6e6)


def add_options(rows: ModelRows) -> None:
    model = rows.model
    title = getattr(model, "title", None) or ()  # only a model read from a file has one
    for line in [title] if isinstance(title, str) else title:
        rows.add("TITLE", line.strip())
    _add_hydraulics(rows)
    _add_times(rows)
    energy = model.options.energy
    rows.add("ENERGY", "Global", "Efficiency", energy.global_efficiency or 75)
    rows.add("ENERGY", "Global", "Price", per_kwh(energy.global_price))
    rows.add("ENERGY", "Demand", "Charge", energy.demand_charge or 0)
    if energy.global_pattern:
        rows.add("ENERGY", "Global", "Pattern", energy.global_pattern)
    for name, pattern in model.patterns():
        rows.add("PATTERNS", name, *pattern.multipliers.tolist())
    _add_ignored(rows)


def _add_hydraulics(rows: ModelRows) -> None:
    hydraulic, units = rows.model.options.hydraulic, rows.units
    required = per(hydraulic.required_pressure, rows.pressure_unit)
    is_default = hydraulic.required_pressure == _DEFAULT_REQUIRED_M
    if is_default or (
        isinstance(required, Real) and hydraulic.required_pressure >= 0 and required < PRESSURE_GAP
    ):
        required = PRESSURE_GAP
        if is_pressure_driven(rows.model) and hydraulic.minimum_pressure:
            rows.note(IGNORED, "required_pressure is too low, and is raised to just above minimum_pressure")
        elif is_pressure_driven(rows.model) and not is_default:
            rows.note(UNLIKE_WNTR, "required_pressure is raised to EPANET's least; WNTRSimulator keeps it")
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
        "Demand Model": "PDA" if is_pressure_driven(rows.model) else "DDA",
        "Minimum Pressure": per(hydraulic.minimum_pressure, rows.pressure_unit),
        "Required Pressure": required,
        "Pressure Exponent": hydraulic.pressure_exponent,
        "Emitter Exponent": hydraulic.emitter_exponent,
    }.items():
        rows.add("OPTIONS", *name.split(), value)

    ignores_gravity = rows.gravity == 1 and units.pressure_m != replace(units, specific_gravity=1).pressure_m
    if units.pressure != rows.usual_units.pressure or ignores_gravity:
        cause = (
            "the model's pressures are taken as metres; if WNTR read it from a file, "
            "it left out the pressure unit and specific gravity, which nshyd.read applies"
        )
        rows.note("wntr_pressure_units", cause)
    if rows.gravity != 1:
        rows.note(UNLIKE_WNTR, "pressures are scaled by specific_gravity, which WNTRSimulator ignores")
    if not hydraulic.pattern and "1" in rows.model.pattern_name_list:
        cause = "with no default pattern, demands without one are constant; EpanetSimulator uses pattern 1"
        rows.note(UNLIKE_EPANET, cause)


def _add_times(rows: ModelRows) -> None:
    time = rows.model.options.time
    report_s = time.hydraulic_timestep if reports_every_step(rows.model) else time.report_timestep
    for name, value in {
        "Duration": time.duration,
        "Hydraulic Timestep": time.hydraulic_timestep,
        "Pattern Timestep": time.pattern_timestep,
        "Pattern Start": time.pattern_start,
        "Report Timestep": report_s,
        "Report Start": time.report_start,
        "Rule Timestep": time.rule_timestep,
        "Start Clocktime": time.start_clocktime,
    }.items():
        rows.add("TIMES", *name.split(), value, "SEC")
    if time.report_start:
        rows.note(UNLIKE_WNTR, "results begin at report_start, which WNTRSimulator ignores")
    if time.duration and isinstance(report_s, Real) and report_s:
        step_s = min(time.hydraulic_timestep, report_s)
        if time.pattern_timestep % step_s or report_s % step_s:
            cause = "steps end at each pattern period and report time; WNTRSimulator keeps to one length"
            rows.note(UNLIKE_WNTR, cause)


def _add_ignored(rows: ModelRows) -> None:
    """These rows have no effect, but get the notes that they would in a file."""
    model, options = rows.model, rows.model.options
    rows.add("TIMES", "Statistic", options.time.statistic or "NONE")
    if options.hydraulic.hydraulics:
        rows.add("OPTIONS", "Hydraulics", options.hydraulic.hydraulics, options.hydraulic.hydraulics_filename)
    if model.sim_time:
        cause = (
            f"sim_time is ignored: the run begins at 0 s from the initial values, as in EpanetSimulator; "
            f"WNTRSimulator goes on from {model.sim_time:g} s"
        )
        rows.note("sim_time_ignored", cause)


def pattern_wraps(rows: ModelRows) -> Flags:
    """For each pattern, whether it starts again at its end. In WNTR a single multiplier always does."""
    time, wraps = rows.model.options.time, []
    for name, pattern in rows.model.patterns():
        periods = len(pattern.multipliers)
        wraps.append(pattern.wrap or periods <= 1)
        beyond = int((time.duration + time.pattern_start) // time.pattern_timestep) + 1 - periods
        if not wraps[-1] and pattern.multipliers[: max(beyond, 0)].any():
            cause = "pattern {} has wrap=False, and is 0 after its end; EpanetSimulator repeats it"
            rows.note(UNLIKE_EPANET, cause, [name])
    return np.array(wraps, bool)


def interpolate_patterns(rows: ModelRows, draft: Draft, wraps: Flags) -> None:
    """Give each pattern a multiplier for every hydraulic step. WNTR interpolates only those that wrap."""
    times, what = draft.times, "options.time.pattern_interpolation"
    parts, rest = divmod(times.pattern_step_s, times.hydraulic_step_s)
    if rest or times.pattern_start_s % times.hydraulic_step_s:
        rows.refuse(what, "the hydraulic step must divide pattern_timestep and pattern_start")
    elif parts * sum(map(len, draft.patterns)) > limits.MAX_STEPS:
        rows.refuse(what, f"the patterns would have over {limits.MAX_STEPS:,} steps", "lengthen the step")
    else:
        for factors, is_sloped in zip(draft.patterns, wraps, strict=True):
            rises = (np.roll(factors, -1) - factors) * is_sloped
            factors[:] = (
                (np.array(factors)[:, None] + np.outer(rises, np.arange(parts) / parts)).ravel().tolist()
            )
        draft.times = replace(times, pattern_step_s=times.hydraulic_step_s)
        rows.note(UNLIKE_EPANET, "patterns are interpolated at each hydraulic step; EpanetSimulator does not")
