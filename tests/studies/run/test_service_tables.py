"""The service tables, against EPANET and against sums by hand."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from epanet import toolkit as en
from models import BRIEF_LOOP, TOWN
from numpy.testing import assert_allclose, assert_array_equal
from oracle import link_values, node_values, project, solutions

import nshyd

DATA = Path(__file__).parents[3] / "data"
LEADING = {
    "junctions": "junction has_demand min_pressure min_time_s max_pressure hours_below hours_above",
    "pipes": "pipe max_velocity max_unit_headloss reversals",
    "tanks": "tank min_percent_full max_percent_full turnover_percent_per_day level_change",
    "pumps": "pump starts hours_running volume kwh cost",
}
# A pump, whose suction has no demand, feeds one customer.
SUCTION = """
    [JUNCTIONS]|In 18 0|Out 0 0|Home 10 10 DAY|[RESERVOIRS]|R 20
    [PUMPS]|PU In Out HEAD LIFT|[CURVES]|LIFT 10 30
    [PIPES]|P1 R In 10 300 120|P2 Out Home 1000 150 120|[PATTERNS]|DAY 0.5 1.2 1|[TIMES]|DURATION 3
    [COORDINATES]|R 0 0|In 1 0|Out 2 0|Home 3 1
"""


def table(name, folder="out"):
    return pd.read_csv(Path(folder, f"{name}.csv"), index_col=0, dtype={name[:-1]: str})


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def epanet(path, element, what):
    """Return a frame of one quantity at every hydraulic step."""
    ids = getattr(nshyd.read(path), f"{element}_ids")
    read = link_values if element in ("pipe", "pump") else node_values
    with project(path) as handle:
        rows = {time: read(handle, ids, what) for time in solutions(handle)}
    return pd.DataFrame(list(rows.values()), list(rows), ids)


def reported(path, element, what):
    steps = epanet(path, element, what)
    return steps[steps.index % nshyd.read(path).times.report_step_s == 0]


@pytest.fixture(params=["whole", "in pieces"])
def town(request, call, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr("nshyd.api.simulator._VALUES_PER_CHUNK", 3000)
    path = DATA / "town.inp"
    limits = "--min-pressure", 38, "--max-pressure", 60, "--max-velocity", 0.8
    return path, call("run", path, "--out", "out", *limits).stdout


def test_junctions_agree_with_epanet(town):
    path, screen = town
    pressures, ours = reported(path, "junction", en.PRESSURE), table("junctions")
    has_demand = (reported(path, "junction", en.DEMAND) > 0).any()
    assert_array_equal(ours.has_demand, has_demand)
    for end, extreme in (("min", pressures.min()), ("max", pressures.max())):
        assert_allclose(ours[f"{end}_pressure"], extreme, atol=0.005)
        then = [pressures.at[time, junction] for junction, time in ours[f"{end}_time_s"].items()]
        assert_allclose(then, extreme, atol=0.005)
    held = pressures.iloc[:-1]
    for hours, surely, perhaps in (
        (ours.hours_below, held < 37.995, held < 38.005),
        (ours.hours_above, held > 60.005, held > 59.995),
    ):
        assert hours.between(surely.sum() / 2, perhaps.sum() / 2).all()
        assert hours.between(0, 48, inclusive="neither").any()
    low, high = has_demand & (pressures.min() < 38), has_demand & (pressures.max() > 60)
    assert_array_equal(ours.verdict.str.contains("low"), low)
    assert_array_equal(ours.verdict.str.contains("high"), high)
    assert f"{low.sum()} of {has_demand.sum()} below 38 m, {high.sum()} above 60 m" in screen


def test_pipes_agree_with_epanet(town):
    path, screen = town
    velocities, ours = reported(path, "pipe", en.VELOCITY), table("pipes")
    assert_allclose(ours.max_velocity, velocities.max(), atol=2e-3)
    per_length = reported(path, "pipe", en.HEADLOSS).abs().max() / reported(path, "pipe", en.LENGTH).max()
    assert_allclose(ours.max_unit_headloss, 1000 * per_length, rtol=2e-3, atol=2e-3)
    directions = np.sign(reported(path, "pipe", en.FLOW))
    most, least = (
        (directions.where(velocities > still).ffill().diff().abs() > 0).sum() for still in (5e-4, 2e-3)
    )
    assert ours.reversals.between(least, most).all()
    assert least.max() > 5
    assert f"{(velocities.max() > 0.8).sum()} of 390 above 0.8 m/s" in screen


def test_pumps_agree_with_every_step_of_epanet(town):
    flows, ours = epanet(town[0], "pump", en.FLOW), table("pumps")
    hours = np.diff(flows.index, append=flows.index[-1]) / 3600
    assert_array_equal(ours.starts, ((flows > 0).astype(int).diff() > 0).sum())
    assert_allclose(ours.hours_running, hours @ (flows > 0), atol=2e-3)
    assert_allclose(ours.volume, 3.6 * hours @ flows, rtol=1e-4)
    assert_allclose(ours.kwh, hours @ epanet(town[0], "pump", en.ENERGY), rtol=1e-3)


def test_tanks_agree_with_epanet(town):
    volumes, ours = reported(town[0], "tank", en.TANKVOLUME), table("tanks")
    empty, full = (reported(town[0], "tank", what).max() for what in (en.MINVOLUME, en.MAXVOLUME))
    percent = 100 * (volumes - empty) / (full - empty)
    assert_allclose(ours.min_percent_full, percent.min(), atol=0.05)
    assert_allclose(ours.max_percent_full, percent.max(), atol=0.05)
    assert_allclose(ours.turnover_percent_per_day, -percent.diff().clip(upper=0).sum() / 2, atol=0.1)
    heads = reported(town[0], "tank", en.HEAD)
    assert_allclose(ours.level_change, heads.iloc[-1] - heads.iloc[0], atol=0.005)


def test_a_volume_curve_and_a_tank_that_empties(call, inp):
    """10 m³ an hour leave a tank that holds 10 m³ in its lower metre, and 30 in its upper one."""
    tank = "[TANKS]|T 50 2.5 1 3 5 0 SHAPE|[CURVES]|SHAPE 0 0|SHAPE 1 5|SHAPE 2 15|SHAPE 3 45"
    model = f"[OPTIONS]|UNITS CMH|[JUNCTIONS]|J 0 10|{tank}|[PIPES]|P T J 10 200 100"
    call("run", inp(model), "--out", "out", "--duration", "2h")
    assert_allclose(table("tanks").iloc[0, :4].astype(float), [12.5, 62.5, 50 * 12, -1], atol=0.01)
    screen = call("run", inp(model), "--out", "out", "--duration", "5h").stdout
    assert table("tanks").loc["T", ["hours_empty", "verdict"]].tolist() == [2, "empties"]
    assert "1 of 1 empty at some time" in screen


def test_a_tank_is_never_less_than_empty(call):
    screen = call("run", DATA / "town.inp", "--demand-factor", 1.6, "--out", "out").stdout
    assert table("tanks").min_level["Ridge"] < 0.5  # its minimum, which it passes within a second
    assert table("tanks").min_percent_full["Ridge"] == 0 and "lowest, 0% full" in screen


def test_a_pump_that_runs_only_between_report_times(call, inp):
    timer = "[STATUS]|PU CLOSED|[CONTROLS]|LINK PU OPEN AT TIME 0:10|LINK PU CLOSED AT TIME 0:40"
    call("run", inp(TOWN, timer), "--out", "out", "--duration", "2h")
    pump = table("pumps").loc["PU"]
    assert (pump.starts, pump.hours_running) == (1, 0.5)
    assert pump.volume == pytest.approx(1.8 * epanet(inp(TOWN, timer), "pump", en.FLOW).PU[600], rel=1e-4)


def test_the_headline_and_the_map_are_the_customers(call, inp):
    path = inp(SUCTION)
    screen = call("run", path, "--out", "out").stdout
    found, pressure = summary(), reported(path, "junction", en.PRESSURE)["Home"].min()
    assert (found["lowest_pressure"]["node"], found["highest_pressure"]["node"]) == ("In", "Out")
    assert found["lowest_customer_pressure"] == pytest.approx(
        {"value": pressure, "node": "Home", "time_s": 3600}, abs=1e-3
    )
    line = f"{pressure:.2f} m at Home, time 1:00 (1 am)"
    assert line in screen
    assert f"{line}; 1 customer below 40 m" in call("run", path, inp(TOWN), "--min-pressure", 40).stdout
    call("plot", "out", "--image-format", "svg")
    assert "lowest: Home" in Path("out/map.svg").read_text()


def test_a_network_without_customers(call, inp):
    screen = call("run", inp(SUCTION.replace("10 DAY", "0")), "--out", "out", "--plot").stdout
    assert "2.00 m at In" in screen
    assert "of all junctions" in screen
    assert set(table("junctions").verdict) == {"no_demand"}


def test_time_cut_off_counts_as_below(call, inp):
    path = inp(
        SUCTION, "[CONTROLS]|LINK P2 CLOSED AT TIME 1|LINK P2 OPEN AT TIME 2|[TIMES]|START CLOCKTIME 7"
    )
    result = call("run", path, "--out", "out")
    assert "1 cut off" in result.stdout
    assert "(by the clock, at 8 am)" in result.stderr
    home = table("junctions").loc["Home"]
    assert (home.hours_below, home.hours_cut_off, home.verdict, home.min_time_s) == (1, 1, "cut_off", 7200)
    call("run", inp(SUCTION, "[STATUS]|P2 CLOSED"), "--out", "out")
    assert table("junctions").loc["Home", ["min_pressure", "min_time_s"]].isna().all()
    assert table("pipes").loc["P2"].tolist()[:3] == [0, 0, 0]


def test_a_valve_set_to_the_limit_passes(call, inp):
    model = TOWN.replace("D 0 0", "D 0 1")
    for flags in (["--min-pressure", 30], ["--min-pressure", 1, "--max-pressure", 30]):
        call("run", inp(model, "[STATUS]|CE CLOSED"), "--out", "out", *flags)
        assert table("junctions").verdict["D"] == "ok"


def test_a_steady_state_counts_as_an_hour(call, inp):
    call("run", inp(TOWN), "--out", "out", "--duration", 0, "--min-pressure", 60)
    assert set(table("junctions").hours_below) == {1}
    assert table("tanks")[["turnover_percent_per_day", "level_change"]].isna().all(axis=None)
    flow = epanet(inp(TOWN), "pump", en.FLOW).PU[0]
    assert_allclose(table("pumps").iloc[0, :3], [0, 1, 3.6 * flow], rtol=1e-4)


def test_steps_that_fail_are_not_judged(call, inp):
    screen = call("run", inp(BRIEF_LOOP), "--out", "out", "--max-iterations", 3, status=1).stdout
    assert "without 1 report time that failed" in screen
    assert table("pipes").max_flow.tolist() == pytest.approx([10, 0], abs=1e-4)
    assert summary()["lowest_pressure"]["time_s"] == 7200 != summary()["lowest_customer_pressure"]["time_s"]
    assert (
        "not judged" in call("run", DATA / "town.inp", "--out", "out", "--max-iterations", 1, status=1).stdout
    )
    assert set(table("pipes").verdict) == set(table("tanks").verdict) == {"unknown"}


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        ("UNITS LPS", [25, 70, 1.5]),
        ("UNITS GPM", [35, 100, 5]),
        ("UNITS LPS|PRESSURE KPA", [25 * 9.802, 70 * 9.802, 1.5]),
    ],
)
def test_the_usual_limits_are_in_the_unit_of_the_file(call, inp, options, limits):
    call("run", inp(SUCTION, f"[OPTIONS]|{options}"), "--out", "out")
    assert_allclose(list(summary()["service"]["limits"].values()), limits, rtol=1e-4)


def test_si_units_change_no_verdict(call, inp):
    path = inp(TOWN, "[OPTIONS]|UNITS GPM")
    for units in ("file", "si"):
        call("run", path, "--out", units, "--units", units, "--min-pressure", 18, "--max-velocity", 2e-4)
    psi, foot = 0.3048 / 0.4333, 0.3048
    factors = {"min_pressure": psi, "max_velocity": foot, "level_change": foot, "volume": foot**3}
    factors |= dict.fromkeys(("hours_below", "max_unit_headloss", "reversals", "min_percent_full"), 1)
    for name in LEADING:
        us, si = table(name, "file"), table(name, "si")
        for column in us.columns.intersection(list(factors)):
            assert_allclose(si[column], us[column] * factors[column], rtol=1e-6, atol=1e-9)
    assert summary("si")["service"]["customers"] == summary("file")["service"]["customers"]
    assert summary("si")["service"]["limits"]["min_pressure"] == pytest.approx(18 * psi)
    assert {"ok", "low"} <= set(table("junctions", "si").verdict)


def test_the_tables_are_whole_and_begin_as_promised(call):
    path = DATA / "village.inp"
    call("run", path, "--out", "out", "--format", "parquet", "--nodes", "Farm", "--links", "")
    piped = json.load(io.StringIO(call("run", path, "--out", "-").stdout))
    for (name, leading), rows in zip(LEADING.items(), (11, 14, 0, 0), strict=True):
        written = pd.read_csv(f"out/{name}.csv")
        assert " ".join(written.columns).startswith(leading)
        assert piped[name]["columns"] == list(written.columns)
        assert len(written) == len(piped[name]["data"]) == rows


def test_tables_chooses_among_them(call, inp):
    screen = call("run", inp(TOWN), "--out", "out", "--tables", "tanks").stdout
    assert {path.stem for path in Path("out").glob("*.csv")} == {"tanks", "steps", "events", "timings"}
    assert "Customers" in screen
    assert summary()["service"]["pipes"] is None


def test_limits_that_cross_are_refused(call, inp):
    said = call("run", inp(TOWN), "--out", "out", "--min-pressure", 80, status=2).stderr
    assert "--min-pressure, 80 m, must be below --max-pressure, 70 m" in said
    assert not Path("out").exists()
