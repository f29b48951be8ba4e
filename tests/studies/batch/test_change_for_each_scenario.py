"""Batches whose scenarios have networks of their own."""

from pathlib import Path

import numpy as np
import pytest
from batch_support import column, rows_in, summary_in
from numpy.testing import assert_allclose

import nshyd
from nshyd.output.store.outline import Outline

NET = "data/village.inp"
FILES = {
    "main.inp": "[PIPES]\nBypass Mill Farm 500 150 130",
    "new estate.inp": "[JUNCTIONS]\nEstate 9 2\n[PIPES]\nFeed Mill Estate 90 80 130\n"
    "[COORDINATES]\nEstate 5 5",
    "shut.inp": "[STATUS]\nFeed Closed",
    "short.inp": "[TIMES]\nDuration 2",
}
TABLE = """scenario,change,demand_factor,diameter:Bypass
,file,-,mm
now,,,
main,main.inp,1.2,
grown,-,1.2,
both,main.inp; new estate.inp,,100
wide,main.inp,1.2,250
shut,new estate.inp + shut.inp,,
"""
KEPT = "--nodes Estate,Farm --links Bypass --keep min_pressures,max_velocities,demand_factors"


@pytest.fixture(autouse=True)
def plans(here):
    Path("plans").mkdir()
    for name, text in (FILES | {"cases.csv": TABLE}).items():
        Path("plans", name).write_text(text)


def alone(*changes, factor=1.0, **scenario):
    network = nshyd.read(NET, changes=[f"plans/{name}.inp" for name in changes], demand_factor=factor)
    return nshyd.Simulator(network).run(scenario=nshyd.Scenarios(**scenario) if scenario else None)


def test_each_scenario_is_its_own_run(command):
    command(f"batch {NET} --scenarios plans/cases.csv {KEPT} --out out")
    runs = [
        alone(),
        alone("main", factor=1.2),
        alone(factor=1.2),
        alone("main", "new estate", diameters={"Bypass": [100]}),
        alone("main", factor=1.2, diameters={"Bypass": [250]}),
        alone("new estate", "shut"),
    ]
    for table, ids in (("pressures", "node_ids"), ("flows", "link_ids")):
        rows = rows_in(f"out/{table}.csv")
        for name in set(rows[0]) - {"scenario", "time_s"}:
            expected = [
                getattr(run, table)[:, getattr(run, ids).index(name)]
                if name in getattr(run, ids)
                else run.times * np.nan
                for run in runs
            ]
            assert_allclose(column(rows, name), np.concatenate(expected), atol=1e-4)
    scenarios = rows_in("out/scenarios.csv")
    assert [row["name"] for row in scenarios] == ["now", "main", "grown", "both", "wide", "shut"]
    assert column(scenarios, "junctions_cut_off").tolist() == [0, 0, 0, 0, 0, 1]
    assert Path(scenarios[1]["change"]) == Path("plans/main.inp")
    estate = next(row for row in rows_in("out/percentiles.csv") if row["node"] == "Estate")
    assert (estate["scenarios_cut_off"], estate["scenarios_absent"], estate["min"]) == ("1", "4", "")
    assert estate["max"] == rows_in("out/min_pressures.csv")[3]["Estate"]
    flows = column(rows_in("out/flows.csv"), "Bypass").reshape(6, -1)
    assert_allclose(column(rows_in("out/flow_percentiles.csv"), "p25"), np.nanpercentile(flows, 25, axis=0))
    outline = Outline.load(Path("out"))
    assert outline.node_ids[outline.end[outline.link_ids.index("Feed")]] == "Estate"


@pytest.mark.parametrize(
    "words",
    [
        f"{NET} --each-change plans/main.inp 'plans/new estate.inp'",
        f"--each-change plans/main.inp 'plans/new estate.inp' {NET}",
        f"--each-change=plans/main.inp --each-change 'plans/new estate.inp' {NET}",
        f"{NET} --each-change plans/main.inp {NET} 'plans/new estate.inp' plans/main.inp",
    ],
)
def test_change_files_need_no_table(words, command):
    screen = command(f"batch {words} --demand-factor 1.1 --out out").stdout
    rows = rows_in("out/scenarios.csv")
    assert [row["name"] for row in rows] == ["unchanged", "main", "new estate"] and "new estate" in screen
    runs = alone(factor=1.1), alone("main", factor=1.1), alone("new estate", factor=1.1)
    assert_allclose(column(rows, "lowest_pressure"), [run.pressures[:, :-1].min() for run in runs], atol=1e-4)


