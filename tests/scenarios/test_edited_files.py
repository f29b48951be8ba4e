"""Each parameter, and random combinations, against the file with the same edits, in nshyd and in EPANET."""

import math
from collections import defaultdict

import numpy as np
import pytest
from batch_support import HYDRAULIC_KEEPS
from oracle import HEAD_TOLERANCE_M, project, solve

import nshyd
from nshyd import Leak, Outage
from nshyd.network.units import Units
from nshyd.scenarios.parameters import BY_KEYWORD

COUNT, HOUR = 3, 3600
JUNCTIONS = {"A": (10, 0), "B": (15, 9), "C": (12, 7), "D": (0, 0), "E": (0, 5), "F": (3, 2)}
PIPES = {
    "AB": (600, 250),
    "BC": (500, 200),
    "AC": (900, 150),
    "BT": (300, 250),
    "DE": (300, 150),
    "CE": (4000, 72),
    "EF": (200, 100),
    "DF": (700, 100),
}


class Model:
    """Two pumps lift water to a town with a tank, and a PRV feeds a lower district. The units are L/s or gpm.

    A file cannot time an emitter, so a leak gets its own junction, behind a wide pipe that controls open.
    """

    def __init__(self, flow="LPS", options=""):
        self.units, self.options = Units(flow, "METERS" if flow == "LPS" else "PSI"), options
        self.metre, self.litre = 1 / self.units.length_m, 1e-3 / self.units.flow_m3s
        self.demands = {name: [base * self.litre, "DAY"] for name, (_, base) in JUNCTIONS.items()}
        self.diameters = {name: size * 1e-3 / self.units.diameter_m for name, (_, size) in PIPES.items()}
        self.roughness = dict.fromkeys(PIPES, 120)
        self.patterns = {
            "DAY": [0.5, 0.6, 1.1, 1.5, 1.2, 1.0, 1.3, 0.7],
            "TIDE": [1, 1.02],
            "COST": [1, 2, 3],
        }
        self.head, self.level = 20 * self.metre, 4 * self.metre
        self.setting, self.speed_patterns = 30 / self.units.pressure_m, {}
        self.triggers = [3 * self.metre, 6 * self.metre, 5 / self.units.pressure_m]
        self.more = []

    def text(self):
        metre, litre = self.metre, self.litre
        controls = [
            f"LINK PU OPEN IF NODE T BELOW {self.triggers[0]}",
            f"LINK PU CLOSED IF NODE T ABOVE {self.triggers[1]}",
            f"LINK AID OPEN IF NODE B BELOW {self.triggers[2]}",
        ]
        rule = "[RULES]|RULE 1|IF SYSTEM TIME = 15.5|THEN PUMP PU STATUS IS OPEN"
        return "|".join(
            [
                f"[OPTIONS]|UNITS {self.units.flow}|DEMAND MULTIPLIER 1.1|{self.options}",
                "[TIMES]|DURATION 18|PATTERN TIMESTEP 2|PATTERN START 4|[JUNCTIONS]",
                *(f"{n} {JUNCTIONS[n][0] * metre} {base} {p}" for n, (base, p) in self.demands.items()),
                f"[RESERVOIRS]|R {self.head} TIDE",
                f"[TANKS]|T {50 * metre} {self.level} 0 {14 * metre} {24 * metre}",
                "[PIPES]",
                *(
                    f"{n} {n[0]} {n[1]} {length * metre} {self.diameters[n]} {self.roughness[n]}"
                    for n, (length, _) in PIPES.items()
                ),
                f"[PUMPS]|PU R A HEAD LIFT {self.speed_patterns.get('PU', '')}|AID R A HEAD SMALL",
                f"[VALVES]|V C D {0.15 / self.units.diameter_m} PRV {self.setting} 1|[STATUS]|AID CLOSED",
                f"[CURVES]|LIFT {35 * litre} {40 * metre}|SMALL {8 * litre} {40 * metre}",
                f"[EMITTERS]|C {0.05 * litre}|[ENERGY]|GLOBAL PRICE 0.1|GLOBAL PATTERN COST|[PATTERNS]",
                *(f"{name} {' '.join(map(str, factors))}" for name, factors in self.patterns.items()),
                "[CONTROLS]",
                *(controls[2:] if self.speed_patterns else [*controls, rule]),
                *self.more,
            ]
        )

    def add_leak(self, leak):
        hole, coefficient = f"hole{len(self.more)}", leak.coefficient
        if leak.area:
            per_root_metre = leak.discharge_coefficient * leak.area / self.metre**2 * math.sqrt(2 * 9.81)
            coefficient = per_root_metre * math.sqrt(self.units.pressure_m) / self.units.flow_m3s
        self.more.append(
            f"[JUNCTIONS]|{hole} {JUNCTIONS[leak.junction][0] * self.metre}|[EMITTERS]|{hole} {coefficient}"
            f"|[PIPES]|{hole} {leak.junction} {hole} 0.1 {0.5 / self.units.diameter_m} 140 0 CLOSED"
            f"|{_between(hole, 'OPEN', leak.start, 'CLOSED', leak.end)}"
        )


