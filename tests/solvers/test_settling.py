"""Statuses and bounds that must settle: many valves at once, laws with a jump, and a limited supply."""

import random
import warnings

import numpy as np
import physics
import pytest
from epanet import toolkit as en
from intermittent import STYLES, intermittent_network
from models import flow, head, run
from oracle import SOLVERS, project, solutions
from pytest import approx

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


def solved(path, solver):
    results = run(path, solver)
    assert results.converged
    assert physics.violations(results) == []
    return results


@pytest.mark.parametrize("style", STYLES)
def test_hundreds_of_houses_take_about_epanets_iterations(save, style, solver):
    path = save(intermittent_network(1, 300, style))
    with project(path) as handle, warnings.catch_warnings(action="ignore"):
        (theirs,) = (en.getstatistic(handle, en.ITERATIONS) for _ in solutions(handle))
    assert solved(path, solver).counts["iterations"] <= min(1.5 * theirs + 2, 30)


@pytest.mark.parametrize("style", ["psv", "check valve", "fcv", "prv"])
def test_roof_tanks_fill_and_the_supply_fails(save, style, solver):
    results = solved(save(intermittent_network(0, 25, style, hours=6)), solver)
    assert results.tank_levels[-1].max() == approx(1)


def test_three_power_pumps_in_series_start_together(inp, solver):
    model = (
        "[JUNCTIONS]|A 0 0|B 0 0|C 0 0|[RESERVOIRS]|LOW 0|HIGH 90|[PIPES]|P C HIGH 1 999 140"
        "|[PUMPS]|P3 B C POWER 4|P1 LOW A POWER 2|P2 A B POWER 3|[STATUS]|P2 CLOSED"
        "|[CONTROLS]|LINK P2 OPEN AT TIME 1|[TIMES]|DURATION 1"
    )
    assert flow(solved(inp(model), solver), "P") == approx([0, 9000 / 9.802 / 90], abs=0.005)


def test_gpv_needs_its_opening_loss_in_either_direction(inp, solver):
    model = (
        "[JUNCTIONS]|A 0 0|[RESERVOIRS]|R 50|S 1 TIDE|[PIPES]|P A S 0.1 999 140|[VALVES]|V R A 80 GPV K 0"
        "|[CURVES]|K 0 5|K 10 10|[PATTERNS]|TIDE 43 46 54 58 50 44|[TIMES]|DURATION 5"
    )
    assert flow(solved(inp(model), solver), "V") == approx([4, 0, 0, -6, 0, 2], abs=1e-4)


def test_reversed_pbv_holds_the_flow_at_its_jump(inp, solver):
    """Open, it would lose its 2 m at this flow. Less makes it add 2 m, which would drive more."""
    at_jump = -np.sqrt(2 / physics.minor_loss(10, 0.1, 1.0)) * 1000
    model = "[JUNCTIONS]|A 0 0|[RESERVOIRS]|R 50|S 51|[PIPES]|P A S 0.1 999 140|[VALVES]|V R A 100 PBV 2 10"
    results = solved(inp(model), solver)
    assert flow(results, "V") == approx([at_jump], rel=1e-5)
    assert head(results, "A") == approx([51], abs=1e-4)


def test_links_that_allow_no_solution_are_named(inp, solver):
    model = "[JUNCTIONS]|A 0 0|B 0 5|[RESERVOIRS]|R 50|[PIPES]|P R A 99 99 99"
    results = run(inp(model, "[VALVES]|V A B 100 PBV 2 0|W A B 100 PBV 4 0"), solver)
    assert [w.elements for w in results.warnings if w.code == "not_converged"] == [("V", "W")]


@pytest.mark.parametrize("seed", range(12))
def test_demands_share_a_limited_supply(inp, solver, seed):
    """With EPANET's default range of 0.1 m, the low junctions get all that they ask for and the high none."""
    rng = random.Random(seed)
    demands = [round(rng.uniform(0.2, 3), 3) for _ in range(rng.choice([2, 5, 12, 40]))]
    supply = round(sum(demands) * rng.choice([0.999, 0.9, 0.6, 0.3, 0.05]), 4)
    rows = [
        f"[JUNCTIONS]|J{i + 1} {rng.uniform(45, 62):.2f} {demand}"
        f"|[PIPES]|P{i} J{rng.randrange(i + 1)} J{i + 1} {rng.randrange(50, 800)} 150 120"
        for i, demand in enumerate(demands)
    ]
    inlet = f"[RESERVOIRS]|R 120|[JUNCTIONS]|A 0 0|J0 0 0|[VALVES]|V A J0 200 FCV {supply}"
    results = solved(inp(inlet, "[PIPES]|P R A 9 300 120", *rows, "[OPTIONS]|DEMAND MODEL PDA"), solver)
    assert flow(results, "V") == approx([supply])
    assert results.counts["iterations"] <= 30


def test_fcv_set_to_nothing_lets_nothing_into_a_pressure_driven_zone(inp, solver):
    model = "[JUNCTIONS]|U 0 0|Z 10 5|[RESERVOIRS]|R 80|[PIPES]|P R U 100 300 120|[VALVES]|V U Z 200 FCV 0"
    results = run(inp(model, "[OPTIONS]|DEMAND MODEL PDA"), solver)
    assert results.converged
    assert results.flows[0] == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("tank_method", ["epanet", "implicit"])
@pytest.mark.parametrize("overflows", ["NO", "YES"])
def test_valve_between_two_full_tanks_at_one_level(inp, solver, tank_method, overflows):
    model = (
        f"[JUNCTIONS]|A 0 0.5|[TANKS]|T1 30 5 0 5 10 0|T2 30 5 0 5 10 0 * {overflows}"
        "|[PIPES]|P T2 A 50 150 120|[VALVES]|X T2 T1 150 TCV 10"
    )
    results = run(inp(model), solver, tank_method=tank_method)
    assert results.converged
    assert flow(results, "X") == approx([0], abs=0.01)
