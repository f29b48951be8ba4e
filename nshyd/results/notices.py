"""Turn the log of conditions into warnings, with repeats merged into spans of time."""

from collections import Counter, defaultdict
from dataclasses import field

import numpy as np

from nshyd.compiled.records import Flags, Ints
from nshyd.network.frozen import Frozen, Value, frozen
from nshyd.results.water import leaky_sources, water_balance
from nshyd.simulation.conditions import Condition
from nshyd.simulation.engine import Chunk
from nshyd.simulation.journal import STEP_RESIDUAL
from nshyd.simulation.recorder import Page
from nshyd.simulation.water import (
    DELIVERED,
    FIRST_LOST,
    REQUESTED,
    WORST_DELIVERED,
    WORST_REQUESTED,
    WORST_TIME,
    supply_m3,
)
from nshyd.text.wording import clock, count, listed

Spans = tuple[tuple[int, int], ...]
_MOST_SPANS = 200  # each later one replaces the last, so that memory does not grow with the duration
_ONGOING = -1
_IMPLICIT = "--tank-method implicit"

_MESSAGES = {
    Condition.NEGATIVE_PRESSURE: "Pressure is negative at {}, so the demand there could not really be met",
    Condition.EMITTER_BACKFLOW: "The emitter at {} draws water in; BACKFLOW ALLOWED NO prevents that",
    Condition.TANK_OSCILLATES: f"Tank {{}} oscillates from step to step; {_IMPLICIT} prevents that",
    Condition.TANK_OVERDRAWN: (
        f"Tank {{}} ran dry in a step but gave water to its end, as in EPANET; {_IMPLICIT} prevents that"
    ),
    Condition.PUMP_CANNOT_LIFT: "Pump {} cannot lift against the head, and is shut off",
    Condition.PUMP_OFF_CURVE: "Pump {} runs off its curve",
    Condition.PUMP_NO_FLOW: "Constant-power pump {} can move no water, and is closed",
    Condition.VALVE_CANNOT_HOLD: "Valve {} cannot hold its setting, and is fully open",
    Condition.PBV_ADDS_HEAD: "Flow is reversed in PBV {}, so it adds head, which no real valve can",
}


@frozen
class Notice(Value):
    """A warning.

    Attributes
    ----------
    code : str
        A stable name for its kind.
    message : str
    elements : tuple of str
        The IDs that it is about.
    spans : tuple of (int, int)
        The first and last solved time, in seconds, of each stretch in which it held. A note on how the file
        was read has none.
    spans_left_out : int
        How many more lie between the last two, since 200 are listed at most.
    """

    code: str
    message: str
    elements: tuple[str, ...]
    spans: Spans
    spans_left_out: int = 0


@frozen
class History(Frozen):
    """When each (condition, element) held, as far as the logs so far tell."""

    spans: dict[tuple[int, int], Spans] = field(default_factory=dict)
    left_out: Counter[tuple[int, int]] = field(default_factory=Counter)
    worst_residual_m: float = 0.0

    def extended(self, page: Page) -> "History":
        spans = defaultdict(list, {key: list(value) for key, value in self.spans.items()})
        left_out = self.left_out.copy()
        for time, last_time, element, old, new, parent, _ in page.conditions.astype(np.int64).tolist():
            is_split = not (old or new)  # the element is a new subnet, and has its parent's past
            if is_split and (whole := (Condition.CUT_OFF, parent)) in spans:
                spans[Condition.CUT_OFF, element] = list(spans[whole])
                left_out[Condition.CUT_OFF, element] = left_out[whole]
            if old:
                spans[old, element][-1] = spans[old, element][-1][0], last_time
            if new:
                if len(spans[new, element]) == _MOST_SPANS:
                    spans[new, element].pop()
                    left_out[new, element] += 1
                spans[new, element].append((time, _ONGOING))
        worst = float(page.steps[:, STEP_RESIDUAL].max(initial=self.worst_residual_m))
        return History({key: tuple(value) for key, value in spans.items()}, left_out, worst)


def notices(chunk: Chunk, history: History) -> list[Notice]:
    network = chunk.network
    found = [Notice(note.code, str(note), (note.element,) * bool(note.element), ()) for note in network.notes]
    cut_off = defaultdict(list)
    for (code, element), spans in sorted(history.spans.items()):
        spans = tuple((first, chunk.reached_s if last == _ONGOING else last) for first, last in spans)
        condition, left_out = Condition(code), history.left_out[code, element]
        if condition == Condition.CUT_OFF:
            cut_off[spans, left_out].append(element)
            continue
        ids = _elements(chunk, condition, element)
        if ids or condition != Condition.WATER_UNACCOUNTED:
            found.append(_notice(condition, _message(chunk, history, condition, ids), ids, spans, left_out))
    for when, subnets in cut_off.items():
        if (is_cut_off := np.isin(chunk.subnet_of, subnets)).any():
            found.append(_notice(Condition.CUT_OFF, *_cut_off(chunk, is_cut_off), *when))
    return found


