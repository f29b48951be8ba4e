"""The leaks of a user's WNTR model, and the pressure limits of its junctions. No file can state either."""

import math
from collections import defaultdict
from collections.abc import Iterator
from numbers import Real
from typing import Any

from nshyd.inp.draft import Draft
from nshyd.inp.wntr.conditions import NoSuchForm, is_timer, trigger_times
from nshyd.inp.wntr.rows import IGNORED, UNLIKE_EPANET, ModelRows
from nshyd.network import limits
from nshyd.network.codes import NEVER_S
from nshyd.network.columns import table
from nshyd.network.model import Orifices, PressureLimits

_LIMITS = ("minimum_pressure", "required_pressure", "pressure_exponent")
_MAX_EXPONENT = 100


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and abs(float(value)) <= limits.LARGEST_NUMBER


def pressure_limits(rows: ModelRows, draft: Draft) -> PressureLimits:
    options, records = draft.options, []
    for name, junction in rows.model.junctions():
        own = junction.minimum_pressure, junction.required_pressure, junction.pressure_exponent
        if own == (None, None, None):
            continue
        if not options.pressure_driven:
            rows.note(
                IGNORED, "the pressure limits of junction {} do nothing unless demand_model is PDD", [name]
            )
            continue
        given = dict(zip(_LIMITS, own, strict=True))
        if wrong := [what for what, value in given.items() if value is not None and not _is_number(value)]:
            rows.refuse(f"junction {name}", f"its {wrong[0]} must be a finite number, not {given[wrong[0]]}")
            continue
        minimum_m, required_m = (math.nan if value is None else value / rows.gravity for value in own[:2])
        exponent = math.nan if own[2] is None else own[2]
        low = options.minimum_pressure_m if own[0] is None else minimum_m
        high = options.required_pressure_m if own[1] is None else required_m
        if high - low < limits.LEAST_PRESSURE_GAP_M:
            gap = f"at least {limits.LEAST_PRESSURE_GAP_M} m above its minimum_pressure of {low:g} m"
            rows.refuse(f"junction {name}", f"its required_pressure of {high:g} m must be {gap}")
        if exponent <= 0 or exponent > _MAX_EXPONENT:
            cause = f"its pressure_exponent must be above 0 and up to {_MAX_EXPONENT}, not {exponent:g}"
            rows.refuse(f"junction {name}", cause)
        if any(
            value not in (None, getattr(rows.model.options.hydraulic, what)) for what, value in given.items()
        ):
            cause = "junction {} has pressure limits of its own, which EpanetSimulator ignores"
            rows.note(UNLIKE_EPANET, cause, [name])
        node = draft.node_names.index[name]
        records.append(
            {"junction": node, "minimum_m": minimum_m, "required_m": required_m, "exponent": exponent}
        )
    return table(PressureLimits, records)


def is_on_leak(action: Any) -> bool:
    return action.target()[1] == "leak_status"


def orifices(rows: ModelRows, draft: Draft) -> Orifices:
    switches, records = _switches(rows), []
    for name, node in rows.model.nodes():
        if not (node._leak or name in switches):
            continue
        # After a run of WNTRSimulator, `leak_status` is that of its last step.
        at_start = [(0, True)] if node.leak_status and not rows.model.sim_time else []
        spans = list(_open_spans([*at_start, *switches.get(name, ())]))
        sizes = node.leak_area, node.leak_discharge_coeff
        if not spans:
            rows.note(
                IGNORED, "the leak at {} never starts, as in WNTRSimulator; give it a start_time", [name]
            )
        elif node.node_type != "Junction":
            fix = "put it at a junction that a short pipe joins to the tank"
            rows.refuse(f"{node.node_type.lower()} {name}", "only a junction can have a leak", fix)
        elif not all(_is_number(size) and size >= 0 for size in sizes):
            cause = "its leak's area and discharge_coeff must be zero or more, not {} and {}".format(*sizes)
            rows.refuse(f"junction {name}", cause)
        elif (area_m2 := math.prod(sizes)) >= limits.SMALLEST_SIZE:
            rows.note(UNLIKE_EPANET, "junction {} has a leak, which EpanetSimulator ignores", [name])
            orifice = {"junction": draft.node_names.index[name], "area_m2": area_m2}
            records += [{**orifice, "start_s": start_s, "end_s": end_s} for start_s, end_s in spans]
    return table(Orifices, records)


def _switches(rows: ModelRows) -> dict[str, list[tuple[int, bool]]]:
    """For each node, the times at which controls open or close its leak. Later entries prevail."""
    switches: dict[str, list[tuple[int, bool]]] = defaultdict(list)
    for name, control in sorted(rows.model.controls(), key=lambda item: item[1].priority):
        for action in filter(is_on_leak, control.actions()):
            try:
                if control._else_actions or not is_timer(control.condition):
                    raise NoSuchForm("a leak that anything but a set time opens or closes")
                times = trigger_times(rows, name, control.condition)
                switches[action.target()[0].name] += [(time_s, bool(action._value)) for time_s in times]
            except NoSuchForm as error:
                error.refuse(rows, name)
    return switches


def _open_spans(switches: list[tuple[int, bool]]) -> Iterator[tuple[int, int]]:
    start_s = None
    for time_s, is_open in [*sorted(dict(switches).items()), (NEVER_S, False)]:
        if is_open and start_s is None:
            start_s = time_s
        elif not is_open and start_s is not None:
            yield start_s, time_s
            start_s = None
