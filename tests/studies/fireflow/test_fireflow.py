"""Fires whose answers follow by hand, and against EPANET."""

from types import SimpleNamespace

import numpy as np
import pytest
from batch_support import (
    DAY,
    LINE,
    NET3,
    NETWORKS,
    TOWN,
    by,
    column,
    rows_in,
    solutions,
    summary_in,
)
from burning import pressures_in_fire
from epanet import toolkit as en
from oracle import node_values, project

import nshyd
from nshyd.studies.fireflow import search


def test_the_available_flow_follows_from_hazen_williams(call, inp):
    call(
        "fireflow",
        inp(LINE, "P3 A Hill 1 200 100|[JUNCTIONS]|Hill 30 0.001"),
        "--hydrants",
        "B",
        "--out",
        "out",
    )
    (row,) = rows_in("out/fireflow.csv")
    resistance = 10.667 * 500 / (100**1.852 * 0.2**4.871)
    assert float(row["available_flow"]) == pytest.approx(1000 * (6 / resistance) ** (1 / 1.852) - 3, rel=5e-4)
    left = 50 - resistance * (0.063**1.852 + 0.062**1.852)
    assert float(row["residual_pressure"]) == pytest.approx(left, abs=0.01)
    assert (row["limiting_junction"], row["meets_requirement"]) == ("Hill", "false")


def test_a_junction_that_is_already_low_limits_only_itself(call, inp):
    path = inp(LINE, "P3 A Hill 1 200 100|P4 A Shut 1 200 100 0 CLOSED|[JUNCTIONS]|Hill 45 1|Shut 0 0")
    assert "limit no other hydrant: Hill" in call("fireflow", path, "--out", "out").output
    rows = by("junction", "out/fireflow.csv")
    assert all(row["limiting_junction"] == name or name == "A" for name, row in rows.items())
    assert [float(rows[name]["available_flow"]) > 0 for name in ("A", "B", "Hill", "Shut")] == [1, 1, 0, 0]
    assert rows["Shut"]["static_pressure"] == rows["Shut"]["residual_pressure"] == ""


def test_a_flow_control_valve_limits_the_flow(call, inp):
    call(
        "fireflow",
        inp(LINE, "[JUNCTIONS]|C 0 1|[VALVES]|V B C 200 FCV 12"),
        "--hydrants",
        "C",
        "--out",
        "out",
    )
    (row,) = rows_in("out/fireflow.csv")
    assert float(row["available_flow"]) == pytest.approx(11, rel=2e-4)
    assert (row["limiting_valve"], row["residual_pressure"], row["meets_requirement"]) == ("V", "", "false")


def test_a_control_on_pressure_answers_the_fire(call, inp):
    standby = "X R B 500 200 100 0 CLOSED|[CONTROLS]|LINK X OPEN IF NODE B BELOW 30"
    for out, piece in (("standby", standby), ("open", "X R B 500 200 100")):
        call("fireflow", inp(LINE, piece), "--hydrants", "B", "--out", out)
    flows = [float(rows_in(f"{out}/fireflow.csv")[0]["available_flow"]) for out in ("standby", "open")]
    assert flows[0] == pytest.approx(flows[1], rel=2e-4)


def test_an_empty_tank_gives_nothing(call, inp):
    path = inp(
        "[TANKS]|T 40 1 0.3 5 2|[RESERVOIRS]|R 30|[JUNCTIONS]|A 0 5",
        "[PIPES]|P1 T A 50 200 100|P2 R A 900 150 100 0 CV",
    )
    call("fireflow", path, "--time", "2:00", "--out", "late")
    call("fireflow", inp("[RESERVOIRS]|R 30|[JUNCTIONS]|A 0 5|[PIPES]|P2 R A 900 150 100"), "--out", "none")
    flows = [float(rows_in(f"{out}/fireflow.csv")[0]["available_flow"]) for out in ("late", "none")]
    assert flows[0] == pytest.approx(flows[1], rel=2e-4)