def _notice(condition: Condition, message: str, ids: tuple[str, ...], spans: Spans, left_out: int) -> Notice:
    if left_out:
        message += f"; its times leave out {count(left_out, 'span')} before the last"
    return Notice(condition.name.lower(), message, ids, spans, left_out)


def _elements(chunk: Chunk, condition: Condition, element: int) -> tuple[str, ...]:
    network, sources = chunk.network, chunk.network.node_ids[chunk.network.junction_count :]
    if condition == Condition.NOT_CONVERGED:
        return _named(network.link_ids, chunk.link_marks >> condition & 1)
    if condition in (Condition.NEGATIVE_PRESSURE, Condition.EMITTER_BACKFLOW, Condition.DEMAND_NOT_MET):
        return _named(network.node_ids, chunk.junction_marks >> condition & 1)
    if condition == Condition.WATER_UNACCOUNTED:
        return tuple(sources[source] for source in leaky_sources(chunk.water))
    if condition in (Condition.TANK_OSCILLATES, Condition.TANK_OVERDRAWN):
        return (sources[element],)
    return (network.link_ids[element],)


def _message(chunk: Chunk, history: History, condition: Condition, ids: tuple[str, ...]) -> str:
    if condition == Condition.NOT_CONVERGED:
        message = f"The solution did not converge; the worst residual is {history.worst_residual_m:.3g} m"
        return message + (
            f", and these links keep switching or cannot follow their laws: {listed(ids)}" if ids else ""
        )
    if condition == Condition.DEMAND_NOT_MET:
        return _shortfall(chunk, ids)
    if condition == Condition.WATER_UNACCOUNTED:
        return _unaccounted(chunk, ids)
    return _MESSAGES[condition].format(listed(ids))


def _shortfall(chunk: Chunk, ids: tuple[str, ...]) -> str:
    totals, units = chunk.water, chunk.network.units
    asked, given = (_figure(totals[at] / units.flow_m3s) for at in (WORST_REQUESTED, WORST_DELIVERED))
    flows = f"{asked} {units.labels['flow']} is asked for and {given} delivered"
    cause = (
        "Pressure is too low" if chunk.network.options.pressure_driven else "An empty tank gets too little"
    )
    message = f"{cause} for the full demand at {listed(ids)}: "
    if not totals[REQUESTED]:  # no time has passed
        return message + flows
    volumes = f"{_figure(max(totals[REQUESTED] - totals[DELIVERED], 0))} m³ of {_figure(totals[REQUESTED])}"
    return message + f"{volumes} is not delivered; at worst, at {clock(int(totals[WORST_TIME]))}, {flows}"


def _unaccounted(chunk: Chunk, ids: tuple[str, ...]) -> str:
    volume, supply = water_balance(chunk.water)["unaccounted"], supply_m3(chunk.water)
    lost = chunk.water[FIRST_LOST:][leaky_sources(chunk.water)]
    each = tuple(
        f"{name} {'loses' if m3 > 0 else 'gains'} {_figure(abs(m3))} m³"
        for name, m3 in zip(ids, lost, strict=True)
    )
    share = f", {_figure(100 * abs(volume) / supply)}% of the supply," if supply > 0 else ""
    message = f"{_figure(abs(volume))} m³{share} is unaccounted for, since"
    if chunk.failures:
        return f"{message} steps fail or run tanks past their limits: {listed(each)}"
    return f"{message} the step runs tanks past their limits: {listed(each)}; {_IMPLICIT} conserves water"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 8) + 0.0:.3g}"


def _cut_off(chunk: Chunk, is_cut_off: Flags) -> tuple[str, tuple[str, ...]]:
    network, junctions = chunk.network, _named(chunk.network.node_ids, is_cut_off)
    is_cut_off = np.append(is_cut_off, np.zeros(len(network.sources.is_tank), bool))
    is_around = is_cut_off[network.links.start] | is_cut_off[network.links.end]
    links = _named(network.link_ids, chunk.link_marks >> Condition.CUT_OFF & 1 & is_around)
    cause = f"closed: {listed(links)}" if links else "no link leads to one"
    message = f"No source reaches {listed(junctions)} ({cause}), so there is no water and no head there"
    return message, junctions + links


def _named(ids: tuple[str, ...], is_chosen: Flags | Ints) -> tuple[str, ...]:
    return tuple(ids[i] for i in np.flatnonzero(is_chosen))
