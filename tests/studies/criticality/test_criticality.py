"""Outages whose answers follow by hand, and against EPANET."""

import numpy as np
import pytest
from batch_support import (
    LINE,
    NETWORKS,
    by,
    column,
    ids_of,
    rows_in,
    solutions,
    summary_in,
    take_out,
)
from epanet import toolkit as en
from oracle import node_values, project

import nshyd
from nshyd.network.codes import Kind


def test_junctions_that_are_cut_off_lose_their_demand(call, inp):
    call("criticality", inp(LINE, "P3 A B 500 200 100|P4 B C 10 100 100|[JUNCTIONS]|C 0 0"), "--out", "out")
    names = ("link", "demand_lost", "demand_lost_percent", "junctions_below", "junctions_cut_off")
    rows = [[row[name] for name in names] for row in rows_in("out/criticality.csv")]
    assert [[row[0], *(round(float(cell), 6) for cell in row[1:])] for row in rows] == [
        ["P1", 3, 100, 3, 3],
        ["P4", 0, 0, 1, 1],
        ["P2", 0, 0, 0, 0],
        ["P3", 0, 0, 0, 0],
    ]


def test_what_was_already_lost_is_not_counted(call, inp):
    path = inp(LINE, "P3 R High 1 500 100|[JUNCTIONS]|High 46 10")
    call("criticality", path, "--min-pressure", 16, "--out", "out")
    rows, summary = by("link", "out/criticality.csv"), summary_in("out")
    assert summary["already_below"] == ["High"]
    assert summary["already_unmet"] == pytest.approx(5, rel=1e-4)  # it gets √(4/16) of its demand
    assert (float(rows["P2"]["demand_lost"]), rows["P2"]["junctions_below"]) == (pytest.approx(2), "1")
    assert (float(rows["P3"]["demand_lost"]), rows["P3"]["junctions_below"]) == (
        pytest.approx(5, rel=1e-4),
        "0",
    )


def service(path, network, summary, link=None):
    """Return EPANET's mean delivered demand, and each junction's lowest pressure."""
    model, junctions = summary["demand_model"], network.junction_ids
    with project(path) as handle:
        en.setdemandmodel(handle, en.PDA, *model.values())
        if link:
            take_out(handle, link)
        delivered, pressures = [], []
        for time in solutions(handle, summary["duration_s"]):
            if time % network.times.report_step_s == 0:
                delivered.append(node_values(handle, junctions, en.DEMANDFLOW).clip(0).sum())
                pressures.append(node_values(handle, junctions, en.PRESSURE))
    return np.mean(delivered), np.min(pressures, axis=0)


@pytest.mark.parametrize("path", NETWORKS)
def test_criticality(call, path):
    network = nshyd.read(path)
    pipes = ids_of(network, Kind.PIPE, Kind.CHECK_VALVE)
    pipes = pipes[:: max(len(pipes) // 50, 1)]
    call("criticality", path, "--links", ",".join(pipes), "--duration", "3h", "--out", "out")
    rows, summary = rows_in("out/criticality.csv"), summary_in("out")
    assert sorted(row["link"] for row in rows) == sorted(pipes)
    assert (np.diff(column(rows, "demand_lost")) < 1e-6).all()
    assert float(rows[0]["demand_lost"]) > 0
    normal, pressures = service(path, network, summary)
    # EPANET delivers a little more than is asked wherever pressure is high.
    assert summary["demand"] - summary["already_unmet"] == pytest.approx(normal, rel=1e-3)
    was_below = pressures < summary["min_pressure"]
    for row in rows[:4] + rows[4::12]:
        delivered, pressures = service(path, network, summary, row["link"])
        assert float(row["demand_lost"]) == pytest.approx(normal - delivered, abs=2e-4 * normal), row
        below = np.count_nonzero((pressures < summary["min_pressure"]) & ~was_below)
        # EPANET gives a junction that is cut off a pressure, which may be anything.
        assert 0 <= int(row["junctions_below"]) - below <= int(row["junctions_cut_off"]), row
