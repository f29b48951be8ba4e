"""`nshyd calibrate`: its tables, messages and files."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import BRIEF_LOOP
from planting import logged
from pytest import approx

import nshyd

TOWN = "calibrate data/town.inp --observed data/town-loggers.csv"
FIT = f"{TOWN} --fit roughness,demand --groups diameter,pattern"
# No water moves, so each head is the reservoir's.
STILL = """[JUNCTIONS]|A 10 0|B 20 0|C 0 0|[RESERVOIRS]|R 50
    [PIPES]|P R A 9 100 100|Q A B 9 100 100|[TIMES]|DURATION 4"""


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def compared(command, model, text, more="", status=0):
    Path("seen.csv").write_text(text)
    said = command(f"calibrate {model} --observed seen.csv --out out --no-plot {more}", status)
    return (
        said,
        pd.read_csv("out/fit.csv").set_index("logger"),
        {each["code"]: each for each in summary("out")["warnings"]},
    )


def words(line):
    """The last digit of an unsure factor depends on the processor."""
    return [float(word) if re.fullmatch(r"\d+\.\d+", word) else word for word in line.split()]


@pytest.fixture
def still(inp):
    return inp(STILL, "[PIPES]|S B C 9 100 100 0 CLOSED")


def test_bias_rmse_and_share(command, still):
    readings = "hours,A,head:B\n0,40.1,50\n1,39.7,\n2,41,50.2\n3,40,49.4\n"
    _, fit, warnings = compared(command, still, readings)
    assert list(fit.reset_index().columns[:6]) == [
        "logger",
        "count",
        "bias_before",
        "rmse_before",
        "bias",
        "rmse",
    ]
    assert fit["count"].tolist() == [4, 3] and not warnings
    assert fit.bias.tolist() == approx([-0.2, 0.4 / 3]) == fit.bias_before.tolist()
    assert fit.rmse.tolist() == approx([(1.1 / 4) ** 0.5, (0.4 / 3) ** 0.5])
    assert fit.share_within.tolist() == approx([3 / 4, 2 / 3])
    assert summary("out")["agreement"]["pressure"]["rmse"] == approx(fit.rmse["A"])
    assert not Path("out/calibrated.inp").exists() and not Path("out/parameters.csv").exists()
    assert compared(command, still, readings, "--tolerance 0.15")[1].share_within.tolist() == approx(
        [1 / 2, 1 / 3]
    )


def test_epanets_own_values_have_no_error(command):
    loggers = ["C10", "head:V3", "level:Tower", "flow:Booster", "flow:P20"]
    logged(nshyd.read("data/town.inp"), loggers, step=600).to_csv("fine.csv")  # between the model's steps
    command("calibrate data/town.inp --observed fine.csv --no-plot")
    fit = pd.read_csv("town-calibration/fit.csv")
    assert fit.logger.tolist() == loggers and (fit["count"] == 289).all()
    assert fit.rmse.max() < 0.005 and (fit.share_within == 1).all()


def test_us_units(command, inp):
    model = inp(STILL.replace("|C 0 0", ""), "[OPTIONS]|UNITS GPM")
    _, fit, _ = compared(command, model, f"time_s,A,head:B\n0,{40 * 0.4333 + 0.8},51.5\n")
    assert fit.bias.tolist() == approx([-0.8, -1.5]) and fit.share_within.tolist() == [0, 1]
    assert fit.unit.tolist() == ["psi", "ft"] and fit.tolerance.tolist() == approx([0.7108, 1.6404], abs=1e-4)


def test_an_offset_is_told_from_an_error_that_varies(command, still):
    rows = zip(range(5), [42.01, 41.98, 42, 42.02, 41.99], [30.2, 31, 33, 32, 31], strict=True)
    said, fit, warnings = compared(
        command, still, "hours,A,B\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows)
    )
    assert warnings["constant_offset"]["elements"] == ["A"] and fit.offset["A"] == approx(-2)
    assert "A reads 2 m above the model throughout; check its elevation" in said.stderr


def test_an_offset_in_all_is_one_warning(command):
    (logged(nshyd.read("data/town.inp"), ["C10", "V3", "H30"]) - 3).to_csv("low.csv")
    said = command("calibrate data/town.inp --observed low.csv --no-plot")
    assert said.stderr.count("Warning") == 1 and "3 loggers read about 3 m below the model" in said.stderr


def test_a_reversed_meter_a_first_level_and_late_readings(command):
    readings = logged(nshyd.read("data/town.inp"), ["flow:Duty", "level:Ridge"], duration=50 * 3600)
    readings["flow:Duty"] *= -1
    readings.loc[0, "level:Ridge"] = 4.25
    said, fit, warnings = compared(command, "data/town.inp", readings.to_csv())
    assert set(warnings) == {"flow_reversed", "first_levels", "past_duration"}
    assert "Ridge at 4.25 m" in said.stderr and fit.warnings["flow:Duty"] == "flow_reversed"


def test_a_logger_that_is_cut_off(command, still):
    _, fit, warnings = compared(command, still, "hours,A,C\n0,40,50\n1,40,50\n", "--fit roughness")
    assert fit["count"].tolist() == [2, 0] and np.isnan(fit.rmse["C"])
    assert warnings["no_value"]["elements"] == ["C"]
    command("plot out")
    Path("seen.csv").write_text("hours,C\n0,50\n")
    assert (
        "is cut off at every reading"
        in command(f"calibrate {still} --observed seen.csv --fit roughness", 2).stderr
    )


def test_steps_that_fail_give_no_numbers(command, inp):
    readings = "hours,J\n0,45\n1,45\n2,45\n3,45\n"
    _, fit, warnings = compared(command, inp(BRIEF_LOOP), readings, "--max-iterations 3", status=1)
    assert fit["count"].tolist() == [3] and {"not_converged", "no_value"} <= set(warnings)
    assert not summary("out")["converged"]


def test_the_manuals_example_and_its_made_up_file(command):
    said = command(f"{FIT} --suggest 3").output + command(f"{TOWN} --out compared --no-plot").output
    page = (Path(__file__).parents[3] / "docs" / "calibration.md").read_text("utf-8").split("## Options")[0]
    for line in "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL)).splitlines():
        assert any(words(line) == approx(words(shown), abs=0.006) for shown in said.splitlines()), line
    assert Path("data/town-loggers.csv").read_text().startswith("# Made up")
    found = pd.read_csv("town-calibration/parameters.csv")
    assert list(found.columns[:4]) == ["parameter", "group", "factor", "standard_error"]
    assert (abs(found.factor - [0.75, 1, 0.85, 1, 1, 1.15, 0.9]) < 3 * found.standard_error).all()
    assert pd.read_csv("town-calibration/suggestions.csv").group[0] == 100
    pictures = {path.stem for path in Path("town-calibration").glob("*.png")}
    assert pictures == {"overlays", "overlays-2", "scatter", "map"}

    old, new = (
        Path(name).read_text().splitlines() for name in ("data/town.inp", "town-calibration/calibrated.inp")
    )
    changed = [sum(map(str.__ne__, a.split(), b.split())) for a, b in zip(old, new, strict=True)]
    assert set(changed) == {0, 1} and sum(changed) == 390 + 319
    readings = pd.read_csv("town-calibration/readings.csv").query("logger == 'C10'")
    by_epanet = logged(nshyd.read("town-calibration/calibrated.inp"), ["C10"], duration=86400)
    assert readings.simulated.tolist() == approx(by_epanet.C10.tolist(), abs=0.01)


def test_changes_come_first_and_are_in_the_calibrated_file(command):
    Path("more.inp").write_text("[JUNCTIONS]\nOutlet 33.5 0\n")
    command(f"{FIT} --demand-factor 1.15 --change more.inp --no-plot --hold-out V24,Outlet -q")
    assert pd.read_csv("town-calibration/parameters.csv").factor[5] == approx(1, abs=0.005)
    network = nshyd.read("town-calibration/calibrated.inp")
    assert network.elevations[0] == 33.5
    assert network.base_demands[1] * network.options.demand_multiplier == approx(0.157 * 1.15, rel=0.005)


def test_a_second_pass_does_not_replace_its_input(command):
    command(f"{FIT} --out pass --no-plot -q")
    before = Path("pass/calibrated.inp").read_bytes()
    said = command("calibrate pass/calibrated.inp --observed data/town-loggers.csv --out pass", 2)
    assert "which is an input" in said.stderr and Path("pass/calibrated.inp").read_bytes() == before


def test_standard_output(command):
    found = json.loads(command(f"{FIT} --out - --hold-out-from 6pm").stdout)
    assert list(found) == ["summary", "fit", "readings", "parameters"]
    assert found["summary"]["held_out"] == "chosen" and not Path("town-calibration").exists()


@pytest.mark.parametrize("table_format", ["json", "parquet"])
def test_plot_draws_a_folder_of_any_format(command, table_format):
    command(f"calibrate data/village.inp --suggest 2 --format {table_format} --no-plot --out planned")
    assert "Drew map.png" in command("plot planned").stdout
    Path("one.csv").write_text("hours,C10,flow:Duty\n0,50,60\n1,51,\n")
    command(f"calibrate data/town.inp --observed one.csv --format {table_format} --no-plot")
    assert "map.svg, overlays.svg, scatter.svg" in command("plot town-calibration --image-format svg").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("calibrate data/town.inp", "give --observed, or --suggest"),
        (f"{TOWN} --hold-out V3", "--hold-out needs --fit"),
        (f"{TOWN} --fit demand --demand-bounds 2", "not two numbers"),
        (f"{TOWN} --fit demand --groups diamter", "did you mean diameter"),
        ("calibrate data/village.inp --observed data/town-loggers.csv", "town-loggers.csv:4"),
    ],
)
def test_bad_usage_writes_nothing(command, here, line, message):
    assert message in command(line, 2).stderr
    assert [path.name for path in here.iterdir()] == ["data"]


@pytest.mark.parametrize("year", [2062, 2025])
def test_a_slip_in_a_year_is_named_before_anything_runs(command, year):
    text = Path("data/town-loggers.csv").read_text()
    Path("slip.csv").write_text(text.replace("2026-06-16 01:00", f"{year}-06-16 01:00"))
    said = command("calibrate data/town.inp --observed slip.csv", 2).stderr
    assert f"slip.csv:7: the time {year}-06-16 01:00 is" in said and "days from the other readings" in said


def test_the_screen_says_what_was_held_out_and_what_had_no_effect(command, inp):
    model = inp(STILL.replace("|C 0 0", ""))
    more = "--fit roughness --hold-out-from 18 --flow-tolerance 3"
    said, _, warnings = compared(command, model, "hours,A\n0,40\n1,40\n2,40\n", more)
    assert "for 2 of the readings, the first at 1:00" in said.stdout and "no_effect" in warnings
