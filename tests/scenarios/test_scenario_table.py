"""A scenario table passes over nothing in silence."""

import warnings
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import pytest
from batch_support import NET3, TOWN, VILLAGE, closed_in, rows_in, summary_in
from specimens import loop, problems

import nshyd
from nshyd.scenarios.table import read_rows


@pytest.fixture
def table(save):
    def read(text, network=VILLAGE):
        return read_rows(str(save(text.replace("|", "\n"), "cases.csv")), nshyd.read(network))[:3]

    return read


def with_column(heading, cell):
    return f'scenario,demand_factor,{heading}|usual,1.0,|other,1.5,"{cell}"'


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("shut", cell) for cell in ("P3 P4", "P3", "p3;p4", "the east main")),
        *(("dicht", cell) for cell in ("P3, P4", "P3 and P4", "P3-P5", "P33 P44", "P3 P4 (temporary)")),
        *(("extra", cell) for cell in ("Farm", "Farm Mill", "milking", "close P3", "P3=closed", "Farm x2")),
        *(("extra", cell) for cell in ("1.2", "+10%", "x1.5", "250 mm", "06:00", "closed", "demand 120%")),
        *((heading, "yes") for heading in ("P3", "Farm", "homes", "P3 out", "Spring_dry", "extra:X", "skip")),
        *((heading, "high") for heading in ("demand", "Demnad", "demand_facter", "LeakRate", "fire flow")),
        ("pattern", "summer"),
        ("leak_flow", "2"),
        ("leak_start (h)", "6"),
        ("action", "close P3 for the night"),
        ("junction name", "Farm"),
        ("increased by", "10"),
        ("reference", "P3 P4"),
    ],
)
def test_a_column_that_could_be_a_change_is_refused(heading, cell, table):
    (problem,) = problems(table, with_column(heading, cell))
    assert problem.file.endswith("cases.csv") and problem.line == 1
    assert f"column {heading} is not understood" in problem.cause and f"note:{heading}" in problem.fix
    (note,) = table(with_column(f"note:{heading}", cell))[2]
    assert note.code == "column_ignored"


def test_the_error_shows_the_cell_and_the_likely_heading(table):
    (problem,) = problems(table, with_column("shut", "P3 P4"))
    assert "P3 P4 on line 3 names links" in problem.cause and "call it closed" in problem.fix


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Notes", cell) for cell in ("P3 burst in 2019", "2 pumps on", "P3", "12")),
        ("Description", "Close P3"),
        ("Demand comments", "high"),
        ("Author", "Green"),
        ("Checked by", "J. Smith"),
        ("Date", "2024-01-31"),
        ("When", "31/01/2024 10:00"),
        ("Revision", "3"),
        ("#", "2"),
        ("Status", "draft"),
        ("Colour", "green"),
        ("Season", "summer"),
        ("Approved", "yes"),
        ("Background", "2 bursts on P3 last winter"),
        ("Expected pressure", "should be much as usual"),
        ("shut", ""),
        # The first release had no such columns, and took these for remarks.
        ("leak", "none"),
        ("Leak area", "north of the old mill"),
        ("Outage", "planned for the coming spring"),
        ("Schedule", "weekly"),
        ("pattern:name", "summer"),
    ],
)
def test_a_remark_is_named_as_ignored(heading, cell, table):
    changes, names, (note,) = table(with_column(heading, cell))
    assert (note.code, note.line) == ("column_ignored", 1) and heading in note.cause
    assert names == ["usual", "other"] and changes.factors("demand_factors", 11)[:, 0].tolist() == [1, 1.5]


def test_where_ids_are_numbers(table):
    assert "names links" in problems(table, with_column("extra", "20 40"), NET3)[0].cause
    for heading, cell in (("Row", "20"), ("Stage 10", "phase 20"), ("When", "20/10/20")):
        assert table(with_column(heading, cell), NET3)[2][0].code == "column_ignored"


def test_a_first_column_without_a_heading(table):
    assert not table(",demand_factor|0,1|1,2")[2]
    assert "column 1 (no heading) is ignored" in table(",demand_factor|low,1|high,2")[2][0].cause


def test_a_decimal_comma_is_not_lost_in_the_remarks(table):
    assert "1,5 may be one number" in problems(table, "demand_factor,Notes|1,5")[0].cause


@pytest.mark.parametrize(
    "units", [",-,mm,m,", "Units,[-],[mm],m AOD,IDs", "name,factor,(MM),metres,link IDs", ",-,-,-,-", ",,mm"]
)
def test_a_row_of_units(units, table):
    changes, names, _ = table(
        f"scenario,demand_factor,diameter:P1,head:Spring,closed|{units}|a,1.5,250,90,P3"
    )
    assert names == ["a"] and closed_in(changes) == [[2]]
    assert changes.rows().tolist() == [[1.5, 250, 90]]


def test_factors_in_percent(table):
    assert table("demand_factor|%|150|80%")[0].factors("demand_factors", 11)[:, 0].tolist() == [1.5, 0.8]


