"""The laws' derivatives by their parameters, run as plain Python, against finite differences."""

import math

import numpy as np
import pytest
from pytest import approx

import nshyd
from nshyd.laws import pipes
from nshyd.laws.outflows import outflow_by_demand
from nshyd.laws.pumps import fit_pumps, pump_loss, pump_loss_by_speed
from nshyd.laws.valves import capacity_share, jump, jump_flow_derivatives, valve_derivatives, valve_loss
from nshyd.network.codes import Friction

ENDS = "[JUNCTIONS]|A 0 0|B 0 1|[RESERVOIRS]|R 50|[PIPES]|P R A 100 100 100"
CURVES = """
    [CURVES]|ONE 30 36|THREE 0 50|THREE 30 41|THREE 60 14|STEEP 0 50|STEEP 20 30|STEEP 80 10
    MANY 10 48|MANY 30 38|MANY 60 8|LOSS 0 0|LOSS 10 2|LOSS 25 14|PART 20 10|PART 70 60
"""
VISCOSITY, ONES = 1e-6, np.ones(8)
# Reynolds numbers in 100 mm from 130 to a million, with three in the transition.
FLOWS = np.array([0.01, 0.15, 0.17, 0.24, 0.31, 0.33, 5, 80]) / 1000


def by_logarithm(law, x):
    return (law(x * (1 + 1e-5)) - law(x * (1 - 1e-5))) / 2e-5


def pipe_loss(friction, diameter_m, roughness, flow):
    diameter_m, roughness = diameter_m * ONES, roughness * ONES
    r = pipes.resistance(friction, 500 * ONES, diameter_m, roughness, VISCOSITY)
    if friction == Friction.HAZEN_WILLIAMS:
        return pipes.hazen_williams(r, flow, np.log2(abs(flow)))[0]
    if friction == Friction.CHEZY_MANNING:
        return pipes.chezy_manning(r, flow)[0]
    reynolds, rough = abs(flow) * pipes.reynolds_per_flow(diameter_m, VISCOSITY), roughness / 3.7 / diameter_m
    viscous = 5.74 / np.maximum(reynolds, 4000) ** 0.9
    return pipes.darcy_weisbach(
        r, flow, reynolds, *pipes.swamee_jain(rough, viscous, np.log2(rough + viscous))
    )[0]


@pytest.mark.parametrize("flow", [FLOWS, -FLOWS])
@pytest.mark.parametrize(
    ("friction", "roughness"),
    [(Friction.HAZEN_WILLIAMS, 110), (Friction.CHEZY_MANNING, 0.012)]
    + [(Friction.DARCY_WEISBACH, height_m) for height_m in (0, 1e-6, 2e-4, 5e-3)],
)
def test_pipes(friction, roughness, flow):
    if friction == Friction.DARCY_WEISBACH:
        r = pipes.resistance(friction, 500 * ONES, 0.1 * ONES, roughness * ONES, VISCOSITY)
        reynolds = abs(flow) * pipes.reynolds_per_flow(0.1, VISCOSITY)
        found = pipes.darcy_weisbach_derivatives(r, flow, reynolds, roughness / 0.37 * ONES)
    else:
        found = pipes.power_law_derivatives(friction, pipe_loss(friction, 0.1, roughness, flow))
    assert found[0] == approx(by_logarithm(lambda x: pipe_loss(friction, 0.1, x, flow), roughness), rel=1e-5)
    assert found[1] == approx(by_logarithm(lambda x: pipe_loss(friction, x, roughness, flow), 0.1), rel=1e-6)


@pytest.mark.parametrize(
    ("friction", "roughness"), [(Friction.HAZEN_WILLIAMS, 110), (Friction.CHEZY_MANNING, 0.012)]
)
def test_a_power_law_that_has_turned_linear_does_not_depend_on_the_pipe(friction, roughness):
    flow = np.logspace(-15, -8, 8)
    slope = by_logarithm(lambda x: pipe_loss(friction, 0.1, roughness, x), flow) / flow
    is_level = by_logarithm(lambda x: pipe_loss(friction, x, roughness, flow), 0.1) == 0
    assert 0 < is_level.sum() < 8
    assert (pipes.has_turned_linear(slope) == is_level).all()


