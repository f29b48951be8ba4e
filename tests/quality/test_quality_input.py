"""Rows of water quality mean what they do in EPANET, and a fault in them spares the hydraulics."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from models import TOWN
from water_quality import CASES, CHLORINATED_TOWN, FINE, assert_quality_as_in_epanet, follow

import nshyd
from nshyd import InputError

VARIANTS = {
    "chlorine": "",
    "age": "[OPTIONS]|QUALITY AGE",
    "trace of a reservoir": "[OPTIONS]|QUALITY TRACE R|[QUALITY]|T 0",
    "trace of a tank": "[OPTIONS]|QUALITY TRACE T",
    "trace of a junction": "[OPTIONS]|QUALITY TRACE B|[QUALITY]|T 0",
    "orders after rates": "[REACTIONS]|TANK T -3|BULK AC -4|ORDER BULK 1.5|ORDER TANK 2",
    "zero order": "[REACTIONS]|ORDER BULK 0|ORDER WALL 0|GLOBAL WALL -40",
    "limited growth": "[REACTIONS]|GLOBAL BULK 2|LIMITING POTENTIAL 3",
    "correlation": "[REACTIONS]|ROUGHNESS CORRELATION -80|WALL BC -0.1",
    "diffusivity": "[OPTIONS]|DIFFUSIVITY 0.2|VISCOSITY 1.3|[REACTIONS]|GLOBAL WALL -2",
    "ranges": "[QUALITY]|B D 1.5|[REACTIONS]|BULK AC BT -9|WALL AB BC -1",
    "source without a type": "[SOURCES]|R 2",
    "source at a tank": "[SOURCES]|T CONCEN 0.5|A MASS 900 DAY|D SETPOINT 2",
    "pattern start": "[TIMES]|PATTERN START 4|REPORT START 3|REPORT TIMESTEP 0:45",
    "two zones": "[MIXING]|T 2COMP 0.2",
    "two zones without a fraction": "[MIXING]|T 2COMP",
    "one zone": "[MIXING]|T 2COMP 1.5",
    "a source that takes away": "[SOURCES]|A FLOWPACED -0.1|[QUALITY]|A 1",
    "least volume": "[TANKS]|U 50 4 2 9 8 900|[PIPES]|CU C U 200 100 100|[QUALITY]|U 2",
    "volume curve": "[TANKS]|U 50 4 1 9 8 0 K|[CURVES]|K 0 0|K 3 90|K 9 900|[PIPES]|CU C U 200 100 100",
    "emitter": "[EMITTERS]|E 0.5",
}
FAULTS = {
    "[QUALITY]|Z 1": "Z",
    "[QUALITY]|A -1": "initial quality",
    "[QUALITY]|A much": "much",
    "[SOURCES]|A BOOSTER 1": "BOOSTER",
    "[SOURCES]|A MASS": "strength",
    "[SOURCES]|A MASS 1 NIGHT": "NIGHT",
    "[REACTIONS]|ORDER WALL 2": "0 or 1",
    "[REACTIONS]|GLOBAL BULK fast": "fast",
    "[REACTIONS]|DECAY AB 1": "DECAY",
    "[MIXING]|T STIRRED": "STIRRED",
    "[REACTIONS]|LIMITING POTENTIAL -1": "limiting potential",
    "[OPTIONS]|TOLERANCE -1": "tolerance",
    "[OPTIONS]|QUALITY TRACE Z": "Z",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_as_epanet(inp, variant):
    assert_quality_as_in_epanet(inp(CHLORINATED_TOWN, FINE, VARIANTS[variant]))


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.glob("*.inp")))
def test_each_case_as_epanet(case):
    assert_quality_as_in_epanet(CASES / case, share=0.01)


@pytest.mark.parametrize(("flow", "demand"), [("GPM", 150), ("CFS", 0.3), ("CMH", 30), ("MLD", 0.8)])
@pytest.mark.parametrize(
    "rows",
    [
        "[REACTIONS]|GLOBAL WALL -0.5|[SOURCES]|A MASS 300",
        "[REACTIONS]|ORDER WALL 0|GLOBAL WALL -10",
        "[REACTIONS]|ROUGHNESS CORRELATION -2|[OPTIONS]|HEADLOSS D-W",
        "[REACTIONS]|ROUGHNESS CORRELATION -1|[OPTIONS]|HEADLOSS C-M",
        "[REACTIONS]|GLOBAL WALL -0.6|[OPTIONS]|DIFFUSIVITY 2e-9",
    ],
)
def test_units(inp, flow, demand, rows):
    size, roughness = 8 if flow in ("GPM", "CFS") else 200, {"D-W": 0.5, "C-M": 0.02}.get(rows[-3:], 100)
    path = inp(
        f"[OPTIONS]|UNITS {flow}|QUALITY CHEMICAL|[RESERVOIRS]|R 90|[QUALITY]|R 1",
        f"[JUNCTIONS]|A 0 0|B 0 {demand}|[TIMES]|DURATION 9|{FINE}",
        f"[PIPES]|P1 R A 1500 {size} {roughness}|P2 A B 900 {size} {roughness}|{rows}",
    )
    assert_quality_as_in_epanet(path)


def test_a_range_of_numbers_is_not_alphabetical(inp):
    junctions = "|".join(
        f"{name} 0 1|[PIPES]|P{name} R {name} 9 99 99|[JUNCTIONS]" for name in (2, 9, 10, 11, 100)
    )
    results = follow(inp(f"[RESERVOIRS]|R 9|[JUNCTIONS]|{junctions}|[QUALITY]|9 11 0.5"), "chemical")
    assert results.quality[0].tolist() == [0, 0.5, 0.5, 0.5, 0, 0]


@pytest.mark.parametrize("rows", FAULTS)
def test_a_fault_is_a_warning_unless_quality_is_asked_for(inp, call, rows):
    path = inp(CHLORINATED_TOWN, rows)
    where = f"{path}:{len(path.read_text().splitlines())}: "
    simulator = nshyd.Simulator(nshyd.read(path))
    np.testing.assert_array_equal(simulator.run().heads, follow(inp(TOWN), None).heads)
    with pytest.raises(InputError) as raised:
        simulator.run(quality=True)
    assert where in str(raised.value) and FAULTS[rows] in raised.value.problems[0].cause

    said = call("run", path, "--out", "out", "--quiet").stderr
    assert f"Warning: {where}" in said and "water quality is skipped" in said
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["warnings"][0]["code"] == "quality_skipped"
    assert Path("out/heads.csv").exists() and not Path("out/quality.csv").exists()
    assert where in call("run", path, "--quality", "file", status=2).stderr
    (warning,) = json.loads(call("check", path, "--json").stdout)["files"][0]["warnings"]
    assert warning["code"] == "quality_fault"


def test_a_fault_in_the_option_does_not_stop_another_analysis(inp):
    assert follow(inp(TOWN, "[OPTIONS]|QUALITY TRACE Z"), "age").quality.max() > 0


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("[REACTIONS]|BULK Z -1", "row_ignored"),
        ("[REACTIONS]|WALL PU -1", "row_ignored"),
        ("[QUALITY]|X Z 1", "row_ignored"),
        ("[MIXING]|A FIFO", "row_ignored"),
        ("[MIXING]|T 2COMP 40", "row_ignored"),
        ("[SOURCES]|B CONCEN 1", "source_without_inflow"),
        ("[SOURCES]|C MASS 1", "row_replaces"),
        ("[SOURCES]|R CONCEN 1 OFF|[PATTERNS]|OFF 1 0", "source_at_reservoir"),
    ],
)
def test_what_has_no_effect_is_named(inp, call, rows, code):
    simulator = nshyd.Simulator(nshyd.read(path := inp(CHLORINATED_TOWN, rows)))
    (warning,) = simulator.run(quality=True).warnings
    assert warning.code == code and not simulator.run().warnings
    with pytest.warns(UserWarning, match=re.escape(warning.message)):
        simulator.run_batch(nshyd.Scenarios(demand_factors=[[1]]), keep="quality")
    assert warning.message in call("batch", path, "--quality", "file").stderr


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ("agee", "did you mean age"),
        ("chlorine", "did you mean chemical"),
        ("trace", "trace:NODE"),
        ("trace:r", "no node 'r'"),
        ("inflow:R", "no junction 'R'"),
        (3, "must be True"),
    ],
)
def test_an_unknown_analysis_is_refused(inp, asked, words):
    with pytest.raises(InputError, match=words):
        follow(inp(CHLORINATED_TOWN), asked)


def test_an_id_may_have_a_comma(inp):
    results = follow(inp(TOWN, "[JUNCTIONS]|X,1 0 1|[PIPES]|AX A X,1 9 99 99"), "trace:X,1,age")
    assert list(results.analyses) == ["trace:X,1", "age"]


def test_growth_without_a_limit_is_named(inp):
    results = follow(inp(CHLORINATED_TOWN, "[REACTIONS]|ORDER BULK 2|GLOBAL BULK 90"))
    assert [warning.code for warning in results.warnings] == ["quality_runs_away"]
