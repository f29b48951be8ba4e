"""The kernels, run as plain Python, against closed forms and finite differences."""

import math

import numpy as np
import physics
import pytest
from models import flow, head, run
from pytest import approx

import nshyd
from nshyd.laws.curves import segment, x_at, y_at
from nshyd.laws.outflows import outflow_at, pressure_for
from nshyd.laws.pipes import LEAST_SLOPE
from nshyd.laws.pumps import fit_pumps, pump_loss
from nshyd.laws.valves import jump, valve_loss
from nshyd.network.codes import Friction
from nshyd.network.model import Curves
from nshyd.solvers.pipe_losses import Pipes, pipe_losses

ENDS = "[JUNCTIONS]|A 0 0|B 0 1|[RESERVOIRS]|R 50|[PIPES]|P R A 100 100 100"
CURVES = """
    [CURVES]|ONE 30 36|THREE 0 50|THREE 30 41|THREE 60 14|STEEP 0 50|STEEP 20 30|STEEP 80 10
    MANY 10 48|MANY 30 38|MANY 60 8|LOSS 0 0|LOSS 10 2|LOSS 25 14|OPENING 20 10|OPENING 100 100
"""
VELOCITY_HEAD_M = (0.02 / (math.pi * 0.05**2)) ** 2 / (2 * 9.81456)  # of 20 L/s in 100 mm


def assert_slope_is_the_derivative(law, x, rel=1e-5):
    step = 1e-6 * abs(x)
    assert law(x)[1] == approx((law(x + step)[0] - law(x - step)[0]) / (2 * step), rel=rel)


@pytest.mark.parametrize(("friction", "roughness"), [("H-W", 110), ("C-M", 0.012), ("D-W", 0.25)])
@pytest.mark.parametrize("minor", [0, 7])
def test_compiled_pipe_loss(inp, friction, roughness, minor):
    # From laminar flow through the transition to fully rough, in both directions.
    demands = [sign * size for size in (0.01, 0.15, 0.17, 0.24, 0.31, 0.33, 5, 80) for sign in (1, -1)]
    pipe = f"[JUNCTIONS]|A 0 1 Q|[RESERVOIRS]|R 0|[PIPES]|P R A 5000 100 {roughness} {minor}"
    steps = f"[PATTERNS]|Q {' '.join(map(str, demands))}|[TIMES]|DURATION {len(demands) - 1}"
    results = run(inp(pipe, steps, f"[OPTIONS]|HEADLOSS {friction}"))
    expected = [physics.pipe_loss(results.network, 0, q * physics.CFS / 28.317) for q in demands]
    assert flow(results, "P") == approx(demands)
    assert -head(results, "A") == approx(expected, rel=1e-8)


def unit_pipe(law, flow, roughness_term=0.0):
    ones = np.ones(8)
    pipes = Pipes(
        friction=law,
        resistance=ones,
        minor=0 * ones,
        reynolds_per_flow=ones,
        roughness_term=roughness_term * ones,
    )
    loss, slope = np.empty((2, 8))
    pipe_losses(pipes, flow * ones, loss, slope, 0, 8)
    return loss[0], slope[0]


def friction(relative_roughness):
    """Return h = f·q² and its slope, in units in which the flow is the Reynolds number."""
    return lambda reynolds: unit_pipe(Friction.DARCY_WEISBACH, reynolds, relative_roughness / 3.7)


@pytest.mark.parametrize("roughness", [0, 1e-4, 0.03])
@pytest.mark.parametrize("reynolds", [1.0, 1999.0, 2000.0, 2500.0, 3500.0, 4000.0, 4001.0, 1e5, 1e8])
def test_darcy_weisbach_is_smooth_through_the_transition(roughness, reynolds):
    law = friction(roughness)
    assert law(reynolds)[0] / reynolds**2 == approx(physics.friction_factor(reynolds, roughness), rel=1e-8)
    assert_slope_is_the_derivative(law, reynolds, rel=1e-4)


def test_turbulent_friction_is_close_to_colebrooks():
    f = friction(1e-3)(1e5)[0] / 1e10
    assert 1 / math.sqrt(f) == approx(-2 * math.log10(1e-3 / 3.7 + 2.51 / (1e5 * math.sqrt(f))), rel=0.01)


def test_stagnant_pipe_keeps_a_slope():
    assert unit_pipe(Friction.HAZEN_WILLIAMS, 1e-20) == approx([0, LEAST_SLOPE / 1.852])
    assert unit_pipe(Friction.DARCY_WEISBACH, 0.0) == approx([0, 64])