@pytest.mark.parametrize(
    ("network", "heading", "right", "wrong", "value"),
    [
        (VILLAGE, "diameter:P1", "mm", "in", 200),
        (VILLAGE, "diameter:P1", "mm", "m", 200),
        (VILLAGE, "head:Spring", "m", "ft", 90),
        (VILLAGE, "demand_factor:Farm", "×", "L/s", 2),
        (NET3, "diameter:20", "inches", "mm", 12),
        (NET3, "tank_level:1", "feet", "%", 10),
        (TOWN, "setting:Duty", "relative", "rpm", 1),
        (TOWN, "control_level:1", "m", "ft", 2),
        (VILLAGE, "demand:Farm", "L/s", "m3/h", 2),
        (loop("[VALVES]|V J-1 J-2 100 PRV 30|[OPTIONS]|Pressure kPa"), "setting:V", "kPa", "m", 30),
        (loop("[VALVES]|V J-1 J-2 100 FCV 30"), "setting:V", "l/s", "m3/h", 30),
    ],
)
def test_a_unit_must_be_the_networks(network, heading, right, wrong, value, table, save):
    network = save(network) if isinstance(network, str) else network
    plain, stated = (table(f"{heading}|{unit}|{value}", network)[0] for unit in ("", right))
    assert stated.rows().ravel().tolist() == plain.rows().ravel().tolist() == [value]
    (problem,) = problems(table, f"{heading}|{wrong}|{value}", network)
    assert problem.line == 2 and f"{heading} is given as {wrong}" in problem.cause


def test_a_first_scenario_is_not_taken_for_units(table, save):
    assert table("scenario,demand_factor|m,|h,2")[1] == ["m", "h"]
    assert closed_in(table("closed|X|P3", save(loop().replace("P4", "X")))[0]) == [[3], [2]]
    assert "no link S" in problems(table, "scenario,closed|a,S|b,P3")[0].cause
    assert "not -" in problems(table, "scenario,demand_factor|usual,-|hot,2")[0].cause
    assert [note.code for note in table("demand_factor|-|2")[2]] == ["units_row"]


@pytest.mark.parametrize(
    "label", ["Total", "TOTALS:", "Sum", "Grand total", "Sub-total", "Average", "Mean (all)"]
)
def test_a_last_row_of_totals_is_warned_of(label, table):
    changes, _, (note,) = table(f"scenario,demand_factor|a,1|b,2|{label},3")
    assert changes.size == 3 and (note.code, note.line) == ("totals_row", 4) and label in note.cause
    changes, _, (note,) = table(f"demand_factor,diameter:P1|1,100|{label},100")
    assert changes.size == 1 and "left out" in note.cause


@pytest.mark.parametrize(
    "rows", ["average,1|peak,2", "a,1|Average day,2", "a,1|total outage,2", "min,1|max,2"]
)
def test_names_that_are_no_totals(rows, table):
    assert not table(f"scenario,demand_factor|{rows}")[2]


def test_a_factor_on_no_demand(table, save):
    (note,) = table("demand_factor,demand_factor:Gate,demand_factor:Farm|2,2,2")[2]
    assert note.code == "factor_without_demand" and "junction Gate has no demand" in note.cause
    assert not table("demand_factor,demand_factor:Gate|2,|2,1")[2]
    idle = save(loop("[DEMANDS]|J-1 5 Off|J-2 0|J-2 3|[PATTERNS]|Off 0 0"))
    assert "junction J-1 has" in table("demand_factor:J-1,demand_factor:J-2|2,2", idle)[2][0].cause
    dry = save(loop("[OPTIONS]|Demand Multiplier 0"))
    assert "no junction has a demand" in table("demand_factor|2", dry)[2][0].cause


def test_a_factor_on_no_demand_from_python():
    simulator = nshyd.Simulator(nshyd.read(VILLAGE))
    gate, live = nshyd.Scenarios(demand_factors={"Gate": [2], "Farm": [2]}), simulator.start(0)
    for use in (
        lambda: simulator.run_batch(gate, duration=0),
        lambda: simulator.run(0, scenario=gate),
        lambda: simulator.run(0, scenario=nshyd.Scenarios(demand_factors=[[2] + [1] * 10])),
        lambda: live.set(demand_factors={"Gate": 2}),
    ):
        with pytest.warns(UserWarning, match="junction Gate has no demand") as caught:
            use()
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        live.set(demand_factors={"Gate": 1, "Farm": 2})
        live.set(demand_factors=dict.fromkeys(simulator.network.junction_ids, 2))
        for factors in (np.full((2, 11), 1.5), [[1], [2]]):
            simulator.run_batch(nshyd.Scenarios(demand_factors=factors), duration=0)


def test_the_command_shows_each_note_once_and_stores_it(call):
    Path("cases.csv").write_text("scenario,demand_factor:Gate,Author\na,2,Ann\nTotal,2")
    codes = ["column_ignored", "totals_row", "factor_without_demand"]
    for out, files in (("one", [VILLAGE]), ("two", [VILLAGE, VILLAGE])):
        shown = call("batch", *files, "--scenarios", "cases.csv", "--out", out, "--quiet").stderr
        assert shown.count("Note: cases.csv:1: ") == 1 and shown.count("Warning: cases.csv:") == 2
    assert [note["code"] for note in summary_in("one")["input"]["notes"]] == codes
    assert [note["code"] for note in summary_in("two")["inputs"][1]["notes"]] == codes
    assert len(rows_in("one/scenarios.csv")) == 2


def test_a_damaged_table_is_read_or_refused(save):
    random, network, read = Random(0), nshyd.read(VILLAGE), 0
    clean = "```\nname,demand_factor,head:Spring,closed,x\n,%,m,IDs\na,110,90,P3,hot\nSum,1,2\n```\nBye"
    barred = clean.replace(",", "|").replace("x\n", "x\n-|-\n")
    for _ in range(600):
        text = list(random.choice([clean, barred]))
        for _ in range(2):
            text[random.randrange(len(text))] = random.choice([*"01,;:|`'\"-#( \n", "", "\n'\n"])
        with suppress(nshyd.InputError):
            read += bool(read_rows(str(save("".join(text), "cases.csv")), network))
    assert 0 < read < 600