def _between(link, first, start, then, end):
    # Half a second, since a control's time is truncated.
    times = [(first, start)] + [(then, end)] * (end is not None)
    return "[CONTROLS]|" + "|".join(f"LINK {link} {word} AT TIME {(t + 0.5) / HOUR}" for word, t in times)


def _spell(random):
    start = int(random.choice([0, 3 * HOUR, random.integers(1, 10 * HOUR)]))
    return start, [None, 12 * HOUR, start + int(random.integers(1, 6 * HOUR))][random.integers(3)]


# Each edits the models, one for each scenario, and returns what says the same to `Scenarios`.


def demand_factors(models, random):
    factors = random.uniform(0.5, 1.3, (COUNT, len(JUNCTIONS)))
    for model, row in zip(models, factors, strict=True):
        for demand, factor in zip(model.demands.values(), row, strict=True):
            demand[0] *= factor
    return factors


def demands(models, random):
    """Junction D has none in the file."""
    given = {name: random.uniform(0, 6, (COUNT, n)) * models[0].litre for name, n in (("D", 5), ("E", 12))}
    for name, rows in given.items():
        for model, row in zip(models, rows, strict=True):
            model.demands[name], model.patterns[name] = [1 / 1.1, name], row
    return given


def patterns(models, random):
    given = {"DAY": random.uniform(0.4, 1.4, (COUNT, 11)), "TIDE": random.uniform(0.9, 1.1, (COUNT, 1))}
    given["COST"] = random.uniform(0, 5, (COUNT, 11))
    for at, model in enumerate(models):
        model.patterns |= {name: rows[at] for name, rows in given.items()}
    return given


def roughness_factors(models, random):
    factors = random.uniform(0.8, 1.2, COUNT)
    for model, factor in zip(models, factors, strict=True):
        model.roughness["AB"] *= factor
    return {"AB": factors}


def diameters(models, random):
    given = {name: models[0].diameters[name] * random.uniform(0.8, 1.3, COUNT) for name in ("BC", "DE")}
    for at, model in enumerate(models):
        model.diameters |= {name: sizes[at] for name, sizes in given.items()}
    return given


def _scaled(attribute, name):
    def edit(models, random):
        for model in models:
            setattr(model, attribute, getattr(model, attribute) * random.uniform(0.8, 1.2))
        return {name: [getattr(model, attribute) for model in models]}

    return edit


def speeds(models, random):
    rows = random.choice([0, 0.95, 1, 1.05, 1.1], (COUNT, 7))
    for model, row in zip(models, rows, strict=True):
        model.patterns["RUN"], model.speed_patterns["PU"] = row, "PATTERN RUN"
    return {"PU": rows}


def control_levels(models, random):
    """The pressure is far from any that occurs, since EPANET tests it on solutions that it then rejects."""
    for model in models:
        model.triggers = np.multiply(model.triggers, [*random.uniform(0.8, 1.2, 2), random.choice([2, 9])])
    return {number + 1: [model.triggers[number] for model in models] for number in range(3)}


def closed_links(models, random):
    models[0].more.append("[STATUS]|AC CLOSED")
    return [["AC"], [], []]


def outages(models, random):
    given = [[Outage(["DF", "CE"][: at + 1], *_spell(random))] for at in range(COUNT)]
    for model, (outage,) in zip(models, given, strict=True):
        model.more += [_between(link, "CLOSED", outage.start, "OPEN", outage.end) for link in outage.links]
    return given


