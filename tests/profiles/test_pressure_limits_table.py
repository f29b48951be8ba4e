"""--pressure-limits"""

import csv
import json
from pathlib import Path

import pytest

# Pipes so wide that each junction has the reservoir's 30 m.
NETWORK = """[RESERVOIRS]|R 30|[JUNCTIONS]|A 0 10|B 0 10|C 0 10
[PIPES]|PA R A 1 900 130|PB R B 1 900 130|PC R C 1 900 130"""
LIMITS = "junction,minimum,required\nA,10,90\nB,,120\n"


def first_row(path):
    return next(csv.DictReader(Path(path).read_text().splitlines()))


def demands(call, network, table):
    shown = call("run", network, "--pressure-limits", table, "--out", "out").stderr
    return [float(first_row("out/demands.csv")[name]) for name in "ABC"], shown


@pytest.mark.parametrize(
    "text",
    [
        LIMITS,
        "Limits\n\nRequired pressure (m);Node ID;Min;Notes\n90,0;A;10;high\n120;B;0;\n",
        "| Junction | Minimum | Required |\n|---|---|---|\n| | m | m |\n| A | 10 | 90 |\n| B | 0 | 120 |\n",
    ],
)
def test_each_junction_follows_its_own_law(call, inp, save, text):
    delivered, shown = demands(call, inp(NETWORK), save(text, "limits.csv"))
    assert delivered == pytest.approx([5, 5, 10], rel=1e-4)
    assert "leaves out 1 junction with a demand" in shown


def test_the_rest_keep_the_files_limits_and_units(call, inp, save):
    network = inp(
        NETWORK, "[OPTIONS]|Pressure FEET|Demand Model PDA|Required Pressure 200|Pressure Exponent 1"
    )
    feet = 30 / 0.3048
    delivered, _ = demands(call, network, save(LIMITS, "limits.csv"))
    assert delivered == pytest.approx([10, 10 * feet / 120, 10 * feet / 200], rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("AA,0,10", ":2: no junction AA"),
        ("R,0,10", ":2: R is a tank or reservoir"),
        (",0,10", ":2: the junction is missing"),
        ("A,0,10\nA,0,20", ":3: junction A is already on line 2"),
        ("A,low,10", ":2: junction A: minimum must be a finite number"),
        ("A,-1,10", ":2: junction A: the minimum must be zero or more"),
        ("A,10,10", ":2: junction A: the required pressure of 10 must be at least"),
        ("A,10,", ":2: junction A: the required pressure of 0.1 must be at least"),
        ("A,0,50%", ":2: junction A: a pressure cannot be a percentage"),
        (",psi,psi\nA,0,10", ":2: the unit of column minimum is given as psi"),
        ("", ":1: the table has no rows"),
    ],
)
def test_wrong_rows(call, inp, save, rows, message):
    table = save(f"junction,minimum,required\n{rows}\n", "limits.csv")
    assert f"limits.csv{message}" in call("run", inp(NETWORK), "--pressure-limits", table, status=2).stderr


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("junction,minimum,wanted", "no column required"),
        ("junction,min,minimum,required", "more than one column minimum"),
        ("junction,minimum (psi),required", "must be in m"),
        ("a,b,c", "no row of headings"),
    ],
)
def test_wrong_headings(call, inp, save, header, message):
    table = save(f"{header}\nA,0,10\n", "limits.csv")
    assert message in call("run", inp(NETWORK), "--pressure-limits", table, status=2).stderr


def test_criticality_keeps_its_own_law_for_the_rest(call, inp, save):
    table = save(LIMITS, "limits.csv")
    call("criticality", inp(NETWORK), "--pressure-limits", table, "--min-pressure", 480, "--out", "out")
    rows = csv.DictReader(Path("out/criticality.csv").read_text().splitlines())
    lost = {row["link"]: float(row["demand_lost"]) for row in rows}
    assert lost == pytest.approx({"PA": 5, "PB": 5, "PC": 2.5}, rel=1e-4)


@pytest.mark.parametrize(
    "words", ["batch", "fireflow", "compare --solvers schur --duration 0", "sweep --duration 0"]
)
def test_every_command_that_simulates_takes_it(call, inp, save, words, monkeypatch):
    monkeypatch.setattr("nshyd.studies.compare.study._MOST_RUNS", 4)
    shown = call(*words.split(), inp(NETWORK), "--pressure-limits", save(LIMITS, "limits.csv")).stderr
    assert "leaves out 1 junction" in shown


def test_a_job_does_not_resume_with_another_table(call, inp, save):
    job = (
        "batch",
        inp(NETWORK),
        "--samples",
        16,
        "--out",
        "out",
        "--pressure-limits",
        save(LIMITS, "limits.csv"),
    )
    call(*job, "--shard", "1/2")
    save(LIMITS.replace("90", "80"), "limits.csv")
    assert "pressure" in call(*job, "--resume", status=2).stderr
    save(LIMITS, "limits.csv")
    call(*job, "--resume")
    assert "demand_not_met" in json.loads(Path("out/summary.json").read_text())["counts"]["warnings"]
