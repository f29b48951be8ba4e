"""--change, --demand-factor and --save-inp on each command."""

import json
from difflib import ndiff
from pathlib import Path

import numpy as np
import pytest
from batch_support import rows_in, summary_in
from oracle import assert_agrees, project, solve

import nshyd

MAIN = "[PIPES]\nBypass Mill Farm 500 150 130\n"
WHAT_IF = "--change main.inp --demand-factor 1.3"


@pytest.fixture(autouse=True)
def main(here):
    Path("main.inp").write_text(MAIN)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("run", "heads"),
        ("batch --samples 3", "scenarios"),
        ("criticality --duration 2h", "criticality"),
        ("fireflow", "fireflow"),
        ("inspect --basis short", "links"),
        ("sweep --duration 0", "sweep"),
    ],
)
def test_a_command_gives_what_it_gives_for_the_edited_file(name, table, command):
    text = Path("data/village.inp").read_text()
    end = text.index("\n\n", text.index("[PIPES]"))
    Path("edited.inp").write_text(f"{text[:end]}\n{MAIN}[OPTIONS]\nDemand Multiplier 1.3{text[end:]}")
    command(f"{name} data/village.inp {WHAT_IF} --save-inp new/saved.inp --out changed")
    command(f"{name} edited.inp --out edited")
    command(f"{name} new/saved.inp --out saved")
    assert rows_in(f"changed/{table}.csv") == rows_in(f"edited/{table}.csv") == rows_in(f"saved/{table}.csv")
    summary = summary_in("changed")
    recorded = summary if "recipe" in summary else summary["options"]
    assert (recorded["changes"], recorded["demand_factor"]) == (["main.inp"], 1.3)


def test_many_files_each_get_the_changes(command):
    Path("other.inp").write_text(Path("data/village.inp").read_text())
    command(f"run data/village.inp other.inp {WHAT_IF} --workers 1 --out all")
    assert all("Bypass" in rows_in(f"all/{name}-results/flows.csv")[0] for name in ("village", "other"))
    found = command(f"compare other.inp {WHAT_IF} --solvers nsm3 --duration 0 --out -")
    assert json.loads(found.stdout)["summary"]["options"]["changes"] == ["main.inp"]
    for name in ("run", "batch", "compare"):
        assert "one model" in command(f"{name} data/village.inp other.inp --save-inp s.inp", 2).stderr


def test_check_lists_the_problems_of_a_change(command):
    Path("bad.inp").write_text("[PIPES]\nA Mill Nowhere 1 1 1\n")
    assert (
        "bad.inp:2: pipe A: no node Nowhere" in command("check data/village.inp --change bad.inp", 2).stdout
    )
    assert "no problems" in command("check data/village.inp --change main.inp").stdout


def test_the_saved_town_differs_in_its_changed_rows_alone_and_epanet_agrees(command):
    Path("grow.inp").write_text("[PIPES]\nP2 V1 V2 112 150 140 0 Open\n[REMOVE]\nLINK P8\nNODE V6\n")
    command("run data/town.inp --change grow.inp --demand-factor 1.1 --save-inp new.inp")
    old, new = (Path(name).read_text().splitlines() for name in ("data/town.inp", "new.inp"))
    changed = [line.split()[:2] for line in ndiff(old, new) if line[0] in "+-"]
    assert sorted(name for sign, name in changed if sign == "+") == ["Demand", "P2"]
    assert {name for sign, name in changed if sign == "-"} == {"P2", "P8", "V6"}
    results = nshyd.Simulator(nshyd.read("data/town.inp", changes="grow.inp", demand_factor=1.1)).run()
    with project("new.inp") as handle:
        assert_agrees(results, *solve(handle, results.node_ids, results.link_ids))


def test_saving_replaces_only_what_it_saved(command):
    def save(path, factor, status=0):
        return command(f"run data/village.inp {WHAT_IF} --demand-factor {factor} --save-inp {path}", status)

    for path in ("data/village.inp", "data/../main.inp"):
        assert "is an input" in save(path, 2, status=2).stderr
    for path in ("data/town.inp", "data"):
        assert "in the way" in save(path, 2, status=2).stderr
    save("s.inp", 2)
    save("s.inp", 3)
    text = Path("s.inp").read_text()
    assert "Demand Multiplier 3" in text
    Path("s.inp").write_text(text + "; mine")
    save("s.inp", 2, status=2)
    assert Path("s.inp").read_text().endswith("; mine") and Path("main.inp").read_text() == MAIN
    assert not list(Path().glob(".nshyd*"))


def test_the_factor_multiplies_a_profile_which_is_not_saved(command):
    Path("day.csv").write_text("time,Mill\n0:00,2\n1:00,4\n")
    said = command(
        "run data/village.inp --profile day.csv --duration 1h --demand-factor 1.5 --save-inp s.inp"
    )
    demands = [float(row["Mill"]) for row in rows_in("village-results/demands.csv")]
    np.testing.assert_allclose([demands[0], demands[-1]], [3, 6])
    assert "saved without --profile" in said.stderr


def test_a_job_resumes_only_with_the_same_changes(command):
    job = "batch data/village.inp --samples 20 --change main.inp"
    command(f"{job} --shard 1/2")
    assert "changed: demand_factor" in command(f"{job} --demand-factor 2 --resume", 2).stderr
    Path("main.inp").write_text(MAIN.replace("150", "200"))
    assert "changed: changes" in command(f"{job} --resume", 2).stderr
    Path("main.inp").write_text(MAIN)
    command(f"{job} --resume")
    assert "complete already" in command(f"{job} --resume --save-inp s.inp").stdout
    assert "Bypass" in Path("s.inp").read_text()