def leaks(models, random):
    given = [[] for _ in models]
    for at, model in enumerate(models):
        for junction in random.choice(list(JUNCTIONS), at + 1).tolist():
            start, end = _spell(random)
            size = (
                {"coefficient": 0.4 * model.litre} if random.integers(2) else {"area": 2e-4 * model.metre**2}
            )
            given[at].append(Leak(junction, start=start, end=end, **size))
            model.add_leak(given[at][-1])
    return given


EDITS = {
    **{
        edit.__name__: edit
        for edit in (demand_factors, demands, patterns, roughness_factors, diameters, speeds, control_levels)
    },
    **{edit.__name__: edit for edit in (closed_links, outages, leaks)},
    "reservoir_heads": _scaled("head", "R"),
    "tank_levels": _scaled("level", "T"),
    "settings": _scaled("setting", "V"),
}


def one_of(given, at):
    if isinstance(given, dict):
        return {name: values[at : at + 1] for name, values in given.items()}
    return given[at : at + 1]


def check(inp, names, seed, solver="auto", **style):
    random, models = np.random.default_rng(seed), [Model(**style) for _ in range(COUNT)]
    network = nshyd.read(inp(models[0].text()))
    given = {name: EDITS[name](models, random) for name in EDITS if name in names}
    simulator, units = nshyd.Simulator(network, solver), network.units
    batch = simulator.run_batch(nshyd.Scenarios(**given), keep=HYDRAULIC_KEEPS)
    assert batch.converged.all()
    assert not np.allclose(batch.heads[0], batch.heads[1])
    for at, model in enumerate(models):
        run = simulator.run(scenario=nshyd.Scenarios(**{n: one_of(each, at) for n, each in given.items()}))
        for name, values in kept_of(run, network).items():
            np.testing.assert_allclose(getattr(batch, name)[at], values, rtol=1e-7, atol=1e-4, err_msg=name)
        path = inp(model.text())
        for name, values in kept_of(nshyd.Simulator(nshyd.read(path), solver).run(), network).items():
            atol = 1e-5 / units.flow_m3s if name == "flows" else 1e-3
            np.testing.assert_allclose(getattr(batch, name)[at], values, rtol=1e-4, atol=atol, err_msg=name)
        with project(path) as handle:
            _, heads, flows = solve(handle, network.node_ids, network.link_ids)
        np.testing.assert_allclose(batch.heads[at], heads, rtol=0, atol=HEAD_TOLERANCE_M / units.length_m)
        np.testing.assert_allclose(batch.flows[at], flows, rtol=0, atol=1e-3 * np.abs(flows).max())


def kept_of(run, network):
    """What a batch would keep, for this network's elements."""
    nodes = [run.node_ids.index(name) for name in network.node_ids]
    links = [run.link_ids.index(name) for name in network.link_ids]
    energy = defaultdict(list)
    for pump in run.energy:
        energy["pump_energy"].append(pump.kwh)
        energy["pump_cost"].append(pump.cost)
    return energy | {
        "heads": run.heads[:, nodes],
        "pressures": run.pressures[:, nodes],
        "flows": run.flows[:, links],
        "tank_levels": run.tank_levels,
        "min_pressures": run.pressures[:, nodes].min(axis=0),
        "max_pressures": run.pressures[:, nodes].max(axis=0),
        "max_velocities": run.velocities[:, links].max(axis=0),
    }


def test_every_keyword_has_an_edit():
    """Those of a chemical have theirs among the tests of water quality."""
    hydraulic = [name for name, parameter in BY_KEYWORD.items() if not parameter.is_of_chemical]
    assert set(EDITS) == {*hydraulic, "leaks", "outages"}


@pytest.mark.parametrize(("solver", "flow"), [("nsm3", "LPS"), ("schur", "GPM")])
@pytest.mark.parametrize("name", EDITS)
def test_each_parameter(inp, name, solver, flow):
    check(inp, [name], 1, solver, flow=flow)


@pytest.mark.filterwarnings("ignore:control_levels")
@pytest.mark.parametrize("seed", range(24))
def test_random_combinations(inp, seed):
    names = np.random.default_rng(seed).choice(list(EDITS), 3 + seed % 11, replace=False).tolist()
    options = "DEMAND MODEL PDA|REQUIRED PRESSURE 40" * (seed % 3 == 0)
    solver = ("schur", "nsm1", "nsm2", "nsm3")[seed // 2 % 4]
    check(inp, names, seed, solver, flow=("LPS", "GPM")[seed % 2], options=options)
