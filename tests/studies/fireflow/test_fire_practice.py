"""Hydrant tables, velocity limits, curves, headlines and the Python functions."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import LINE, NET3, TOWN, VILLAGE, by, column, rows_in, summary_in
from burning import pressures_in_fire, velocities_in_fire
from oracle import SOLVERS
from random_networks import random_network

import nshyd

RESISTANCE = 10.667 * 500 / (100**1.852 * 0.2**4.871)  # of each pipe of LINE
SUCTION = "[JUNCTIONS]|In 49 0|Out 0 0|[PIPES]|S R In 5 300 100|[PUMPS]|U In Out HEAD c|[CURVES]|c 50 30"


def test_each_hydrant_has_its_own_flow(call, inp):
    Path("h.csv").write_text("Node;Fire flow (m3/h)\nA;720\nB;\n")
    said = call("fireflow", inp(LINE), "--hydrants", "h.csv", "--flow", 20, "--out", "out")
    rows = rows_in("out/fireflow.csv")
    assert list(rows[0])[-2:] == ["required_flow", "limiting_pipe"]
    assert [(row["junction"], row["meets_requirement"]) for row in rows] == [("A", "false"), ("B", "true")]
    assert column(rows, "required_flow") == pytest.approx([200, 20])
    assert float(rows[0]["residual_pressure"]) == pytest.approx(50 - RESISTANCE * 0.203**1.852, abs=0.05)
    assert "1 of 2 hydrants give their flow" in said.stdout
    assert "unit_converted" in [note["code"] for note in summary_in("out")["input"]["notes"]]


def test_a_bad_row_is_named(call, inp):
    Path("h.csv").write_text("junction,flow\nA,10\nZ,10\n")
    assert "h.csv:3" in call("fireflow", inp(LINE), "--hydrants", "h.csv", status=2).output
    assert "no such file" in call("fireflow", inp(LINE), "--hydrants", "g.csv", status=2).output
    assert (
        "not both" in call("fireflow", inp(LINE), "--hydrants", "h.csv", "--hydrants", "A", status=2).output
    )


def test_a_file_does_not_take_the_place_of_a_junction(call, inp):
    Path("A").write_text("junction\nB\n")
    call("fireflow", inp(LINE), "--hydrants", "A", "--out", "out")
    assert list(by("junction", "out/fireflow.csv")) == ["A"]


def test_another_table_is_another_job(call, inp):
    line = "fireflow", inp(LINE), "--hydrants", "h.csv", "--out", "out"
    Path("h.csv").write_text("junction,flow\nA,10\n")
    call(*line, "--shard", "1/1")
    Path("h.csv").write_text("junction,flow\nA,11\n")
    assert "(changed: hydrant_table)" in call(*line, "--resume", status=2).output


def test_a_velocity_limit_names_its_pipe(call, inp):
    path = inp(LINE, "P3 B C 10 100 100|P4 A D 10 25 100|[JUNCTIONS]|C 0 0|D 0 2")
    said = call("fireflow", path, "--max-velocity", 1.5, "--flow", 20, "--out", "out")
    rows = by("junction", "out/fireflow.csv")
    for name, pipe, diameter, carried in (("B", "P1", 0.2, 5), ("C", "P3", 0.1, 0)):
        row, most = rows[name], 1500 * math.pi / 4 * diameter**2 - carried
        assert float(row["available_flow"]) == pytest.approx(most, rel=2e-4)
        assert (row["limiting_pipe"], row["limiting_junction"]) == (pipe, "")
        assert row["meets_requirement"] == str(most > 20).lower()
    assert "limit no hydrant: P4" in said.stderr and summary_in("out")["already_fast"] == ["P4"]
    assert "pipe P3" in said.stdout


@pytest.mark.parametrize(("path", "limit"), [(TOWN, 2.5), (NET3, 10)], ids=["town", "Net3"])
def test_velocity_limits_against_epanet(path, limit):
    network = nshyd.read(path)
    table = nshyd.fireflow(network, network.junction_ids[5::9], max_velocity=limit, time="7:00")
    limited = table[table["limiting_pipe"] != ""]
    assert 0 < len(limited) < len(table) and not table.attrs["already_fast"]
    for row in table.itertuples():
        within, beyond = (
            velocities_in_fire(path, network, 7 * 3600, row.junction, share * row.available_flow)
            for share in (0.998, 1.002)
        )
        assert max(within.values()) <= limit
        assert not row.limiting_pipe or beyond[row.limiting_pipe] > limit


def test_curves_against_epanet(call):
    network = nshyd.read(TOWN)
    call("fireflow", TOWN, "--hydrants", "H40,C100,V56", "--time", "7am", "--curves", "--out", "out")
    curves = pd.read_csv("out/hydrant_curves.csv")
    assert list(curves) == ["junction", "flow", "pressure"] and len(curves) == 33
    for hydrant, flow, pressure in curves.itertuples(index=False):
        assert pressures_in_fire(TOWN, network, 7 * 3600, hydrant, flow)[hydrant] == pytest.approx(
            pressure, abs=0.01
        )
    ends = curves.groupby("junction").agg({"flow": "first", "pressure": "last"})
    np.testing.assert_allclose(ends, 0, atol=0.011)
    pd.testing.assert_frame_equal(nshyd.hydrant_curves(network, ["H40", "C100", "V56"], time="7am"), curves)
    drawn = call("plot", "out").output
    assert "hydrant_curves.png" in drawn and "pass_or_fail.png" in drawn


def test_a_time_far_from_the_peak_is_warned_of(call, inp):
    path = inp(LINE, "[PATTERNS]|1 0.33 1 1.5 1.4|[TIMES]|Start Clocktime 5 am")
    said = call("fireflow", path, "--out", "out").stderr
    assert "demand at 0:00 (5 am) is 22% of its peak" in said and "the peak is at 2:00 (7 am)" in said
    assert "peak" not in call("fireflow", path, "--time", "8am", "--out", "out").stderr
    summary = summary_in("out")
    assert (summary["time_s"], summary["demand"], summary["peak_demand"]) == pytest.approx((10800, 4.2, 4.5))


def test_suctions_and_impossible_pressures_stay_off_the_screen(call, inp):
    path = inp(LINE, "P3 B C 900 25 100|[JUNCTIONS]|C 0 0", SUCTION)
    table, _, facts = call("fireflow", path, "--out", "out").stdout.partition("\n\n")
    rows = by("junction", "out/fireflow.csv")
    assert float(rows["C"]["residual_pressure"]) < -1e5 and rows["In"]["rank"] == "1"
    assert [line.split()[0] for line in table.splitlines()[2:]] == ["C", "B", "A", "Out"]
    assert "below 0" in table and "3 of 4 hydrants" in facts
    assert summary_in("out")["not_hydrants"] == ["In"]
    assert " In " in call("fireflow", path, "--hydrants", "In", "--out", "out").stdout


def test_a_pressure_driven_model_has_its_demands_fixed(inp):
    fixed, driven = (
        nshyd.fireflow(nshyd.read(inp(LINE, options)))
        for options in ("", "[OPTIONS]|Demand Model PDA|Required Pressure 80")
    )
    pd.testing.assert_frame_equal(fixed, driven, rtol=2e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("tank_method", ["epanet", "implicit"])
def test_every_method_agrees(solver, tank_method):
    network = nshyd.read(TOWN)
    usual, other = (
        nshyd.fireflow(network, network.junction_ids[::16], time=7 * 3600, **given).set_index("junction")
        for given in (
            {"solver": "schur", "tank_method": tank_method},
            {"solver": solver, "tank_method": tank_method},
        )
    )
    columns = ["residual_pressure", "available_flow"]
    pd.testing.assert_frame_equal(usual[columns], other[columns], rtol=2e-4, check_like=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(30))
def test_no_hydrant_depends_on_another(save, seed):
    network = nshyd.read(save(random_network(seed)))
    together = (
        nshyd.fireflow(network, flow=5, max_velocity=4, workers=1).set_index("junction").drop(columns="rank")
    )
    for name in network.junction_ids[::4]:
        alone = (
            nshyd.fireflow(network, name, flow=5, max_velocity=4).set_index("junction").drop(columns="rank")
        )
        pd.testing.assert_frame_equal(alone, together.loc[[name]], check_exact=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(30))
def test_settling_links_changes_nothing(save, monkeypatch, seed):
    network, columns = nshyd.read(save(random_network(seed))), ["residual_pressure", "available_flow"]
    pared = nshyd.fireflow(network, flow=5).set_index("junction")[columns]
    monkeypatch.setattr("nshyd.studies.fireflow.study.pared_down", lambda onset: onset)
    whole = nshyd.fireflow(network, flow=5).set_index("junction")[columns]
    pd.testing.assert_frame_equal(pared, whole, rtol=3e-4, atol=3e-3, check_like=True)


def test_the_function_gives_the_commands_table(call):
    Path("h.csv").write_text("junction,flow\nFarm,5\nMill,12\n")
    call("fireflow", VILLAGE, "--hydrants", "h.csv", "--max-velocity", 2, "--out", "out")
    written = pd.read_csv("out/fireflow.csv", keep_default_na=False)
    for hydrants in ("h.csv", {"Farm": 5, "Mill": 12}, pd.read_csv("h.csv")):
        table = nshyd.fireflow(nshyd.read(VILLAGE), hydrants, max_velocity=2)
        pd.testing.assert_frame_equal(table, written)
        assert table.attrs["time_s"] == summary_in("out")["time_s"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"flow": 0}, "flow must be a number above zero"),
        ({"min_pressure": "high"}, "min_pressure must be a number"),
        ({"time": "soon"}, "not a time"),
        ({"hydrants": ["Nowhere"]}, "Nowhere"),
        ({"solver": "best"}, "no solver"),
    ],
)
def test_bad_arguments(given, message):
    with pytest.raises(nshyd.InputError, match=message):
        nshyd.fireflow(nshyd.read(VILLAGE), **given)


@pytest.mark.parametrize("flow", [5, 20, 50, 90, 200, 900])
def test_a_prv_set_to_the_minimum_holds_until_it_is_wide_open(inp, flow):
    network = nshyd.read(inp(LINE, "[JUNCTIONS]|C 0 1|[VALVES]|V B C 200 PRV 14|[DEMANDS]|A 0|B 0"))
    table = nshyd.fireflow(network, "C", flow=flow)
    most = 1000 * (18 / RESISTANCE) ** (1 / 1.852) - 1
    assert table["available_flow"][0] == pytest.approx(most, rel=5e-4)
    assert table["meets_requirement"][0] == (flow < most) and not table.attrs["already_below"]


@pytest.mark.parametrize("flow", [5, 9, 20, 200])
def test_a_prv_set_to_the_minimum_opens_to_help(inp, flow):
    standby = "[JUNCTIONS]|C 0 0|[VALVES]|V B C 200 PRV 14|[DEMANDS]|A 0|B 0"
    network = nshyd.read(inp(LINE, standby, "[RESERVOIRS]|S 20|[PIPES]|Q S C 300 100 100"))
    thin = 10.667 * 300 / (100**1.852 * 0.1**4.871)
    most = 1000 * ((18 / RESISTANCE) ** (1 / 1.852) + (6 / thin) ** (1 / 1.852))
    assert nshyd.fireflow(network, "C", flow=flow)["available_flow"][0] == pytest.approx(most, rel=5e-4)
