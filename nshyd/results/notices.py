"""Turn the log of conditions into warnings, with repeats merged into spans of time."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from nshyd.compiled.records import Flags, Ints
from nshyd.network.model import Network
from nshyd.simulation.conditions import Condition
from nshyd.simulation.journal import STEP_RESIDUAL
from nshyd.simulation.recorder import Page

Spans = tuple[tuple[int, int], ...]
_MOST_SPANS = 200  # later ones join the last, so that memory does not grow with the duration
_MOST_NAMED = 8
_ONGOING = -1

_MESSAGES = {
    Condition.NEGATIVE_PRESSURE: "Pressure is negative at {}, so the demand there could not really be met",
    Condition.EMITTER_BACKFLOW: "The emitter at {} draws water in; BACKFLOW ALLOWED NO prevents that",
    Condition.TANK_OSCILLATES: "Tank {} oscillates from step to step; use a shorter hydraulic step",
    Condition.TANK_OVERDRAWN: "Tank {} ran dry during a step but supplied water to its end, as in EPANET",
    Condition.PUMP_CANNOT_LIFT: "Pump {} cannot lift against the head, and is shut off",
    Condition.PUMP_OFF_CURVE: "Pump {} runs off its curve",
    Condition.PUMP_NO_FLOW: "Constant-power pump {} can move no water, and is closed",
    Condition.VALVE_CANNOT_HOLD: "Valve {} cannot hold its setting, and is fully open",
    Condition.PBV_ADDS_HEAD: "Flow is reversed in PBV {}, so it adds head, which no real valve can",
}


@dataclass(frozen=True)
class Notice:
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
    """

    code: str
    message: str
    elements: tuple[str, ...]
    spans: Spans


@dataclass(frozen=True)
class History:
    """When each (condition, element) held, as far as the logs so far tell."""

    spans: dict[tuple[int, int], Spans] = field(default_factory=dict)
    worst_residual_m: float = 0.0

    def extended(self, page: Page) -> "History":
        spans = dict(self.spans)
        for time, last_time, element, old, new, parent, _ in page.conditions.astype(np.int64).tolist():
            if not (old or new) and (Condition.CUT_OFF, parent) in spans:  # a subnet has been split
                spans[Condition.CUT_OFF, element] = spans[Condition.CUT_OFF, parent]
            if old:
                *earlier, (first, _) = spans[old, element]
                spans[old, element] = (*earlier, (first, last_time))
            if new:
                earlier = list(spans.get((new, element), ()))
                first = earlier.pop()[0] if len(earlier) == _MOST_SPANS else time
                spans[new, element] = (*earlier, (first, _ONGOING))
        return History(spans, float(page.steps[:, STEP_RESIDUAL].max(initial=self.worst_residual_m)))


def notices(network: Network, history: History, reached_s: int, marks: Ints, subnet_of: Ints) -> list[Notice]:
    nodes = len(network.node_ids)
    node_marks, link_marks = marks[:nodes], marks[nodes : nodes + len(network.link_ids)]
    found = [Notice(note.code, str(note), (note.element,) * bool(note.element), ()) for note in network.notes]
    cut_off = defaultdict(list)
    for (code, element), spans in sorted(history.spans.items()):
        spans = tuple((first, reached_s if last == _ONGOING else last) for first, last in spans)
        condition = Condition(code)
        if condition == Condition.CUT_OFF:
            cut_off[spans].append(element)
            continue
        if condition == Condition.NOT_CONVERGED:
            ids = _named(network.link_ids, link_marks >> code & 1)
            message = f"The solution did not converge; the worst residual is {history.worst_residual_m:.3g} m"
            message += f", and these links keep switching: {_listed(ids)}" if ids else ""
        else:
            if condition < Condition.CUT_OFF:
                ids = _named(network.node_ids, node_marks >> code & 1)
            elif condition <= Condition.TANK_OVERDRAWN:
                ids = (network.node_ids[network.junction_count + element],)
            else:
                ids = (network.link_ids[element],)
            message = _MESSAGES[condition].format(_listed(ids))
        found.append(Notice(condition.name.lower(), message, ids, spans))
    for spans, subnets in cut_off.items():
        found.append(
            _cut_off(network, np.isin(subnet_of[:nodes], subnets), link_marks >> Condition.CUT_OFF & 1, spans)
        )
    return found


def _cut_off(network: Network, is_cut_off: Flags, is_blamed: Ints, spans: Spans) -> Notice:
    junctions = _named(network.node_ids, is_cut_off)
    links = _named(
        network.link_ids, is_blamed & (is_cut_off[network.links.start] | is_cut_off[network.links.end])
    )
    cause = f"closed: {_listed(links)}" if links else "no link leads to one"
    message = f"No source reaches {_listed(junctions)} ({cause}), so there is no water and no head there"
    return Notice("cut_off", message, junctions + links, spans)


def _named(ids: tuple[str, ...], is_chosen: Flags | Ints) -> tuple[str, ...]:
    return tuple(ids[i] for i in np.flatnonzero(is_chosen))


def _listed(ids: tuple[str, ...]) -> str:
    rest = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(ids[:_MOST_NAMED]) + rest