@pytest.mark.parametrize("source", ["--scenarios plans/cases.csv", "--each-change plans/main.inp"])
def test_shards_give_the_same_tables(source, command):
    job = f"batch {NET} {source} --nodes Farm --quality age"
    command(f"{job} --out whole")
    command(f"{job} --out parts --shard 2/2")
    Path("plans/main.inp").write_text(FILES["main.inp"] + "\n; edited")
    assert "scenario_changes" in command(f"{job} --out parts --resume", 2).stderr
    Path("plans/main.inp").write_text(FILES["main.inp"])
    command(f"{job} --out parts --resume")
    for path in Path("whole").glob("*.csv"):
        assert path.read_bytes() == Path("parts", path.name).read_bytes()
    assert "complete already" in command(f"{job} --out parts --resume").stdout


def test_several_networks(command):
    command(f"batch {NET} data/town.inp --each-change plans/main.inp --duration 0 --out out", 2)
    rows = rows_in("out/scenarios.csv")
    assert [(row["name"], row["converged"]) for row in rows] == [
        ("unchanged", "true"),
        ("main", "true"),
        ("", "false"),
    ]
    assert "main.inp:2" in rows[2]["reason"]


@pytest.mark.parametrize("table_format", ["csv", "json", "parquet"])
def test_leaks_and_quality_where_a_network_lacks_the_chosen_nodes(table_format, command):
    if table_format == "parquet":
        pytest.importorskip("pyarrow")
    Path("t.csv").write_text("change,leak,leak_coefficient\n,Mill,0.1\nplans/new estate.inp,Estate,0.2\n")
    command(f"batch {NET} --scenarios t.csv --nodes Estate --quality age --format {table_format} --out out")
    assert summary_in("out")["counts"]["with_leaks"] == 2
    assert "quality.png" in command("plot out").stdout


@pytest.mark.parametrize(
    ("table", "more", "words"),
    [
        (
            "change|main.inp|mian.inp",
            "",
            "t.csv:3: change plans/mian.inp: no such file; did you mean main.inp",
        ),
        ("change,diameter:Bypass|main.inp,99|,99", "", "t.csv:3: no link Bypass"),
        ("change|main.inp|shut.inp", "", "shut.inp:2: no link Feed"),
        ("change|main.inp", "--nodes Estate", "there is no node Estate"),
        ("change|main.inp|short.inp", "--nodes Farm", "short.inp: this scenario's report times"),
        ("change|main.inp", "--save-inp s.inp", "one model"),
        ("change|main.inp", "--each-change plans/main.inp", "cannot go with"),
    ],
)
def test_errors_come_before_any_work(table, more, words, command):
    Path("plans/t.csv").write_text(table.replace("|", "\n"))
    said = command(f"batch {NET} --scenarios plans/t.csv {more} --out out", 2).stderr
    assert words in said.replace("\\", "/") and not Path("out").exists()


def test_a_column_of_sentences_is_still_a_remark(command):
    Path("t.csv").write_text("scenario,demand_factor,change\na,1,none\nb,2,twice as much is drawn\n")
    assert "column change is ignored" in command(f"batch {NET} --scenarios t.csv").stderr


def test_named_scenarios_are_drawn_by_name(command):
    command(f"batch {NET} --scenarios plans/cases.csv --nodes Estate,Farm --out out")
    command("plot out --image-format svg")
    for name in ("bands", "pressures"):
        picture = Path(f"out/{name}.svg").read_text()
        assert "grown" in picture and "median" not in picture
    assert "shut (1 cut off)" in Path("out/bands.svg").read_text()


def test_too_many_names_are_drawn_as_percentiles(command):
    Path("t.csv").write_text("scenario,demand_factor\n" + "".join(f"y{n},{1 + n / 99}\n" for n in range(15)))
    command(f"batch {NET} --scenarios t.csv --out out")
    assert "percentiles are drawn" in command("plot out --image-format svg").stderr
    assert "median" in Path("out/bands.svg").read_text()
