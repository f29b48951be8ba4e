"""The warnings of a calibration: what is amiss with the loggers, and what they cannot tell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nshyd.network.model import Flags, Floats, Network, tank_nodes
from nshyd.profiles.groups import Group
from nshyd.simulation.warning_bits import warning_codes
from nshyd.studies.calibrate.cost import Fit
from nshyd.studies.calibrate.model import MOVED_M, Simulated
from nshyd.studies.calibrate.readings import Readings
from nshyd.studies.calibrate.uncertainty import Uncertainty
from nshyd.text.wording import clock, count, listed
from nshyd.topology.graph import parts

_MATTERS = 0.02  # a standard error, as a share of the factor
_POOR = 0.1
_INFLATED = 3.0  # times the standard error that a group would have if the others were known
_PARTNER = 0.8  # of its strongest correlation
_ON_BOUND = 1e-6
_MOSTLY = 0.8  # of its readings, a logger should have within the tolerance
_REVERSED = 0.15  # of the squared errors, which turning a meter round would leave
_SHARED = 0.5  # of the loggers: an offset in more is not that of their elevations


class Doubt(NamedTuple):
    code: str
    message: str
    elements: Sequence[str] = ()  # loggers, or groups as "roughness:150"


def label(group: Group) -> str:
    return f"{group.parameter}:{group.name}"


def of_run(simulated: Simulated) -> Iterator[Doubt]:
    if simulated.failures:
        steps = count(simulated.failures, "step")
        yield Doubt("not_converged", f"{steps} did not converge, which also affects later tank levels")
    if codes := warning_codes(simulated.warnings):
        yield Doubt("model_warns", f"the model warns of {', '.join(codes)}; `nshyd run` says where and when")


def of_readings(network: Network, readings: Readings, simulated: Simulated) -> Iterator[Doubt]:
    if (is_lost := np.isnan(simulated.values)).any():
        names = [readings.loggers[each].name for each in np.unique(readings.logger[is_lost])]
        why = "is cut off or has not converged" if simulated.failures else "is cut off"
        cause = f"{count(int(is_lost.sum()), 'reading')} of {listed(names)} cannot be compared"
        yield Doubt("no_value", f"{cause}, since the model {why} there", names)
    if (last_s := int(readings.time_s[-1])) > network.times.duration_s:
        end = (
            f"ends at {clock(network.times.duration_s)}" if network.times.duration_s else "is a steady state"
        )
        cause = f"the model {end}, but was run to the last reading at {clock(last_s)}, repeating any patterns"
        yield Doubt("past_duration", cause)


def of_offsets(network: Network, readings: Readings, offsets: Floats) -> Iterator[Doubt]:
    loggers, labels = readings.loggers, network.units.labels
    flagged = np.flatnonzero(np.isfinite(offsets)).tolist()
    in_metres = offsets[flagged] / readings.per_metre[flagged]
    is_alike = len(flagged) > 2 and np.ptp(in_metres) < 0.5 * np.abs(in_metres).min()
    if is_alike and len(flagged) > _SHARED * np.count_nonzero(~readings.is_flow):
        names, size = [loggers[each].name for each in flagged], in_metres.mean() / network.units.length_m
        cause = (
            f"{count(len(names), 'logger')} read about {_above(size, labels['head'])} the model throughout"
        )
        yield Doubt(
            "constant_offset", f"{cause}; check the datum, a source's head or a valve's setting", names
        )
    else:
        for each in flagged:
            name, quantity = loggers[each][:2]
            said = _above(offsets[each], labels["pressure" if quantity == "pressure" else "head"])
            fix = "the tank's first level and the logger's zero" if quantity == "level" else "its elevation"
            yield Doubt("constant_offset", f"{name} reads {said} the model throughout; check {fix}", [name])


def _above(error: float, unit: str) -> str:
    return f"{abs(error):.3g} {unit} {'below' if error > 0 else 'above'}"


def reversed_meters(readings: Readings, values: Floats) -> list[str]:
    """Those whose flow is nearly always against the model's, and of a like size."""
    names = []
    for each in np.flatnonzero(readings.is_flow).tolist():
        simulated, observed = values[readings.places[each]], readings.value[readings.places[each]]
        if np.nansum((simulated + observed) ** 2) < _REVERSED * np.nansum((simulated - observed) ** 2):
            names.append(readings.loggers[each].name)
    return names


def of_meters(names: Sequence[str], is_left_out: bool) -> Iterator[Doubt]:
    for name in names:
        cause = f"{name} has the opposite sign to the model's{', and is left out of the fit' * is_left_out}"
        yield Doubt(
            "flow_reversed", f"{cause}; a flow is positive from the link's first node to its second", [name]
        )


