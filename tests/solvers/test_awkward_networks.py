"""Shapes and sizes at the edge of what the solvers must handle, and statuses that are hard to settle."""

import numpy as np
import physics
import pytest
from models import DAY, flow, head, run
from oracle import SOLVERS, assert_follows_epanet
from pytest import approx

NODES = "[JUNCTIONS]|A 0 5 DAY|B 0 8|C 0 3 DAY|[RESERVOIRS]|R 60"
TREE = f"{NODES}|[PIPES]|RA R A 500 200 120|AB A B 400 150 120|AC A C 300 100 120"
RING = f"{TREE}|BC B C 600 100 120"
SHAPES = {
    "no loops": TREE,
    "one pipe": "[JUNCTIONS]|A 0 5|[RESERVOIRS]|R 60|[PIPES]|RA R A 500 200 120",
    "parallel pipes": f"{TREE}|AB2 A B 400 150 120|BA B A 90 80 100|RA2 A R 700 150 90",
    "several reservoirs": f"[RESERVOIRS]|S 65|T 50|{RING}|SB S B 800 150 120|TC C T 200 100 120",
    "separate parts": f"[JUNCTIONS]|X 0 1|Y 0 2 DAY|[RESERVOIRS]|S 20|{RING}"
    "|SX S X 99 99 99|XY X Y 99 99 99|SY S Y 99 80 99",
    "no demand": f"{RING}|[PATTERNS]|NONE 0|[DEMANDS]|A 0|B 0|C 1 NONE",
    "demand that stops and starts": f"{RING}|[PATTERNS]|ON 1 0 0 2|[DEMANDS]|A 4 ON|B 9 ON|C 1 ON",
    "negative demand": f"{RING}|[DEMANDS]|C -30 DAY",
    "pipe between reservoirs": f"[RESERVOIRS]|S 40|{RING}|RS R S 900 150 120",
    "hairline pipe in a loop": f"{RING}|HAIR R C 1000 1 100",
    "wide short pipes": f"{TREE}|W1 B C 0.5 2000 140|W2 B C 0.7 1500 140",
    "closed pipe in the shortest way": f"{RING}|[STATUS]|AB CLOSED",
    "laminar flow": f"{RING}|[OPTIONS]|HEADLOSS D-W|VISCOSITY 40",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shape_matches_epanet(inp, shape):
    assert physics.violations(assert_follows_epanet(inp(SHAPES[shape], DAY))) == []


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_junctions(inp, solver):
    results = run(inp("[RESERVOIRS]|R 60|S 50|[PIPES]|P R S 1000 200 100"), solver)
    resistance = 10.6668 * 1000 / 100**1.852 / 0.2**4.871
    assert flow(results, "P") == approx([1000 * (10 / resistance) ** (1 / 1.852)], rel=2e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_placeholder_diameters_give_huge_heads_but_converge(inp, solver):
    pipes = (f"{name} {name[0]} {name[1]} 1000 0.01 130" for name in ("RA", "AB", "AC", "BC"))
    results = run(inp(NODES, DAY, "[PIPES]", *pipes), solver)
    assert results.converged
    assert results.heads.min() < -1e15
    # Only the pipes' ratios decide how the flow divides.
    usual = run(
        inp(NODES, DAY, "[PIPES]|RA R A 9 99 99|AB A B 9 99 99|AC A C 9 99 99|BC B C 9 99 99"), solver
    )
    np.testing.assert_allclose(results.flows, usual.flows, rtol=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_circulates_in_wide_pipes_before_a_shut_valve(inp, solver):
    bypass = "[JUNCTIONS]|X 0 0|Y 0 0|D 0 200 DAY|[PIPES]|W1 R X 65 600 120|W2 R X 68 600 120"
    main = "RY R Y 900 600 120|YD Y D 900 600 120|BACK D X 20 600 120 0 CV"
    results = run(inp(RING, "[PIPES]|BD B D 900 100 100", bypass, main, DAY), solver)
    assert abs(flow(results, "W1")).max() < 0.01


@pytest.mark.parametrize("solver", ["nsm2", "nsm3"])
def test_many_tiny_steps_do_not_drift_from_the_law(inp, solver):
    tank = "[JUNCTIONS]|A 0 0|[RESERVOIRS]|R 57|[TANKS]|T 50 1 0 9 400 0"
    pipes = "[PIPES]|RA R A 30 50 120|AT A T 30 50 120|[TIMES]|DURATION 400|HYDRAULIC TIMESTEP 0:01"
    results = run(inp(tank, pipes), solver)
    loss = physics.pipe_loss(results.network, 0, flow(results, "RA")[-1] * physics.CFS / 28.317)
    assert 57 - head(results, "T")[-1] == approx(2 * loss, abs=1e-6)


def test_twin_tanks_stay_level(inp):
    twins = "[TANKS]|T1 50 4 0 9 8 0|T2 50 4 0 9 8 0|[PIPES]|P1 T1 C 30 600 130|P2 T2 C 30 600 130"
    for solver in SOLVERS:
        results = run(inp(RING, twins, DAY), solver)
        assert head(results, "T1").tolist() == head(results, "T2").tolist()
        assert flow(results, "P1") == approx(flow(results, "P2"), abs=1e-3)
    assert_follows_epanet(inp(RING, twins, DAY))


@pytest.mark.parametrize("side", ["ABOVE", "BELOW"])
def test_tank_that_starts_at_a_controls_level_meets_it(inp, side):
    tank = "[TANKS]|T 794.761 145.239 110 150 24 0|[PIPES]|TC T C 9000 4 100"
    results = run(
        inp(RING, tank, DAY, f"[CONTROLS]|LINK BC CLOSED IF NODE T {side} 145.239|[OPTIONS]|UNITS GPM")
    )
    assert flow(results, "BC")[0] == 0


# These curves start at a positive flow. A pump that would run left of that point stops, and then must start.
LATE = "[CURVES]|LATE 20 30|LATE 45 22|LATE 80 8|WEAK 0 26|WEAK 19 21|WEAK 34 6"
HARD = {
    "two pumps that stop together": f"{LATE}|[JUNCTIONS]|A 0 1|[RESERVOIRS]|R 10"
    "|[PUMPS]|SMALL R A HEAD WEAK|LARGE R A HEAD LATE",
    "pump that stops as its tank fills": f"{LATE}|[JUNCTIONS]|A 0 1|[RESERVOIRS]|R 10|[TANKS]|T 36 5 0 5 9 0"
    "|[PUMPS]|PU R A HEAD LATE|[PIPES]|P A T 200 150 120",
    "lone pump left of its first point": f"{LATE}|[JUNCTIONS]|A 0 1 DAY|[RESERVOIRS]|R 10"
    "|[PUMPS]|PU R A HEAD LATE",
    "stagnant pipes that open between two heads": "[JUNCTIONS]|A 0 0|[RESERVOIRS]|R 50|S 50 RISE"
    "|[PIPES]|RA R A 900 150 100|AS A S 900 150 100|[PATTERNS]|RISE 1 1.2 1 0.8",
    "island that feeds itself": f"{RING}|XY X Y 240 150 90|[JUNCTIONS]|X 70 -0.8|Y 75 2.9"
    "|[OPTIONS]|DEMAND MODEL PDA",
    "district that drains its tank": "[JUNCTIONS]|LOW 0 4|HIGH 58 1|A 50 0|[TANKS]|T 55 1 0 5 9 0"
    "|[PIPES]|TA T A 50 200 120|AH A HIGH 50 200 120|AL A LOW 3000 60 100"
    "|[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 14",
    "huge pressure-driven demands": "[JUNCTIONS]|A 0 2617|B 0 4813|[RESERVOIRS]|R 90"
    "|[PIPES]|RA R A 3500 4500 100|AB A B 6000 4500 100|RB R B 7000 3000 100|[OPTIONS]|DEMAND MODEL PDA",
    "PRV beside a PBV": f"{RING}|XY X Y 9 500 135|[JUNCTIONS]|X 0 4 DAY|Y 0 2"
    "|[VALVES]|V B X 150 PRV 20 5|W B X 200 PBV 15 0",
    "check valves in series": f"{RING}|UP R X 99 99 99 0 CV|DOWN X S 99 99 99 0 CV|[JUNCTIONS]|X 0 1"
    "|[RESERVOIRS]|S 80",
    "PRV beside a pipe": f"{RING}|[VALVES]|V A B 100 PRV 20 0",
    "PSV beside a pipe": f"{RING}|[VALVES]|V A B 100 PSV 80 0",
    "two PRVs into one district": f"{RING}|XZ X Z 99 99 99|YZ Y Z 99 99 99|[JUNCTIONS]|X 0 0|Y 0 0|Z 0 6 DAY"
    "|[VALVES]|V B X 100 PRV 30 0|W C Y 100 PRV 29.5 0",
    "FCV before a PRV": f"{RING}|XY X Y 99 99 99|[JUNCTIONS]|X 0 0|Y 0 0|Z 0 6 DAY"
    "|[VALVES]|V B X 100 FCV 7 0|W Y Z 100 PRV 20 0",
    "FCV that limits pressure-driven demand": f"{RING}|[JUNCTIONS]|Z 0 6 DAY|[VALVES]|V B Z 100 FCV 5 0"
    "|[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 20",
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", HARD)
def test_statuses_settle_on_a_true_solution(inp, case, solver):
    results = run(inp(HARD[case], DAY), solver)
    assert results.converged
    assert physics.violations(results) == []


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_a_loop_of_placeholder_pipes_converges_to_round_off(inp, solver):
    thin = "BX B X 1609 0.0001 120|CX C X 1609 0.0001 120|CY C Y 1609 0.0001 120|XY X Y 1609 0.0001 120"
    results = run(inp(f"{RING}|{thin}|[JUNCTIONS]|X 0 18.93|Y 0 12.62", DAY), solver)
    assert results.converged and results.steps["iterations"].max() < 50
    assert flow(results, "BX") + flow(results, "CX") + flow(results, "CY") == approx(31.55)