def test_minor_loss():
    def loss(diameter_m):
        return pipes.minor_loss(pipes.minor_resistance(3.0, diameter_m), -FLOWS)[0]

    assert pipes.minor_loss_by_diameter(loss(0.1)) == approx(by_logarithm(loss, 0.1))


@pytest.mark.parametrize("law", ["HEAD ONE", "HEAD THREE", "HEAD STEEP", "HEAD MANY", "POWER 12"])
def test_pumps(inp, law):
    network = nshyd.read(inp(ENDS, CURVES, f"[PUMPS]|PU A B {law}"))
    pumps = fit_pumps(network)
    for speed in (0.7, 1.0, 1.2):
        for flow in (0.002, 0.025, 0.05, 0.09):
            expected = by_logarithm(lambda x, flow=flow: pump_loss(network, pumps, 1, x, flow)[0], speed)
            assert speed * pump_loss_by_speed(network, pumps, 1, speed, flow) == approx(expected)


@pytest.mark.parametrize(
    ("valve", "settings"),
    [
        ("TCV 1 3", [0, 25, math.nan]),
        ("PRV 1 3", [20, math.nan]),
        ("FCV 1 0", [0.01]),
        ("PBV 1 30", [0, 2, 80, math.nan]),
        ("PBV 1 0", [2]),
        ("GPV LOSS", [math.nan]),
        ("PCV 1 3", [0, 1e-5, 35, 130, math.nan]),
        ("PCV 1 3 PART", [0, 10, 50, 85]),
    ],
)
@pytest.mark.parametrize(("flow", "is_below"), [(0.02, False), (-0.003, False), (-0.02, True)])
def test_valves(inp, valve, settings, flow, is_below):
    network = nshyd.read(inp(ENDS, CURVES, f"[VALVES]|V A B 100 {valve}"))

    def loss(diameter_m, setting):
        return valve_loss(network, 1, diameter_m, setting, flow, is_below)[0]

    for setting in settings:
        by_setting, by_diameter = valve_derivatives(network, 1, 0.1, setting, flow, is_below)
        assert by_diameter == approx(by_logarithm(lambda x, setting=setting: loss(x, setting), 0.1))
        if setting > 0:
            assert setting * by_setting == approx(by_logarithm(lambda x: loss(0.1, x), setting))
        elif math.isnan(setting):
            assert by_setting == 0


@pytest.mark.parametrize("percent", [10, 50, 85])
def test_the_growth_of_a_positional_valves_capacity(inp, percent):
    network = nshyd.read(inp(ENDS, CURVES, "[VALVES]|V A B 100 PCV 1 3 PART"))

    def share(x):
        return capacity_share(network.curves, network.links.curve[1], x)

    assert percent * share(percent)[1] == approx(by_logarithm(lambda x: share(x)[0], percent))


def test_the_flow_at_a_pbvs_jump(inp):
    network = nshyd.read(inp(ENDS, "[VALVES]|V A B 100 PBV 2 30"))
    by_setting, by_diameter = jump_flow_derivatives(jump(network, 1, 0.1, 2.0)[0], 2.0)
    assert 2 * by_setting == approx(by_logarithm(lambda x: jump(network, 1, 0.1, x)[0], 2.0))
    assert by_diameter == approx(by_logarithm(lambda x: jump(network, 1, x, 2.0)[0], 0.1))


@pytest.mark.parametrize("exponent", [0.5, 0.7, 1])
@pytest.mark.parametrize("pressure", [-3, 0, 7, 20, 35])
def test_a_demand_that_depends_on_pressure(pressure, exponent):
    expected = by_logarithm(lambda demand: demand * np.clip(pressure / 20, 0, 1) ** exponent, 1.0)
    assert outflow_by_demand(pressure, 20.0, exponent) == approx(expected)
