"""Where EPANET has a fault, the answer is the physical one. Each test also shows that EPANET's is not."""

import math

import numpy as np
import pytest
from water_quality import balance, follow, in_epanet, series, value

MINUTES = "[TIMES]|QUALITY TIMESTEP 0:01|[OPTIONS]|TOLERANCE 0.001"
KILOMETRE_M3 = math.pi / 4 * 0.2**2 * 1000  # of a 200 mm pipe


def assert_only_ours(path, node, hours, exact, tolerance=1e-3):
    results = follow(path)
    assert value(results, node, hours) == pytest.approx(exact, abs=tolerance)
    assert balance(results)["ratio"] == pytest.approx(1, abs=1e-9)
    theirs = in_epanet(path, results)[0][results.times == hours * 3600, results.node_ids.index(node)]
    assert abs(theirs[0] - exact) > 10 * tolerance


def test_a_check_valve_has_volume(inp):
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 10|[PIPES]|P R A 1000 200 100 0 CV",
        f"[OPTIONS]|QUALITY AGE|[TIMES]|DURATION 3|{MINUTES}",
    )
    assert_only_ours(path, "A", 3, KILOMETRE_M3 / 36)


def test_after_a_pause_the_last_water_in_is_the_first_out(inp):
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 0|B 0 10 SWING|[PIPES]|P1 R A 10 200 100|P2 A B 5000 200 100",
        "[PATTERNS]|SWING 1 1 0 -1 -1|DOSE 1 2 0 0 0|[SOURCES]|A FLOWPACED 1 DOSE",
        "[CONTROLS]|LINK P2 CLOSED AT TIME 2|LINK P2 OPEN AT TIME 3",
        f"[OPTIONS]|QUALITY CHEMICAL|[TIMES]|DURATION 5|REPORT TIMESTEP 0:30|{MINUTES}",
    )
    assert_only_ours(path, "A", 3.5, 2)
    assert_only_ours(path, "A", 4.5, 1)


def test_a_still_junction_keeps_the_age_of_its_own_water(inp):
    """A dead end beyond B has been still from the start."""
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 10|B 0 10 USE|End 0 0|[PATTERNS]|USE 1 0",
        "[PIPES]|P1 R A 100 200 100|P2 A B 100 200 100|P3 B End 100 200 100",
        "[CONTROLS]|LINK P2 CLOSED AT TIME 10|[STATUS]|P3 CLOSED",
        f"[OPTIONS]|QUALITY AGE|[TIMES]|DURATION 12|PATTERN TIMESTEP 10|{MINUTES}",
    )
    assert_only_ours(path, "B", 12, 2 + KILOMETRE_M3 / 10 * (1 / 72 + 1 / 36), tolerance=1 / 60)


def test_a_tank_s_initial_quality_is_no_tracer(inp):
    path = inp(
        "[RESERVOIRS]|R 10|[TANKS]|T 50 5 0 9 20 0|[JUNCTIONS]|A 0 5|B 0 5|[QUALITY]|T 40",
        "[PIPES]|P1 T A 100 200 100|P2 R B 100 200 100|[OPTIONS]|QUALITY TRACE R|[TIMES]|DURATION 3",
    )
    assert_only_ours(path, "A", 3, 0)


@pytest.mark.parametrize(("analysis", "exact"), [("AGE", 25), ("CHEMICAL", math.exp(-0.5))])
def test_a_lone_tank_ages_and_decays(inp, analysis, exact):
    path = inp(
        "[TANKS]|T 50 5 0 9 20 0|[JUNCTIONS]|A 0 0|[PIPES]|P T A 100 200 100 0 CLOSED|[QUALITY]|T 1",
        f"[REACTIONS]|GLOBAL BULK -0.5|[OPTIONS]|QUALITY {analysis}|[TIMES]|DURATION 24",
    )
    assert_only_ours(path, "T", 24, exact)


def test_a_plug_flow_tank_that_ends_full_has_not_spilt_before(inp):
    """Its first 157 m³ leave at 5 L/s, which takes 8.7 h."""
    path = inp(
        "[TANKS]|T 20 2 0 5 10 0 * YES|[JUNCTIONS]|In 0 -10|Out 0 5|[SOURCES]|In CONCEN 1|[MIXING]|T FIFO",
        f"[PIPES]|P1 In T 1 200 100|P2 T Out 1 200 100|{MINUTES}",
        "[OPTIONS]|QUALITY CHEMICAL|[TIMES]|DURATION 24",
    )
    assert_only_ours(path, "Out", 8, 0)


def test_a_coarse_step_adds_no_error_to_a_reaction(inp):
    path = inp(
        "[TANKS]|T 50 5 0 9 20 0|[JUNCTIONS]|A 0 1|[PIPES]|P T A 100 200 100|[QUALITY]|T 2",
        "[REACTIONS]|ORDER TANK 2|TANK T -5|[OPTIONS]|QUALITY CHEMICAL|[TIMES]|DURATION 6|QUALITY TIMESTEP 1",
    )
    assert_only_ours(path, "T", 6, 2 / (1 + 2 * 5 / 4), tolerance=1e-9)


@pytest.mark.parametrize("length_m", [1, 30])
def test_water_goes_round_a_short_loop_many_times_in_a_step(inp, length_m):
    """Whatever goes round, the settled age at the only outlet is the volume over the demand."""
    path = inp(
        "[RESERVOIRS]|R 60|[JUNCTIONS]|A 0 0|B 0 5|C 0 0|D 0 0|[PUMPS]|U B C HEAD K|[CURVES]|K 100 30",
        f"[PIPES]|P1 R A 500 200 120|P2 A B {length_m} 200 120|P3 D A {length_m} 200 120",
        "[VALVES]|V C D 200 FCV 100|[OPTIONS]|QUALITY AGE|[TIMES]|DURATION 6|QUALITY TIMESTEP 0:05",
    )
    assert_only_ours(path, "B", 6, KILOMETRE_M3 * (500 + 2 * length_m) / 1000 / 18)


def test_a_part_that_is_cut_off_ages_where_it_stands(inp):
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 10|B 0 10|[PIPES]|P1 R A 100 200 100|P2 A B 100 200 100",
        f"[CONTROLS]|LINK P2 CLOSED AT TIME 2|[OPTIONS]|QUALITY AGE|[TIMES]|DURATION 8|{MINUTES}",
    )
    results = follow(path)
    assert np.isnan(results.heads[-1, 1])
    np.testing.assert_allclose(np.diff(series(results, "B")[3:]), 1)
    assert balance(results)["ratio"] == pytest.approx(1, abs=1e-9)