@pytest.fixture
def law_of(inp):
    """The law of a pump or valve, for flows in L/s."""

    def build(row, setting):
        network = nshyd.read(inp(ENDS, CURVES, row))
        link, unit, pumps = network.link_ids.index("L"), network.units.flow_m3s, fit_pumps(network)

        def law(q):
            if "PUMPS" in row:
                loss, slope = pump_loss(network, pumps, link, setting, q * unit)
            else:
                diameter = network.links.diameter_m[link]
                at_flow, height = jump(network, link, diameter, setting)
                is_below = height > 0 and q * unit < at_flow
                loss, slope = valve_loss(network, link, diameter, setting, q * unit, is_below)
            return loss, slope * unit

        return law

    return build


@pytest.mark.parametrize(
    ("pump", "gains"),
    [
        ("HEAD ONE", {0: 48, 15: 45, 30: 36, 60: 0}),
        ("HEAD THREE", {0: 50, 10: 49, 30: 41, 60: 14, 80: -14, -10: 51}),
        ("HEAD STEEP", {5: 40, 20: 30, 80: 10}),
        ("HEAD MANY", {0: 53, 20: 43, 45: 23, 70: -2}),
        ("POWER 9.8023", {10: 100, 50: 20}),
    ],
)
@pytest.mark.parametrize("speed", [1.0, 0.7, 1.3])
def test_pump_follows_its_curve_and_the_affinity_laws(law_of, pump, gains, speed):
    law = law_of(f"[PUMPS]|L A B {pump}", speed)
    for q, gain in gains.items():
        assert -law(speed * q)[0] == approx(speed**2 * gain, abs=0.002)
        assert_slope_is_the_derivative(law, speed * q + 0.5)


@pytest.mark.parametrize(
    ("valve", "setting", "loss"),
    [
        ("PRV 30 4", math.nan, 4 * VELOCITY_HEAD_M),
        ("TCV 9 4", 9, 9 * VELOCITY_HEAD_M),
        ("TCV 9 4", math.nan, 4 * VELOCITY_HEAD_M),
        ("PBV 1 4", 1, 4 * VELOCITY_HEAD_M),
        ("GPV LOSS 4", math.nan, 10),
        ("PCV 50 4", 50, 16 * VELOCITY_HEAD_M),
        ("PCV 100 4", 100, 4 * VELOCITY_HEAD_M),
        ("PCV 60 4 OPENING", 60, 4 / 0.55**2 * VELOCITY_HEAD_M),
        ("PCV 10 4 OPENING", 10, 4 / 0.05**2 * VELOCITY_HEAD_M),
    ],
)
def test_valve_loss(law_of, valve, setting, loss):
    law = law_of(f"[VALVES]|L A B 100 {valve}", setting)
    assert [law(20)[0], law(-20)[0]] == approx([loss, -loss], rel=2e-4)  # EPANET rounds 8/(gπ²) to 0.02517
    assert_slope_is_the_derivative(law, 20)
    assert_slope_is_the_derivative(law, -20)
    assert law(0)[1] > 0


def test_pbv_drops_its_setting_whichever_way_water_flows(law_of):
    law = law_of("[VALVES]|L A B 100 PBV 5 4", 5)
    assert [law(q)[0] for q in (-20, 0, 20)] == approx([5, 5, 5])


@pytest.mark.parametrize(
    ("a", "b", "exponent"),
    [(2e-4, 0, 0.5), (2e-4, 0, 1.2), (1e-5, 0, 0.3), (1e-5, 3e-7, 0.5), (0, 3e-7, 0.5)],
)
@pytest.mark.parametrize("pressure", [0.01, 1, 33, 900])
def test_outflow_and_its_inverse(a, b, exponent, pressure):
    outflow = a * pressure**exponent + b * pressure**1.5
    assert outflow_at(a, b, exponent, pressure) == approx(outflow, rel=1e-12)
    assert pressure_for(a, b, exponent, outflow)[0] == approx(pressure, rel=1e-10)
    assert pressure_for(a, b, exponent, -outflow)[0] == approx(-pressure, rel=1e-10)
    assert_slope_is_the_derivative(lambda q: pressure_for(a, b, exponent, q), outflow)


def test_curves_interpolate_and_only_segments_extend():
    x, y = np.array([1.0, 2, 4, 7, 8]), np.array([3.0, 4, 10, 11, 20])
    curves = Curves(("other", "this"), np.array([0, 1, 6]), np.append(5.0, x), np.append(9.0, y))
    for value in np.linspace(0, 22, 45):
        assert y_at(curves, 1, value) == approx(np.interp(value, x, y))
        assert x_at(curves, 1, value) == approx(np.interp(value, y, x))
    assert segment(curves, 1, -5) == approx((2, 1))
    assert segment(curves, 1, 50) == approx((-52, 9))
