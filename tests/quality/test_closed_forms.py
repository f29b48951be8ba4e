"""One behaviour in each file of cases/quality, against its formula."""

import math

import pytest
from scipy.optimize import brentq
from water_quality import CASES, balance, follow, value

DAY_S, FOOT_M, GPM_M3S = 86400, 0.3048, 3.785411784e-3 / 60
VISCOSITY, DIFFUSIVITY = 1.1e-5 * FOOT_M**2, 1.3e-8 * FOOT_M**2


def volume(length_m, diameter_m):
    return math.pi / 4 * diameter_m**2 * length_m


def us_volume(feet, inches):
    return volume(feet * FOOT_M, inches * 0.0254)


def transfer(length_m, diameter_m, flow_m3s):
    """The coefficient of mass transfer, in m/day."""
    reynolds, schmidt = 4 * flow_m3s / (math.pi * diameter_m * VISCOSITY), VISCOSITY / DIFFUSIVITY
    y = reynolds * schmidt * diameter_m / length_m
    laminar, turbulent = 3.65 + 0.0668 * y / (1 + 0.04 * y**0.667), 0.0149 * reynolds**0.88 * schmidt**0.333
    return (laminar if reynolds < 2300 else turbulent) * DIFFUSIVITY / diameter_m * DAY_S


def left_by_wall(feet, inches, gpm, feet_per_day=1.5):
    d, w, flow = inches * 0.0254, feet_per_day * FOOT_M, gpm * GPM_M3S
    k = transfer(feet * FOOT_M, d, flow)
    return math.exp(-4 / d * w * k / (w + k) * us_volume(feet, inches) / flow / DAY_S)


def two_zones():
    near, first = 0.4 * volume(12, 10), volume(4, 10)
    once_full = (near - first) / near
    after_three_hours = 1 - (1 - once_full) * math.exp(-(216 - (near - first)) / near)
    return 2 - (2 - after_three_hours) * math.exp(-216 / near)


T1, T2, T3 = (volume(length, 0.2) / 0.01 / DAY_S for length in (1000, 2000, 3000))  # days in each pipe
T = T1 + T2 + T3
SERIES_S = sum(
    us_volume(*size) / (gpm * GPM_M3S) for *size, gpm in ((4e3, 12, 200), (3e3, 8, 100), (2e3, 6, 40))
)
BEFORE_LAST_PIPE = 2 - 4 * (T1 + T2)
TO_BRANCH_S = volume(1000, 0.2) / 0.015 + volume(1000, 0.15) / 0.005
FORMS = {  # the value at each node and hour
    "age_series": {("C", 12): SERIES_S / 3600},
    "trace_blend": {("A", 12): 100, ("B", 12): 60, ("C", 12): 60},
    "source_concen": {("B", 8.5): 1.8, ("B", 18): 1.2, ("C", 18): 1.2},
    "source_mass": {("A", 8.5): 1.5, ("A", 18): 1},
    "source_setpoint": {("A", 8.5): 2, ("A", 18): 0.8},
    "source_flowpaced": {("A", 8.5): 2.8, ("A", 18): 0.8},
    "tank_mixed": {("T", 6): 3 * 216 / (2 * 216 + volume(4, 10))},
    "tank_2comp": {("T", 6): two_zones()},
    "tank_fifo": {("T", 10): 0, ("T", 11): 1},
    "tank_lifo": {("T", 9): 2, ("T", 10): 1},
    "tank_overflow": {("T", 12): 1 - math.exp(-864 / volume(4, 10))},
    "bulk_first_order": {("C", 12): math.exp(-2 * T1 - 6 * T2 - 2 * T3)},
    "bulk_any_order": {("C", 12): (2**-0.5 + 2 * T) ** -2},
    "bulk_limited_growth": {("C", 12): 100 - 90 * math.exp(-5 * T)},
    "bulk_michaelis_menten": {("C", 12): brentq(lambda c: 3 * math.log(c) - (c - 1) + 10 * T, 0.01, 1)},
    "wall_first_order": {
        ("A", 24): left_by_wall(6000, 8, 100),
        ("B", 24): left_by_wall(6000, 8, 100) * left_by_wall(1000, 4, 2),
    },
    "wall_zero_order": {
        ("B", 12): BEFORE_LAST_PIPE,
        ("C", 12): BEFORE_LAST_PIPE * math.exp(-20 * transfer(3000, 0.2, 0.01) * T3),
    },
    "wall_roughness": {("C", 12): math.exp(-20 * 25 * (T1 / 80 + T2 / 100 + T3 / 140))},
    "flow_reversal": {("A", 6.5): 2, ("A", 7.5): 1},
    "recirculation": {("C", 48): (volume(2500, 0.2) + volume(1000, 0.15)) / 0.005 / 3600},
    "dead_end": {("B", 16.5): 16.5, ("C", 16.5): TO_BRANCH_S / 3600 + 8},
}
MERGING = 5e-4  # half the files' tolerance, within which segments join
# A tank that water passes through is mixed once in each step, which is of first order in the step.
LOOSER = {"tank_2comp": 1.5e-3, "tank_overflow": 1e-3}


def test_every_case_has_a_form():
    assert set(FORMS) == {path.stem for path in CASES.glob("*.inp")}


@pytest.mark.parametrize("case", FORMS)
def test_closed_form(case):
    results = follow(CASES / f"{case}.inp")
    for (node, hours), exact in FORMS[case].items():
        assert value(results, node, hours) == pytest.approx(exact, rel=LOOSER.get(case, 1e-4), abs=MERGING)
    assert balance(results)["ratio"] == pytest.approx(1, abs=1e-9)


def test_each_entry_of_the_mass_balance():
    """The pipes begin empty of chlorine, and end with the settled profile."""
    found, flow_l_day = balance(follow(CASES / "bulk_first_order.inp")), 10 * DAY_S
    at_a, at_b, at_c = math.exp(-2 * T1), math.exp(-2 * T1 - 6 * T2), math.exp(-2 * T1 - 6 * T2 - 2 * T3)
    stored = flow_l_day * ((1 - at_a) / 2 + (at_a - at_b) / 6 + (at_b - at_c) / 2)
    supplied, left = flow_l_day / 2, flow_l_day * at_c * (0.5 - T)
    exact = {"supplied": supplied, "left": left, "stored": stored, "reacted": supplied - left - stored}
    assert found == pytest.approx({"initial": 0, "adjusted": 0, "ratio": 1, **exact}, rel=3e-3)


def test_a_pipe_reports_its_mean():
    results = follow(CASES / "age_series.inp")
    first_h = us_volume(4000, 12) / (200 * GPM_M3S) / 3600
    assert results.link_quality[-1, 0] == pytest.approx(first_h / 2, abs=1 / 60)
