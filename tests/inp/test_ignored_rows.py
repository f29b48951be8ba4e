"""Rows that change what EPANET reports, and nothing in nshyd."""

import json
from pathlib import Path

import numpy as np
import pytest
from oracle import project, solve
from specimens import content, loop, problems, simulate

import nshyd

NOTED = {
    "[TIMES]|Statistic Averaged": "statistic_ignored",
    "[TIMES]|STAT range": "statistic_ignored",
    "[TIMES]|Statistic None|statistic MAXIMUM ;for the report": "statistic_ignored",
    "[OPTIONS]|Hydraulics Use saved.hyd": "hydraulics_file_ignored",
    '[OPTIONS]|HYDR use "last run.hyd"': "hydraulics_file_ignored",
    "[OPTIONS]|HTOL 50": "tolerance_ignored",
    "[OPTIONS]|QTOL 5": "tolerance_ignored",
    "[OPTIONS]|RQTOL 0.9": "tolerance_ignored",
}


@pytest.mark.parametrize("rows", NOTED)
def test_run_and_check_name_the_line(rows, call, save):
    path, line = save(loop(rows)), loop(rows).count("\n")
    for out in ("parsed", "cached"):
        assert call("run", path, "--out", out, "--quiet").stderr.count(f"Note: {path}:{line}: ") == 1
        summary = json.loads(Path(out, "summary.json").read_text())
        (note,) = summary["input"]["notes"]
        assert note["code"] == NOTED[rows] and note["message"].startswith(f"{path}:{line}: ")
    (warning,) = json.loads(call("check", path, "--json").stdout)["files"][0]["warnings"]
    assert (warning["code"], warning["line"]) == (NOTED[rows], line)
    assert content(nshyd.read(path)) == content(nshyd.read(save(loop())))


@pytest.mark.parametrize(
    "rows",
    [
        "[TIMES]|Statistic NONE|Quality Timestep 0:05|Start ClockTime 6 am",
        "[TIMES]|Statistic Average|Statistic No",
        "[OPTIONS]|Quality Age|Quality None mg/L|Diffusivity 1|Tolerance 0.01",
        "[OPTIONS]|Hydraulics Save out.hyd|Map town.map|Unbalanced Continue 10|HTOL 0.0005",
        "[REPORT]|Quality Yes|Nodes All",
        "[QUALITY]|J-1 0.5",
    ],
)
def test_what_changes_nothing_in_epanet_is_not_noted(rows, save):
    assert not nshyd.read(save(loop(rows))).notes


@pytest.mark.parametrize(
    ("row", "rows"),
    [
        ("HTOL 500", "[CONTROLS]|LINK P4 CLOSED IF NODE J-1 BELOW 10"),
        ("QTOL 5", "[PIPES]|P5 J-3 J-1 0.001 1000 100 0 CV"),
        ("RQTOL 0.9", "[PIPES]|P5 J-3 J-1 10 300 100"),
    ],
)
def test_a_loose_tolerance_changes_epanet(row, rows, save):
    network, flows = nshyd.read(save(loop(rows))), []
    for text in (loop(rows), loop(rows, f"[OPTIONS]|{row}")):
        with project(save(text)) as handle:
            flows.append(solve(handle, network.node_ids, network.link_ids)[2])
    assert not np.allclose(*flows, rtol=0.01)


def test_many_notes_of_one_kind_hide_no_other(call, save):
    pumps = "|".join(f"U{number} R1 J-1 POWER 1" for number in range(7))
    shown = call("run", save(loop(f"[PUMPS]|{pumps}|[TIMES]|Statistic Range")), "--quiet").stderr
    assert shown.count("Note: ") == 6 and "Statistic Range is ignored" in shown and "8 notes in all" in shown


def test_a_wntr_model_gets_the_same_notes(save):
    import wntr

    path = save(loop("[TIMES]|Statistic Range|[OPTIONS]|Hydraulics Use saved.hyd"))
    network = nshyd.from_wntr(wntr.network.WaterNetworkModel(str(path)))
    assert [note.code for note in network.notes] == [note.code for note in nshyd.read(path).notes]
    assert len(network.notes) == 2


@pytest.mark.parametrize("unit", ["h", "s", "ns"])
def test_a_numpy_span_is_no_duration(unit, save):
    (problem,) = problems(simulate, save(loop()), np.timedelta64(2, unit))
    assert "must be a number of seconds" in problem.cause
