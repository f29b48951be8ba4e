"""Warnings name their elements and times, and events give their causes."""

import math

import numpy as np
import pytest
from models import TOWN, flow, head, run, statuses, warned
from oracle import SOLVERS
from pytest import approx

from nshyd.network.codes import Status

# Reservoir FAR is at 20 m, but at 70 m in hours 1, 2 and 4.
RIG = """
    [JUNCTIONS]|A 0 0|B 0 5|[RESERVOIRS]|NEAR 40|FAR 10 TIDE
    [PIPES]|IN NEAR A 300 200 120|OUT B FAR 300 200 120|[PATTERNS]|TIDE 2 7 7 2 7 2|[TIMES]|DURATION 5
"""
HIGH_TIDE = ((3600, 7200), (14400, 14400))
LOW_TIDE = ((0, 0), (10800, 10800), (18000, 18000))
LINE = "[JUNCTIONS]|A 0 4|B 0 3|C 0 2|[RESERVOIRS]|R 50|[PIPES]|RA R A 300 150 120|BC B C 100 100 120"
OUTAGE = (
    "[PIPES]|AB A B 100 100 120|[CONTROLS]|LINK AB CLOSED AT TIME 1|LINK AB OPEN AT TIME 3|[TIMES]|DURATION 3"
)

WARNINGS = {
    "negative_pressure": (
        "[JUNCTIONS]|C 30 1|DRY 30 0|[PIPES]|BC B C 9 99 99|BD B DRY 9 99 99",
        "C",
        LOW_TIDE,
    ),
    "emitter_backflow": ("[JUNCTIONS]|C 30 0|[PIPES]|BC B C 9 99 99|[EMITTERS]|C 0.1", "C", LOW_TIDE),
    "pump_cannot_lift": ("[PUMPS]|PU A B HEAD H|[CURVES]|H 200 15", "PU", HIGH_TIDE),
    "pump_off_curve": ("[PUMPS]|PU A B HEAD H|[CURVES]|H 10 40", "PU", LOW_TIDE),
    "valve_cannot_hold": ("[VALVES]|V A B 200 FCV 10 0", "V", HIGH_TIDE),
    "pbv_adds_head": ("[VALVES]|V A B 200 PBV 5 0", "V", HIGH_TIDE),
}


@pytest.mark.parametrize("code", WARNINGS)
def test_warning_names_its_element_and_merges_its_times(inp, code):
    pieces, element, spans = WARNINGS[code]
    results = run(inp(RIG, pieces))
    assert warned(results) == [(code, (element,), spans)]
    assert f" {element}" in results.warnings[0].message


@pytest.mark.parametrize("solver", SOLVERS)
def test_twin_pumps_against_a_shut_main_are_not_off_their_curve(inp, solver):
    """Both stand at their shut-off head, where the curve is so flat that round-off is a visible flow."""
    station = """
        [JUNCTIONS]|A 0 0|B 0 5|[RESERVOIRS]|R 35|HIGH 80|[CURVES]|H 0 72|H 100 67|H 200 32
        [PIPES]|MAIN A B 300 300 120 0 CLOSED|FEED HIGH B 300 300 120|[PUMPS]|P1 R A HEAD H|P2 R A HEAD H
        [STATUS]|P2 CLOSED|[CONTROLS]|LINK P2 OPEN AT TIME 1|[TIMES]|DURATION 2
    """
    results = run(inp(station), solver)
    assert head(results, "A") == approx(107)
    assert results.warnings == []


def test_a_pump_forced_backwards_but_not_yet_shut_is_off_its_curve(inp):
    # It faces 0.1 mm more than its shut-off head, which is too little to shut it.
    lift = "[RESERVOIRS]|R 0|HIGH 72.0001|[JUNCTIONS]|A 0 0|[PIPES]|P A HIGH 1 900 140"
    results = run(inp(lift, "[PUMPS]|PU R A HEAD H|[CURVES]|H 0 72|H 100 62|H 200 32"))
    assert flow(results, "PU") == approx(-math.sqrt(0.0001 / 0.001), rel=0.02)
    assert warned(results) == [("pump_off_curve", ("PU",), ((0, 0),))]


def test_a_sound_network_has_no_warnings(inp):
    cycle = "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.2|LINK PU OPEN IF NODE T BELOW 4.1"
    results = run(inp(TOWN, cycle))
    assert len(results.events) > 10
    assert results.warnings == []


def test_pressure_driven_demand_is_not_warned_of_negative_pressure(inp):
    results = run(inp(RIG, WARNINGS["negative_pressure"][0], "[OPTIONS]|DEMAND MODEL PDA"))
    assert flow(results, "BC") == approx([0, 1, 1, 0, 1, 0], abs=1e-6)
    assert warned(results) == [("demand_not_met", ("C",), LOW_TIDE)]