def of_first_levels(network: Network, readings: Readings, fitted_m: Floats | None) -> Iterator[Doubt]:
    """As the fit has found them, or else as the tanks' own loggers read at time zero."""
    units, tanks = network.units, tank_nodes(network).tolist()
    levels_m = dict(zip(tanks, fitted_m.tolist(), strict=True)) if fitted_m is not None else {}
    for (_, quantity, node), places in zip(readings.loggers, readings.places, strict=True):
        if quantity == "level" and readings.time_s[places[0]] == 0:
            levels_m.setdefault(node, readings.value[places[0]] * units.length_m)
    shift_m = {
        node: abs(level - network.sources.initial_level_m[node - network.junction_count])
        for node, level in levels_m.items()
    }
    if moved := {
        network.node_ids[node]: level / units.length_m
        for node, level in levels_m.items()
        if shift_m[node] >= MOVED_M
    }:
        said = listed([f"{name} at {level:.2f} {units.labels['head']}" for name, level in moved.items()])
        fix = "correct that in [TANKS]"
        if fitted_m is not None:
            fix = f"the factors allow for that, but the errors will stay until you {fix}"
        yield Doubt(
            "first_levels",
            f"by the loggers, tanks start at other levels than in the file: {said}; {fix}",
            list(moved),
        )


def of_errors_left(readings: Readings, share_within: Floats, is_explained: Flags) -> Iterator[Doubt]:
    """After a fit. Loggers that another warning explains are left out."""
    is_off = (share_within < _MOSTLY) & ~is_explained
    if names := [readings.loggers[each].name for each in np.flatnonzero(is_off).tolist()]:
        cause = f"the fit still often misses {listed(names)} by more than the tolerance"
        risk = "the factors may be further out than their standard errors say"
        yield Doubt("poor_fit", f"{cause}, so {risk}; check patterns, controls, valves and clocks", names)


def on_bounds(factors: Floats, bounds: Floats) -> Flags:
    return np.abs(np.log(factors / bounds)).min(axis=0) < _ON_BOUND


def of_groups(groups: Sequence[Group], fit: Fit, uncertainty: Uncertainty, bounds: Floats) -> Iterator[Doubt]:
    size, factors, is_seen = len(groups), fit.factors[: len(groups)], fit.is_seen[: len(groups)]

    def named(chosen: np.ndarray) -> list[str]:
        return [label(groups[each]) for each in np.flatnonzero(chosen).tolist()]

    if not fit.has_settled:
        yield Doubt(
            "fit_not_settled", "the fit was still moving when its runs were used up; try fewer groups"
        )
    if names := named(~is_seen):
        yield Doubt(
            "unseen", f"no logger sees {listed(names)}, which {_keep(names)} the file's values", names
        )
    rivalry = _rivalries(is_seen, uncertainty)
    for each in np.unique(rivalry[rivalry >= 0]):
        names = named(rivalry == each)
        cause = f"{listed(names)} trade off against each other, so the loggers fix only their joint effect"
        yield Doubt("trade_off", f"{cause}; merge them, or add a flow meter or a logger between them", names)
    if names := named(is_seen & (rivalry < 0) & (uncertainty.standard_error[:size] > _POOR)):
        yield Doubt("uncertain", f"the loggers do not fix {listed(names)} to within {_POOR:.0%}", names)
    for each in np.flatnonzero(on_bounds(factors, bounds) & is_seen).tolist():
        cause = f"{label(groups[each])} ends on its bound of {factors[each]:g}"
        fix = "it may stand in for another fault, such as a shut valve or a leak"
        yield Doubt("on_bound", f"{cause}; {fix}", [label(groups[each])])


def of_suggestions(groups: Sequence[Group], is_open: Flags, placed: int, wanted: int) -> Iterator[Doubt]:
    if placed < wanted:
        yield Doubt(
            "few_places", f"{placed} of {wanted} loggers are placed; no other junction would tell more"
        )
    if names := [label(group) for group, is_its in zip(groups, is_open, strict=True) if is_its]:
        yield Doubt(
            "still_open", f"even with those loggers, {listed(names)} would be unknown; meter a flow", names
        )


def _keep(names: Sequence[str]) -> str:
    return "keeps" if len(names) == 1 else "keep"


def _rivalries(is_seen: Flags, uncertainty: Uncertainty) -> np.ndarray:
    """[group]: a number that those share which trade off against each other, or −1."""
    error, size = uncertainty.standard_error[: len(is_seen)], len(is_seen)
    strength = np.abs(uncertainty.correlation[:size, :size]) * is_seen * (1 - np.eye(size))
    is_inflated = is_seen & (error > _MATTERS) & (error > _INFLATED * uncertainty.if_alone[:size])
    is_partner = (strength > 0) & (strength >= _PARTNER * strength.max(axis=1, keepdims=True))
    first, second = (each.astype(np.int32) for each in np.nonzero(is_partner & is_inflated[:, None]))
    return np.where(np.isin(np.arange(size), [first, second]), parts(size, first, second)[:size], -1)
