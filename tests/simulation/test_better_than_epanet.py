"""Files for which EPANET 2.3.5 is wrong or silent. Heads are in metres and flows in L/s."""

from pathlib import Path

import numpy as np
import pytest
from models import flow, head, run, statuses, warned
from oracle import SOLVERS, assert_agrees, project, solve
from pytest import approx

from nshyd.network.codes import Status

CASES = Path(__file__).parents[1] / "cases" / "better-than-epanet"


@pytest.fixture(params=SOLVERS)
def case(request):
    def simulate(name):
        results = run(CASES / f"{name}.inp", request.param)
        assert results.converged
        return results

    return simulate


@pytest.fixture
def assert_as_if(tmp_path):
    """Compare results with EPANET's, after an edit that puts their file in a form that it gets right."""

    def compare(results, old, new):
        text = Path(results.network.name).read_text(encoding="utf-8")
        assert old in text
        (edited := tmp_path / "edited.inp").write_text(text.replace(old, new))
        with project(edited) as handle:
            assert_agrees(results, *solve(handle, results.node_ids, results.link_ids))

    return compare


def noted(results):
    return [note.element.split()[-1] for note in results.network.notes]


def test_isolated_demand_gets_nothing_and_recovers(case):
    results = case("isolated_demand")
    assert flow(results, "P1") == approx([7, 4, 7])
    assert flow(results, "P2") == approx([3, 0, 3])
    assert head(results, "A")[1] == approx(49.83, abs=0.005)
    assert np.isnan(head(results, "B")).tolist() == [False, True, False]
    assert results.demands[1, results.node_ids.index("B")] == 0
    assert warned(results) == [("cut_off", ("B", "P2"), ((3600, 3600),))]


def test_island_is_named_and_the_rest_is_solved(case):
    results = case("island_no_demand")
    assert head(results, "A") == approx([49.83], abs=0.005)
    assert np.isnan([head(results, "X"), head(results, "Y")]).all()
    assert warned(results) == [("cut_off", ("X", "Y"), ((0, 0),))]


def test_psv_on_the_only_way_to_a_demand_opens(case):
    results = case("psv_unreachable")
    assert results.flows[0] == approx([20, 20, 20])
    assert [*head(results, "A"), *head(results, "C")] == approx([55.195, 53.914], abs=0.0005)
    assert statuses(results, "V") == [Status.CANNOT_HOLD]
    assert warned(results) == [("valve_cannot_hold", ("V",), ((0, 0),))]


def test_nothing_circulates_in_an_idle_loop(case):
    results = case("zero_flow_loop")
    assert results.flows[0] == approx([300, 0, 0, 0], abs=0.001)
    assert not results.warnings


def test_pump_power_is_in_kilowatts(case):
    results = case("power_pump_si_units")
    assert head(results, "A") - head(results, "R") == approx([51.0], abs=0.05)
    assert noted(results) == ["PU"]


def test_power_pump_closes_while_nothing_is_drawn(case):
    results = case("power_pump_dead_end")
    assert flow(results, "PU") == approx([10, 0, 10])
    assert head(results, "A")[::2] == approx([61.0, 61.0], abs=0.05)
    assert statuses(results, "PU") == [Status.OPEN, Status.TEMPORARILY_CLOSED, Status.OPEN]
    assert ("pump_no_flow", ("PU",), ((3600, 3600),)) in warned(results)
    assert noted(results) == ["PU"]


def test_disabled_pressure_control_does_nothing(case, assert_as_if):
    results = case("control_disabled_pressure")
    assert_as_if(results, "LINK P4 CLOSED IF NODE J1 ABOVE 30 DISABLED", "")
    (note,) = results.network.notes
    assert "P4" in f"{note.element} {note.cause}"


def test_byte_order_mark_hides_nothing(case, assert_as_if):
    results = case("bom_first_section")
    assert flow(results, "P1") == approx([90])
    assert_as_if(results, "\N{BYTE ORDER MARK}", "")


def test_long_pattern_line_is_read_to_its_end(case, assert_as_if):
    results = case("pattern_long_line")
    assert_as_if(results, " 0.9 ", " 0.9\nD ")
    assert noted(results) == ["D"]


def test_week_of_multipliers_on_one_line(inp):
    factors = [round(1 + hour / 200, 3) for hour in range(168)]
    week = f"[PATTERNS]|WEEK {' '.join(map(str, factors))}|[TIMES]|DURATION 167"
    results = run(inp("[JUNCTIONS]|A 0 1 WEEK|[RESERVOIRS]|R 50|[PIPES]|P R A 100 100 120", week))
    assert flow(results, "P") == approx(factors)
    assert noted(results) == ["WEEK"]


def test_oscillating_tanks_step_as_in_epanet_but_are_named(case):
    results = case("tank_pair_oscillation")
    with project(results.network.name) as handle:
        assert_agrees(results, *solve(handle, results.node_ids, results.link_ids))
    assert {(warning.code, *warning.elements) for warning in results.warnings} == {
        ("tank_oscillates", "T1"),
        ("tank_oscillates", "T2"),
        ("water_unaccounted", "T1", "T2"),
    }
    assert all("--tank-method implicit" in warning.message for warning in results.warnings)
