"""Check a Simulation's sensitivities against central differences of its own solutions."""

import random
import warnings
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
from oracle import SOLVERS
from random_networks import random_network

import nshyd
from nshyd.network.codes import NONE, Friction, Kind, Status
from nshyd.network.units import Units
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.solvers.outflows import FREE
from nshyd.solvers.state import outflow_slot

OF = ("heads", "pressures", "flows")
WRT = ("roughness_factors", "diameters", "settings", "demand_factors", "demands", "reservoir_heads")
TIGHT = "[OPTIONS]|ACCURACY 1e-5"
SKIPPED = ("status", "kink", "stagnant loop")
_UNITS = (("LPS", "METERS"), ("GPM", "PSI"), ("CMH", "KPA", 0.9), ("MGD", "FEET"), ("CFS", "BAR"))
_STEPS = (1e-3, 1e-4, 1e-2, 1e-5, 1e-6)  # shares of a typical value, in the order that they are tried
_SHARE = 1e-4  # of a column's largest entry
_HEAD_NOISE_M, _FLOW_NOISE_M3S = 1e-8, 2e-9


def random_instant(seed, path, is_changed=False):
    """The seed also chooses the solver, the tank method, the units and the time."""
    options = TIGHT.replace("|", "\n") + "\nVISCOSITY 15" * (seed % 7 == 0)
    path.write_text(random_network(seed).replace("[END]", f"{options}\n[END]"))
    network, rng = replace(nshyd.read(path), units=Units(*_UNITS[seed % 5])), random.Random(seed)
    method = "implicit" if seed // 4 % 2 else "epanet"
    simulator = nshyd.Simulator(network, SOLVERS[seed % 4], tol=1e-9, tank_method=method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of changes that have no effect
        live = simulator.start(86400, scenario=_random_scenario(network, rng) if is_changed else None)
        live.advance(3600 * (seed % 3 and seed % 23))
        if is_changed:
            _operate(live, rng)
    return live


def _random_scenario(network, rng):
    def some(ids):
        return rng.sample(ids, min(len(ids), 3))

    sizes = dict(zip(network.link_ids, network.diameters, strict=True))
    area = 2e-5 / network.units.length_m**2
    return nshyd.Scenarios(
        roughness_factors={pipe: [rng.uniform(0.6, 1.4)] for pipe in network.pipe_ids},
        diameters={
            link: [sizes[link] * rng.uniform(0.6, 1.4)] for link in some(network.pipe_ids + network.valve_ids)
        },
        demand_factors={junction: [rng.uniform(0.2, 3)] for junction in network.junction_ids},
        patterns={"PAT1": [[rng.uniform(0.2, 2) for _ in range(5)]]},
        leaks=[[nshyd.Leak(junction, area=area) for junction in some(network.junction_ids)]],
    )


def _operate(live, rng):
    network, links = live.network, live.network.links
    is_shut = (links.kind == Kind.PIPE) & (links.status == Status.CLOSED)
    live.set(
        closed={rng.choice(network.link_ids): True},
        status={network.link_ids[k]: "open" for k in np.flatnonzero(is_shut)[:1]},
        demands={rng.choice(network.junction_ids): rng.uniform(-1e-3, 4e-3) / network.units.flow_m3s},
    )
    # Left to chance, few FCVs and PSVs are active.
    for k in np.flatnonzero(np.isin(links.kind, (Kind.FCV, Kind.PSV)) & (live.flows > 0)):
        tighter = 0.8 * live.flows[k] if links.kind[k] == Kind.FCV else 1.002 * live.pressures[links.start[k]]
        if tighter > 0:
            live.set(settings={network.link_ids[k]: tighter})


def columns_of(live, wrt):
    """Return each column's element, its present value, and a typical size of that, in SI."""
    network, period = live.network, live._engine.period
    state, links, junctions = period.state, len(network.link_ids), network.junction_count
    if wrt == "reservoir_heads":
        sources = np.flatnonzero(~network.sources.is_tank)
        values = period.reservoirs.elevation_m[sources] + network.sources.initial_level_m[sources]
        return junctions + sources, values, np.ones(len(sources))
    if wrt == "demands":
        values = state.requested[:junctions].copy()
        return np.arange(junctions), values, np.where(values == 0, 1e-3, abs(values))
    if wrt == "demand_factors":
        values = period.demands.scale[:junctions] / network.options.demand_multiplier
        return np.arange(junctions), values, np.ones(junctions)
    if wrt == "roughness_factors":
        values = state.roughness[:links] / np.where(network.links.roughness, network.links.roughness, 1)
    else:
        values = (state.diameter_m if wrt == "diameters" else state.setting)[:links].copy()
    return np.arange(links), values, abs(values)


def _solution(live):
    return np.concatenate([getattr(live, of) for of in OF])


def _modes(live):
    state = live._engine.period.state
    return [*state.status, *state.side, *np.isnan(live.heads)]


def _moved(live, wrt, element, value):
    """The solution with one value changed, or None if that changes a status or a control undoes it."""
    twin = live.copy()
    twin._engine.reopen()  # `set` takes neither roughness nor diameters
    twin._engine.change(PARAMETERS[wrt].setter, np.array([element], np.int32), np.array([value]))
    solution, period = _solution(twin), twin._engine.period
    is_undone = wrt == "settings" and period.state.setting[element] != value
    return solution if period.is_converged and not is_undone and _modes(twin) == _modes(live) else None


def compare(live, wrts=WRT, choose=range):
    """Yield wrt, column and verdict: "agrees", "idle", one of SKIPPED, or how it differs."""
    network, units, here = live.network, live.network.units, _solution(live)
    nodes, links = len(network.node_ids), len(network.link_ids)
    to_si = np.repeat([units.length_m, units.pressure_m, units.flow_m3s], [nodes, nodes, links])
    is_flow = np.arange(len(here)) >= 2 * nodes
    is_lost = np.isnan(live.heads)
    must_be_nan = np.concatenate(
        [is_lost, is_lost, is_lost[network.links.start] & is_lost[network.links.end]]
    )
    for wrt in wrts:
        matrix = np.vstack([live.sensitivity(of, wrt) for of in OF]) * to_si[:, None]
        has_value = np.isfinite(matrix).all(axis=1)
        assert np.isnan(matrix[~has_value]).all() and np.isnan(matrix[must_be_nan]).all()
        if not (has_value | must_be_nan).all() and not live._engine.period.state.storage.is_rationing:
            yield wrt, None, f"NaN in the rows {np.flatnonzero(~(has_value | must_be_nan))}"
        allowed, (elements, values, sizes) = accepted(PARAMETERS[wrt], network), columns_of(live, wrt)
        assert matrix.shape[1] == len(elements)
        for column in choose(len(elements)):
            element, value = elements[column], values[column]
            exact = matrix[has_value, column] / allowed.unit[element]
            is_given = wrt == "demand_factors" and live._engine.period.demands.given[element]
            if is_given or not (allowed.applies[element] and sizes[column] > 0):
                # A pump with a pattern cannot be set, and nor can a setting of 0 fall.
                is_set = wrt == "settings" and network.links.kind[element] >= Kind.PUMP and value >= 0
                yield wrt, column, "idle" if is_set or not exact.any() else "is not 0"
                continue

            def slope(step, wrt=wrt, element=element, value=value, has_value=has_value):
                there = _moved(live, wrt, element, value + step)
                return None if there is None else ((there - here) * to_si / step)[has_value]

            verdict = _verdict(exact, slope, sizes[column], is_flow[has_value], value == 0)
            errors = np.zeros(len(here))
            if not isinstance(verdict, str):
                errors[has_value] = verdict
                row = np.argmax(abs(errors))
                verdict = f"row {row} is off by {errors[row]:.6g}, among up to {abs(exact).max():.6g}"
                if not errors[~is_flow].any() and _circles_still_links(live, errors[is_flow]):
                    verdict = "stagnant loop"
            yield wrt, column, verdict


def _circles_still_links(live, errors):
    """With no flow a power law has no slope, so no matrix says how such pipes would share a new flow."""
    links, nodes = live.network.links, len(live.network.node_ids)
    net = np.bincount(links.start, errors, nodes) - np.bincount(links.end, errors, nodes)
    is_still = abs(live.flows[errors != 0]) * live.network.units.flow_m3s < 1e-7
    return is_still.all() and abs(net[: live.network.junction_count]).max() < 0.01 * abs(errors).max()


def _verdict(exact, slope, size, is_flow, is_rising):
    """A word, or the errors. At a kink, no step gives the same slope on both sides and as the next step."""
    largest = np.where(is_flow, *(abs(exact[rows]).max(initial=0) for rows in (is_flow, ~is_flow)))
    noise, tried = np.where(is_flow, _FLOW_NOISE_M3S, _HEAD_NOISE_M) / (size * _STEPS[0]), []
    allowed, is_open = _SHARE * largest + noise, np.ones(len(exact), bool)
    for share in _STEPS:
        above, below = slope(share * size), slope((2 if is_rising else -1) * share * size)
        if is_rising and above is not None and below is not None:
            below = 3 * above - 2 * below  # so that their mean is of second order too
        if above is not None and below is not None:
            tried.append((share, (above + below) / 2, abs(above - below)))
            is_open &= abs(tried[-1][1] - exact) > allowed
            if not is_open.any():
                return "agrees"
    if len(tried) < 2:
        return "status"
    tried.sort(key=lambda each: each[0])
    for (_, fine, bend), (_, coarse, _) in pairwise(tried):
        if (is_open & (10 * (bend + abs(fine - coarse)) < abs(fine - exact))).any():
            return np.where(is_open, exact - fine, 0.0)
    return "kink"


def assert_matches_differences(live, wrts=WRT, kinks=0):
    verdicts = list(compare(live, wrts))
    others = [each for each in verdicts if each[2] not in ("agrees", "idle")]
    assert len(others) <= kinks and all(each[2] in SKIPPED for each in others), others


def devices_at_work(live):
    """Name what each link does, or "" for nothing; and count the kinds of outflow and of lost row."""
    network, state = live.network, live._engine.period.state
    flows, names = abs(live.flows) * network.units.flow_m3s, []
    for k, kind in enumerate(map(Kind, network.links.kind)):
        name, status = kind.name, Status(live.status[k])
        if status <= Status.CLOSED or flows[k] < 1e-6:
            name = "closed link" if status <= Status.CLOSED else ""
        elif kind == Kind.PUMP:
            curve, curves = network.links.curve[k], network.curves
            points = 0 if curve == NONE else curves.start[curve + 1] - curves.start[curve]
            name = f"pump of {points} points" + ", followed" * int(state.pumps.exponent[k] == 0)
        elif kind > Kind.PUMP:
            name = f"{'active' if status == Status.ACTIVE or kind == Kind.GPV else 'open'} {name}"
        elif (friction := Friction(network.options.friction)) == Friction.DARCY_WEISBACH:
            reynolds = 4 * flows[k] / (np.pi * state.diameter_m[k] * network.options.viscosity_m2s)
            name = "laminar" if reynolds < 2000 else "transitional" if reynolds < 4000 else "turbulent"
        else:
            name = friction.name
        names.append(name)
    outflows, others = state.outflows, Counter()
    for o in range(outflows.count):
        if outflows.bound[o] == FREE and state.flow[outflow_slot(state, o)] > 1e-6:
            is_emitter = outflows.laws.emitter_at[outflows.laws.junction[o]] == o
            others[
                "part demand" if o < outflows.laws.demand_count else "emitter" if is_emitter else "leak"
            ] = 1
    others["cut off"] = int(np.isnan(live.heads).any())
    return names, others
