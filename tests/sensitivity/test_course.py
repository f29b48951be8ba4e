"""Derivatives through a period, against closed forms and central differences of whole runs."""

from pathlib import Path

import numpy as np
import pytest
from models import TOWN
from pytest import approx

import nshyd
from nshyd.profiles.groups import Group
from nshyd.profiles.observations.readings import Logger
from nshyd.solvers.method import Method
from nshyd.studies.calibrate.model import Model

CONTROLS = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.6|LINK PU OPEN IF NODE T BELOW 3.9"
RULES = """[RULES]|RULE 1|IF TANK T LEVEL ABOVE 4.6|THEN PUMP PU STATUS IS CLOSED
    RULE 2|IF TANK T HEAD BELOW 53.9|THEN PUMP PU STATUS IS OPEN|[TIMES]|RULE TIMESTEP 0:00:02"""
TANK = "T 50 4 0.5 9 20 0"
PERIODS = {
    "no switch": TOWN,
    "controls": TOWN + CONTROLS,
    "steps that follow a control": TOWN + CONTROLS + "|[TIMES]|HYDRAULIC TIMESTEP 0:25",
    "rules": TOWN + RULES,
    "volume curve": TOWN.replace(TANK, f"{TANK} VOL") + CONTROLS + "|[CURVES]|VOL 0 0|VOL 4.2 900|VOL 9 3000",
    "overflow": TOWN.replace(TANK, "T 50 4 0.5 4.5 20 0 * YES"),
    "pressure-driven": TOWN + CONTROLS + "|[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 45",
}


def every_element(network):
    """More than one pack of groups."""
    pipes = [Group("roughness", name, [network.link_ids.index(name)]) for name in network.pipe_ids]
    return pipes + [Group("demand", name, [network.node_ids.index(name)]) for name in "BCE"]


def watching(network, groups, loggers, hours, solver="auto"):
    model, times = Model(network, groups, Method(solver)), (3600 * np.array(hours)).astype(np.int64)
    loggers = [
        Logger("", what, (network.link_ids if what == "flow" else network.node_ids).index(name))
        for what, name in loggers
    ]
    return model, model.probes(
        loggers, np.tile(np.arange(len(loggers)), len(times)), times.repeat(len(loggers))
    )


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
@pytest.mark.parametrize("name", PERIODS)
def test_slopes_are_those_of_whole_runs(inp, name, solver):
    network = nshyd.read(inp(PERIODS[name]))
    loggers = [("level", "T"), ("pressure", "C"), ("head", "E"), ("flow", "AC")]
    model, probes = watching(network, every_element(network), loggers, range(25), solver)
    factors = np.append(np.linspace(0.9, 1.1, len(model.groups)), 1.01)  # the last is of the first level
    slopes, step = model.run(probes, factors).slopes, 2e-3

    def at(shift):
        return model.run(probes, factors * np.exp(shift), has_slopes=False).values

    differences = np.array(
        [(at(step * way) - at(-step * way)) / (2 * step) for way in np.eye(len(factors))]
    ).T
    # Times are whole seconds, and a pump may switch within the step of a difference from a reading.
    is_near = np.abs(slopes - differences) <= 0.02 * np.abs(differences) + 0.06
    assert is_near.mean() > 0.99
    assert np.abs(differences[-4:]).max() > 0.5


def test_a_pump_that_starts_later_has_delivered_less(inp):
    """The tank falls at d/A to the control's level, and then rises at (Q − d)/A."""
    model = """[JUNCTIONS]|J 0 10|K 0 0|[RESERVOIRS]|R 100|[TANKS]|T 20 5 0 20 10 0
        [PIPES]|P T J 10 300 100|Q R K 10 300 100
        [VALVES]|V K J 300 FCV 0|[CONTROLS]|LINK V 30 IF NODE T BELOW 4|[TIMES]|DURATION 4"""
    network, area = nshyd.read(inp(model)), np.pi * 25
    model, probes = watching(network, [Group("demand", "J", [0])], [("level", "T")], [1, 4])
    switch_s = area / 0.010
    by_hour = -0.010 * 3600 / area, 0.020 * switch_s / area - 0.010 * (4 * 3600 - switch_s) / area
    assert model.run(probes, np.ones(1)).slopes[:, 0] == approx(by_hour, rel=1e-3)


def test_a_full_tank_forgets(inp):
    network = nshyd.read(inp(TOWN.replace(TANK, "T 50 4 0.5 4.3 20 0")))
    model, probes = watching(network, every_element(network), [("level", "T")], [0.25, 2])
    found = model.run(probes, np.ones(len(model.groups)))
    assert found.values[0] < found.values[1] == approx(4.3)
    assert found.slopes[0].any() and not found.slopes[1].any()


def test_values_are_those_of_a_run_to_the_last_bit():
    network = nshyd.read(Path(__file__).parents[2] / "data" / "town.inp")
    loggers = [("head", "C10"), ("head", "Tower"), ("flow", "Booster")]
    model, probes = watching(network, [Group("demand", "all", np.arange(320))], loggers, range(49))
    results = nshyd.Simulator(network).run()
    columns = [results.heads[::2, network.node_ids.index(name)] for name in ("C10", "Tower")]
    found = model.run(probes, np.ones(1)).values.reshape(49, 3)
    assert np.array_equal(found[:, :2].T, columns)
    assert found[:, 2] == approx(results.flows[::2, network.link_ids.index("Booster")], rel=1e-14)


def test_a_long_period_goes_on_after_each_pause(inp):
    network = nshyd.read(
        inp("[JUNCTIONS]|J 0 10|[RESERVOIRS]|R 50|[PIPES]|P R J 900 150 100|[TIMES]|HYDRAULIC TIMESTEP 0:01")
    )
    model, probes = watching(network, [Group("roughness", "P", [0])], [("head", "J")], [0, 5000])
    found = model.run(probes, np.ones(1))
    assert found.slopes[:, 0] == approx(1.852 * (50 - found.values))
