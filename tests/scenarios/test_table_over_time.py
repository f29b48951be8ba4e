"""A table's series, leaks and outages do what Python's do, or an edited file's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import DAY, NET3, TOWN, VILLAGE, closed_in
from numpy.testing import assert_allclose, assert_array_equal
from specimens import problems

import nshyd
from nshyd import Leak, Outage
from nshyd.scenarios.table import read_rows

HOUR = 3600
ROWS = [
    ({}, {"demand_factors": [[1]]}),
    (
        {"control_level:2": "3", "tank_level:Tower": "1"},
        {"control_levels": {2: [3]}, "tank_levels": {"Tower": [1]}},
    ),
    ({"demand:V56": "2.5", "demand_factor": "1.1"}, {"demands": {"V56": [[2.5]]}, "demand_factors": [[1.1]]}),
    ({"demand:V56": "1 0 3"}, {"demands": {"V56": [[1, 0, 3]]}}),
    (
        {"demand:V56": "1,5; 2", "pattern:works": "50%"},
        {"demands": {"V56": [[1.5, 2]]}, "patterns": {"works": [[0.5]]}},
    ),
    (
        {"pattern:works": "1, 2, 0.5", "speeds:Duty": "0.95"},
        {"patterns": {"works": [[1, 2, 0.5]]}, "settings": {"Duty": [0.95]}},
    ),
    ({"schedule:Duty": "1 1 0 0.9"}, {"speeds": {"Duty": [[1, 1, 0, 0.9]]}}),
    ({"schedule:Duty": "0.95"}, {"speeds": {"Duty": [[0.95]]}}),
    ({"leak": "V56", "leak_coefficient": "0.3"}, {"leaks": [[Leak("V56", 0.3)]]}),
    (
        {
            "leak": "v56, H40",
            "leak_area": "1e-4",
            "leak_start": "6:10",
            "leak_end": "1d",
            "leak_start:H40": "90 min",
        },
        {"leaks": [[Leak("V56", None, 22200, DAY, area=1e-4), Leak("H40", None, 5400, DAY, area=1e-4)]]},
    ),
    (
        {"leak": "V56", "leak_area": "1e-4", "leak_coefficient:H40": "0.2", "leak_end": "7200"},
        {"leaks": [[Leak("V56", end=7200, area=1e-4), Leak("H40", 0.2, end=7200)]]},
    ),
    (
        {"outage": "P10 Duty", "outage_start": "2h", "outage_end": "5h", "closed": "P20"},
        {"outages": [[Outage(["P10", "Duty"], 2 * HOUR, 5 * HOUR)]], "closed_links": [["P20"]]},
    ),
    ({"outage_start:Booster": "20h"}, {"outages": [[Outage("Booster", 20 * HOUR)]]}),
]


@pytest.fixture
def table(save):
    def read(text, network=TOWN):
        return read_rows(str(save(text.replace("|", "\n"), "cases.csv")), nshyd.read(network))[:3]

    return read


def test_each_row_gives_what_python_gives(call):
    pd.DataFrame([{"scenario": "a", **cells} for cells, _ in ROWS]).to_csv("cases.csv", index=False)
    words = ("--nodes", "V56,H40,C1", "--duration", "1d", "--out", "out")
    assert "cases.csv" not in call("batch", TOWN, "--scenarios", "cases.csv", *words).stderr
    found = pd.read_csv("out/pressures.csv", engine="pyarrow").groupby("scenario")
    simulator = nshyd.Simulator(nshyd.read(TOWN))
    for (_, rows), (cells, changes) in zip(found, ROWS, strict=True):
        batch = simulator.run_batch(
            nshyd.Scenarios(**changes), keep="pressures", nodes=["V56", "H40", "C1"], duration=DAY
        )
        assert_array_equal(rows.iloc[:, 2:], batch.pressures[0], err_msg=str(cells))
    assert len({rows.iloc[:, 2:].to_numpy().tobytes() for _, rows in found}) == len(ROWS)


def test_a_row_gives_what_an_edited_file_gives(call):
    Path("cases.csv").write_text("pattern:homes,demand:Farm,leak,leak_coefficient\n0.5 2 1,0.7,Mill,0.2")
    lines = [line for line in VILLAGE.read_text().splitlines() if not line.startswith("homes")]
    text = "\n".join(lines).replace("0.6     milking", "0.7")
    Path("edited.inp").write_text("[EMITTERS]\nMill 0.2\n[PATTERNS]\nhomes 0.5 2 1\n" + text)
    call("batch", VILLAGE, "--scenarios", "cases.csv", "--links", "P1", "--out", "out")
    flows = nshyd.Simulator(nshyd.read("edited.inp")).run().flows[:, 0]
    assert_allclose(pd.read_csv("out/flows.csv")["P1"], flows, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("control_level:7|1", 1, "no control 7; they count from 1"),
        ("control_level:5|1", 1, "only for controls on a tank's level"),
        ("schedule:P1|1 0", 1, "only for pumps"),
        ("pattern:hoems|1 2", 1, "no pattern hoems; did you mean homes?"),
        ("demand_factor,demand|1,2", 1, "did you mean demand:ID?"),
        ("scenario,leak:V56|a,2", 1, "or write leak_coefficient:V56 or leak_area:V56"),
        ("leak_area:Ridge|1e-4", 1, "no junction Ridge"),
        ("leak,leak_area,Leak area|V1,1e-4,1e-4", 1, "repeats an earlier one"),
        ("speeds:Duty|1 1 0", 2, "call the column schedule:ID"),
        ("schedule:Duty|1 -1", 2, "schedule:Duty must be zero or more, not -1"),
        ("pattern:homes|1 x 2", 2, "pattern:homes must be a finite number, not x"),
        ("demand:V1|1 200", 2, "write 1200 or 1; 200"),
        ("demand:V1|1 20%", 2, "in the file's units, not 20%"),
        ("leak|V1", 2, "the leak at V1 has no size"),
        ("leak,leak_area,leak_coefficient|V1,1e-4,1", 2, "the leak at V1 has two sizes"),
        ("leak,leak_area|V1,1e-4|V999,1e-4", 3, "no junction V999"),
        ("leak,leak_area|V1,-1", 2, "leak_area must be from 0 to"),
        ("leak,leak_area,leak_start|V1,1e-4,noon", 2, "leak_start: 'noon' is not a duration"),
        ("leak,leak_area,leak_start|V1,1e-4,-2h", 2, "not a duration"),
        ("outage,outage_start|P1,1e99", 2, "beyond the limit"),
        ("outage,outage_start,outage_end|P1,22:00,6:00", 2, "outage_end 6:00 is before outage_start 22:00"),
        ("leak,leak_area|,cm²|V1,2", 2, "given as cm², but it must be in m²"),
        ("leak,leak_coefficient|,gpm/psi^0.5|V1,2", 2, "must be in LPS/m^0.5"),
        ("outage,outage_start|,L/s|P1,2", 2, "outage_start is given as L/s"),
        ("outage,outage_start|,hh:mm|P1,2", 3, "must be written as hh:mm"),
    ],
)
def test_an_error_names_its_line_and_cause(text, line, message, table):
    (problem,) = problems(table, text)
    assert problem.line == line and message in str(problem)


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (
            "leak,leak_area,leak_start|V1,1e-4,3d|V2,1e-4,4d",
            "no_effect",
            "2: leak_start is after the run ends",
        ),
        ("outage,outage_start,outage_end|P1,1h,60min", "no_effect", "outage_end is also the start"),
        ("leak,leak_area,leak_start|V1,1e-4,1h|,,1h", "no_effect", "3: leak_start is for no leak"),
        ("leak,leak_area|,1e-4", "no_effect", "leak_area is for no leak"),
        ("leak,leak_area,leak_end:V2|V1,1e-4,1h", "no_effect", "leak_end:V2 is for no leak"),
        ("closed,outage_start|P1,1h", "no_effect", "outage_start is for no outage"),
        ("demand:V1,demand_factor:V1|1,|,2|1 2,2", "no_effect", "4: demand:V1 overrules demand_factor:V1"),
        ("schedule:Duty,setting:Duty|1 0,0.9", "no_effect", "schedule:Duty overrules setting:Duty"),
        ("schedule:Duty,control_level:3|1 0,5", "no_effect", "schedule:Duty overrules control_level:3"),
        ("outage,outage_start|P1,6", "doubtful_unit", "6 is in seconds; for hours, write 6h"),
        ("leak,leak_area|V1,5", "doubtful_unit", "wider than the pipes at V1"),
    ],
)
def test_what_is_hardly_meant_is_named_once(text, code, message, table):
    (note,) = table(text)[2]
    assert note.code == code and message in str(note)


def test_an_unused_pattern_is_named(table, save):
    network = save("[PATTERNS]\nspare 1\n" + VILLAGE.read_text())
    (note,) = table("pattern:spare,pattern:homes|1,2", network)[2]
    assert "nothing follows pattern spare" in note.cause
    assert not table("pattern:spare,pattern:homes|,2", network)[2]


@pytest.mark.parametrize(
    ("network", "size", "units", "cells"),
    [
        (TOWN, "area", ",m²,h", "V1,1e-4,1.5"),
        (TOWN, "area", "ID,sq m,", "V1,1e-4,5400"),
        (TOWN, "coefficient", "-,L/s/m^0.5,hh:mm", "V1,1e-4,1:30"),
        (NET3, "area", ",ft2,min", "15,1e-4,90"),
        (NET3, "coefficient", ",-,hours", "15,1e-4,90min"),
    ],
)
def test_units_of_sizes_and_times(network, size, units, cells, table):
    heading = f"leak,leak_{size},leak_start"
    stated, _, notes = table(f"{heading}|{units}|{cells}", network)
    plain = table(f"{heading}|{cells.rpartition(',')[0]},1.5h", network)[0]
    assert stated.size == 1 and not notes
    assert_array_equal(stated.spells.rows, plain.spells.rows)


@pytest.mark.parametrize(
    "text",
    [
        "scenario,closed|outage,P3",
        "scenario,outage|outage,P3",
        "Outages|by Ann|scenario,closed|leak,P3",
        "Scenarios|outage,outage_start,leak,leak_end|P3,1h",
    ],
)
def test_a_title_or_a_name_is_not_taken_for_the_header(text, table):
    changes, _, notes = table(text, VILLAGE)
    assert closed_in(changes) == [[2]] and not notes


def test_a_speed_with_grouped_digits_is_still_one_number(table):
    assert np.ravel(table("speeds:Duty|1 100")[0].rows()).tolist() == [1100]