def test_tank_that_supplies_water_it_does_not_have(inp):
    # It empties after 3141.4 s. That rounds down, and the 0.4 s left round to no step at all.
    tank = "[JUNCTIONS]|A 0 10.00055|[TANKS]|T 30 0.4 0 5 10 0|[PIPES]|P T A 100 200 120|[TIMES]|DURATION 1"
    assert ("tank_overdrawn", ("T",), ((3600, 3600),)) in warned(run(inp(tank)))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "outflows", ["", "[OPTIONS]|DEMAND MODEL PDA", "[EMITTERS]|C 0.2", "[LEAKAGE]|BC 5 0.1"]
)
def test_cut_off_part_gets_nothing_and_recovers(inp, solver, outflows):
    results = run(inp(LINE, OUTAGE, outflows), solver)
    shortfall = [("demand_not_met", ("B", "C"), ((3600, 7200),))] * ("PDA" in outflows)
    assert warned(results) == [*shortfall, ("cut_off", ("B", "C", "AB"), ((3600, 7200),))]
    assert np.isnan(results.pressures[1:3, 1:3]).all()
    assert results.demands[1] == approx([4, 0, 0, -4])
    assert results.heads[3] == approx(results.heads[0], abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_circulates_in_a_cut_off_part(inp, solver):
    results = run(inp(LINE, OUTAGE, "[PUMPS]|PU B C HEAD H|[CURVES]|H 10 5"), solver)
    assert np.isnan(head(results, "B")[1])
    assert flow(results, "PU")[1] == flow(results, "BC")[1] == 0


def test_empty_tank_cuts_off_its_district(inp):
    results = run(
        inp("[JUNCTIONS]|A 0 10|[TANKS]|T 30 0.6 0 5 10 0|[PIPES]|P T A 99 200 120|[TIMES]|DURATION 3")
    )
    (cut_off,) = (warning for warning in results.warnings if warning.code == "cut_off")
    assert cut_off.elements == ("A", "P")
    assert cut_off.spans[0][1] == 10800
    assert flow(results, "P") == approx([10, 10, 0, 0])


def test_check_valve_facing_the_wrong_way_is_blamed(inp):
    results = run(inp(LINE, "[PIPES]|CV B A 100 100 120 0 CV"))
    assert statuses(results, "CV") == [Status.CLOSED]
    assert warned(results) == [("cut_off", ("B", "C", "CV"), ((0, 0),))]


@pytest.mark.parametrize("solver", SOLVERS)
def test_too_few_iterations_are_flagged(inp, solver):
    results = run(inp(TOWN), solver, max_iterations=1)
    assert not results.converged
    assert not results.steps["converged"][0]
    assert results.steps["residual_m"][0] > 1e-6
    assert len(results.times) == 25
    assert results.warnings[0].code == "not_converged"
    assert results.warnings[0].spans[0][0] == 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_controls_that_undo_each_other_are_named_and_the_run_recovers(inp, solver):
    # At low tide B is at 30 m with AB open and at 20 m with it closed.
    fight = "[CONTROLS]|LINK AB CLOSED IF NODE B ABOVE 26|LINK AB OPEN IF NODE B BELOW 24"
    results = run(inp(RIG, "[PIPES]|AB A B 1 200 120", fight), solver)
    assert warned(results) == [("not_converged", ("AB",), LOW_TIDE)]
    assert results.steps["converged"].tolist() == [False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ("[PIPES]|L A B 9 200 120 0 CV", (3600, "open", "closed", math.nan, "heads and flows")),
        ("[VALVES]|L A B 200 FCV 10 0", (3600, "active", "cannot_hold", 10, "heads and flows")),
        ("[PUMPS]|L A B HEAD H|[CURVES]|H 200 15", (3600, "open", "cannot_lift", 1, "heads and flows")),
        (
            "[PUMPS]|L A B HEAD H PATTERN S|[CURVES]|H 90 60|[PATTERNS]|S 1 1 0.9",
            (7200, "open", "open", 0.9, "speed pattern"),
        ),
        (
            "[VALVES]|L A B 200 TCV 5 0|[CONTROLS]|LINK L 9 AT TIME 99|LINK L CLOSED AT TIME 0.5",
            (1800, "active", "closed", math.nan, "control 2"),
        ),
        (
            "[VALVES]|L A B 200 PRV 220 0|[OPTIONS]|PRESSURE KPA"
            "|[RULES]|RULE NIGHT|IF SYSTEM TIME >= 0.5|THEN VALVE L SETTING IS 250",
            (1800, "active", "active", 250, "rule NIGHT"),
        ),
        (
            "[TANKS]|T 0 5 0 5 9 0|[PIPES]|L A T 9 200 120",
            (0, "open", "temporarily_closed", math.nan, "tank level"),
        ),
    ],
)
def test_event_gives_the_change_and_its_cause(inp, pieces, expected):
    event = run(inp(RIG, pieces)).events[0]
    assert event.link == "L"
    assert (event.time_s, event.before, event.after, event.setting, event.cause) == approx(
        expected, nan_ok=True
    )


def test_control_is_numbered_by_its_place_in_the_file(inp):
    controls = "[CONTROLS]|LINK AC OPEN AT TIME 1 DISABLED|LINK AC CLOSED AT TIME 2"
    assert [event.cause for event in run(inp(TOWN, controls)).events] == ["control 2"]


def test_spans_stay_true_when_there_are_too_many_to_list(inp):
    results = run(inp(RIG, WARNINGS["valve_cannot_hold"][0], "[TIMES]|DURATION 899"))
    (warning,) = results.warnings
    true = [(first + 21600 * day, last + 21600 * day) for day in range(150) for first, last in HIGH_TIDE]
    assert warning.spans == (*true[:199], true[-1])
    assert warning.spans_left_out == 100
    assert "leave out 100 spans" in warning.message


def test_a_steady_state_shows_power_and_not_energy(inp, call):
    shown = call("run", inp(TOWN), "--duration", "0").stdout
    assert "kW " in shown and "kWh" not in shown
    assert "kWh" in call("run", inp(TOWN)).stdout