@pytest.mark.parametrize(
    ("margin", "answer"),
    [
        (lambda q: 20 - 500 * q, 0.04),
        (lambda q: 30.0 if q < 0.123 else -1e9, 0.123),
        (lambda q: 30 - q if q < 0.01 else -np.inf, 0.01),
        (lambda q: min(5.0, 40 - 10 * q**4), 2**0.5),
        (lambda q: 7.0, 10),
        (lambda q: min(1e-5, 90 - 3000 * q), 0.03),
        (lambda q: min(max(30 - 3000 * q, 0.002), 90 - 2000 * q), 0.045),
    ],
)
def test_the_search_survives_jumps_and_plateaus(monkeypatch, margin, answer):
    """The kernel runs as Python here, on a made-up network whose rough trials err by all their slack."""

    def trial(flow, slack=0.0):
        least = margin(flow) + slack
        limit = 0 if least > -np.inf else -1
        known = {"valve": -1, "is_converged": True, "slack_m": slack}
        return SimpleNamespace(flow_m3s=flow, margin_m=np.full(8, least), least_m=least, limit=limit, **known)

    fires = SimpleNamespace(
        idle=trial(0.0),
        before=trial(0.0),
        last=trial(0.06),
        crossings=np.zeros(8),
        noise_m=1e-5,
        has_plateau=0 < margin(0.025) < 0.01,
    )
    monkeypatch.setattr(search, "attempt", lambda _, *given: vars(fires.last).update(vars(trial(*given))))
    row = np.zeros(search.COLUMNS)
    with np.errstate(all="ignore"):
        search.largest_flow(fires, 10.0, row)
    flow = row[search.AVAILABLE]
    assert margin(flow) >= 0 and flow == pytest.approx(answer, rel=2e-4)


@pytest.mark.parametrize("time", [None, "9:00"])
@pytest.mark.parametrize("path", [*NETWORKS, pytest.param(TOWN, id="town")])
def test_fire_flow(call, path, time):
    network = nshyd.read(path)
    hydrants = network.junction_ids[3 :: max(network.junction_count // 6, 1)]
    call("fireflow", path, "--hydrants", ",".join(hydrants), "--out", "out", *["--time", time] * bool(time))
    rows, summary = rows_in("out/fireflow.csv"), summary_in("out")
    assert (np.diff(column(rows, "available_flow")) >= 0).all()
    assert summary["counts"]["solves"] <= 8 * len(rows)
    assert column(rows, "available_flow").max() > 0
    drawing = {network.node_ids[j] for j in network.demands.junction[network.demands.base_m3s > 0]}
    least, time_s = summary["min_pressure"], summary["time_s"]
    for row in rows:
        hydrant, available = row["junction"], float(row["available_flow"])
        watched = drawing - set(summary["already_below"]) | {hydrant}
        idle, fire, limit, beyond = (
            pressures_in_fire(path, network, time_s, hydrant, flow)
            for flow in (0, summary["flow"], 0.998 * available, 1.002 * available)
        )
        assert {name for name in drawing if idle[name] < least} == set(summary["already_below"])
        assert float(row["static_pressure"]) == pytest.approx(idle[hydrant], abs=0.01)
        assert float(row["residual_pressure"]) == pytest.approx(fire[hydrant], abs=0.01, rel=1e-4)
        assert (row["meets_requirement"] == "true") == (min(fire[name] for name in watched) >= least)
        assert available == 0 or min(limit[name] for name in watched) >= least
        assert beyond[row["limiting_junction"]] < least


def test_the_default_time_of_a_fire_is_the_first_peak_of_demand(call):
    junctions = nshyd.read(NET3).junction_ids
    with project(NET3) as handle:
        totals = {time: node_values(handle, junctions, en.DEMAND).sum() for time in solutions(handle, DAY)}
    call("fireflow", NET3, "--hydrants", "123", "--out", "out")
    summary = summary_in("out")
    assert summary["time_s"] == max(totals, key=lambda time: round(totals[time], 3))
    assert (summary["flow"], summary["min_pressure"]) == (1000, 20)
