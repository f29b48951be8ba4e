"""Small files that are easy to get wrong. Heads are in metres and flows in L/s, unless stated."""

import json
from pathlib import Path

import numpy as np
import pytest
from models import flow, head, run, statuses, warned
from oracle import SOLVERS, assert_matches_epanet
from pytest import approx

from nshyd.network.codes import Status

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.parametrize("solver", ["auto", *SOLVERS])


@pytest.fixture
def case(solver, save):
    def simulate(name, old="", new="", **options):
        text = next(CASES.glob(f"*/{name}.inp")).read_text()
        assert old in text
        results = run(save(text.replace(old, new)), solver, **options)
        assert results.converged
        return results

    return simulate


@pytest.mark.parametrize("order", [1, -1])
def test_power_pumps_in_series_start_in_either_order(case, order):
    rows = ["Second B C POWER 30\n", "First Low A POWER 20\n"]
    results = case("power_pumps_in_series", "".join(rows), "".join(rows[::order]))
    assert results.flows[0] == approx(0, abs=1e-6)
    assert results.flows[1:] == approx(939.76, abs=0.01)  # GPM


def test_roof_tanks_behind_psvs(case, solver):
    results = case("psv_roof_tanks")
    assert flow(results, "main0")[0] == approx(34.900, abs=0.001)
    assert results.steps["iterations"][0] <= 16  # EPANET takes 13
    assert_matches_epanet(results.network.name, solver)


def test_gpv_stays_shut_below_its_opening_loss(case):
    results = case("gpv_opening_loss")
    assert flow(results, "rpz")[2:4].tolist() == [0, 0]
    assert statuses(results, "rpz")[2:4] == [Status.TEMPORARILY_CLOSED] * 2
    assert head(results, "D")[2:4] == approx([46.539, 47], abs=0.0005)
    assert flow(results, "rpz")[4] == approx(flow(results, "rpz")[0]) and flow(results, "rpz")[0] > 0


def test_shortfall_gives_its_volume_junctions_and_times(case):
    results = case("pda_shortfall")
    (warning,) = results.warnings
    assert (warning.code, warning.elements) == ("demand_not_met", ("A", "B", "C", "D"))
    assert warning.spans == ((0, 21600),)
    assert "at 4:00, 115 LPS is asked for and 21.6 delivered" in warning.message
    requested = 3.6 * (28 * (0.1 + 0.5 + 1 + 2 + 4) + 3 * 6)
    missing = requested - 3.6 * results.demands[:6, :4].sum()
    assert f"{missing:.0f} m³ of {requested:.0f} is not delivered" in warning.message


def test_full_tanks_in_series_conserve_water_when_implicit(case):
    results = case("full_tanks_in_series", tank_method="implicit")
    water = results.water_balance
    assert water["supplied"] == approx(11 * 3.6 * 12 + 2 * np.pi / 4 * 25, rel=1e-5)  # 514.5
    assert abs(water["unaccounted"]) < 1e-4 * water["supplied"]
    assert [flow(results, "m1")[-1], flow(results, "m2")[-1]] == approx([11, 11], abs=1e-4)
    assert len(results.steps["time_s"]) < 60
    assert results.warnings == []


def test_full_tanks_in_series_are_warned_of_by_default(case):
    results = case("full_tanks_in_series", "Timestep 0:15", "Timestep 0:00:01\nReport Timestep 0:00:01")
    (warning,) = (warning for warning in results.warnings if warning.code == "water_unaccounted")
    stored = np.pi / 4 * 25 * (results.tank_levels[-1] - 2).sum()
    lost = flow(results, "P1")[:-1].sum() / 1000 - 11 * 3.6 * 12 - stored
    assert results.water_balance["unaccounted"] == approx(lost, abs=0.01) and lost > 100
    assert set(warning.elements) <= {"T1", "T2"}
    assert warning.message.startswith(f"{lost:.0f} m³") and "--tank-method implicit" in warning.message


def test_summary_has_the_water_balance(call, solver):
    model = CASES / "hard" / "full_tanks_in_series.inp"
    call("run", model, "--solver", solver, "--tank-method", "implicit", "--out", "out")
    summary = json.loads(Path("out/summary.json").read_text())
    volumes = {"requested": 475.2, "delivered": 475.2, "supplied": 514.47, "stored": 39.27}
    expected = volumes | dict.fromkeys(["leaked", "spilled", "unaccounted"], 0)
    assert summary["water_balance"] == approx(expected, abs=0.005)
    assert summary["options"]["tank_method"] == "implicit"


@pytest.mark.parametrize("step", ["0:01", "0:07", "1:00"])
def test_tank_pair_settles_without_crossing(case, step):
    results = case("tank_pair_oscillation", "Timestep 1:00", f"Timestep {step}", tank_method="implicit")
    difference = head(results, "T1") - head(results, "T2")
    assert difference.min() > -1e-5 and np.diff(difference).max() < 1e-5
    assert results.heads[-1] == approx(25, abs=1e-3)
    assert warned(results) == []


def test_nothing_enters_a_full_tank(case):
    results = case("full_tank_round_off")
    assert results.tank_levels[-1, 0] == approx(16)
    assert flow(results, "a")[results.tank_levels[:, 0] > 16 - 1e-9].tolist()[-3:] == [0, 0, 0]
    assert results.tank_levels.max() <= 16 + 1e-9


def test_fcv_passes_exactly_a_small_setting(case):
    results = case("fcv_small_setting")
    assert flow(results, "F") == approx([0.02], abs=1e-8)
    assert head(results, "B") == approx([(0.02 / 0.005) ** 2], abs=0.001)
