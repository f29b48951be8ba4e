import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import NET3, RESTLESS, TOWN, VILLAGE, column, files_in, rows_in, summary_in
from numpy.testing import assert_allclose, assert_array_equal

import nshyd
from nshyd.output.tables.reading import read_rows
from nshyd.studies.batch import percentiles
from nshyd.studies.batch.sampling import Samples


def grid(path, first=1):
    return np.array(list(read_rows(Path(path)))[1:], dtype=float)[:, first:]


def test_samples_give_what_python_gives_for_their_factors(call, monkeypatch):
    monkeypatch.setattr(percentiles, "_VALUES_AT_ONCE", 250)  # as if the batch were too large for memory
    keep = "min_pressures,demand_factors,roughness_factors"
    call(
        "batch",
        VILLAGE,
        "--samples",
        50,
        "--roughness-cv",
        0.1,
        "--keep",
        keep,
        "--nodes",
        "Mill,Farm",
        "--out",
        "out",
    )
    factors = {name: grid(f"out/{name}.csv") for name in keep.split(",")[1:]}
    batch = nshyd.Simulator(nshyd.read(VILLAGE)).run_batch(
        nshyd.Scenarios(**factors), keep=("min_pressures", "pressures"), nodes=("Mill", "Farm")
    )
    assert_array_equal(grid("out/min_pressures.csv"), batch.min_pressures)
    assert_array_equal(grid("out/pressures.csv", 2), batch.pressures.reshape(-1, 2))
    rows = rows_in("out/scenarios.csv")
    assert_array_equal(column(rows, "lowest_pressure"), batch.min_pressures[:, :-1].min(axis=1))
    assert {row["lowest_junction"] for row in rows} == {"Farm"}
    assert summary_in("out")["lowest_pressure"]["scenario"] == column(rows, "lowest_pressure").argmin()
    for table, values in (("percentiles", batch.min_pressures), ("pressure_percentiles", batch.pressures)):
        for name, level in zip(percentiles.NAMES, percentiles.LEVELS, strict=True):
            found = column(rows_in(f"out/{table}.csv"), name)
            assert_allclose(found, np.percentile(values, level, axis=0).ravel(), rtol=1e-13)


def test_a_sample_depends_on_its_seed_and_index_alone(call):
    for out, words in {
        "a": (30, "--workers", 1),
        "b": (1100, "--workers", 3),
        "c": (30, "--seed", 1),
    }.items():
        call("batch", VILLAGE, "--out", out, "--samples", *words)
    assert rows_in("a/scenarios.csv") == rows_in("b/scenarios.csv")[:30]
    assert len({row["lowest_pressure"] for out in "bc" for row in rows_in(f"{out}/scenarios.csv")}) == 1130


def test_factors_have_the_mean_and_spread_asked_for():
    changes = Samples(20_000, 5, 0.3, 0.1).drawn(nshyd.read(VILLAGE))
    factors = np.hstack([changes.factors("demand_factors", 11), changes.factors("roughness_factors", 14)])
    assert_allclose(factors.mean(axis=0), 1, atol=0.01)
    assert_allclose(factors.std(axis=0), [0.3] * 11 + [0.1] * 14, rtol=0.03)
    assert_allclose(np.corrcoef(np.hstack([factors[1:], factors[:-1]]).T), np.eye(50), atol=0.04)


@pytest.mark.parametrize(
    "text",
    [
        b"scenario,demand_factor,demand_factor:H40,roughness_factor,"
        b"diameter:Trunk,head:Works,setting:Duty,closed\n"
        b"usual\n=odd,1.1,2,0.9,350.5,21.5,0.95,P10 Assist\n",
        "Summer cases\r\n\r\nName;Demand factor;Demand multiplier: h40;ROUGHNESS-FACTOR;"
        "Diameter:Trunk;Head:Works;Speed:Duty;"
        "Closed links;Notes\r\nusual;;;;;;;;as it is\r\n# a comment\r\n"
        "'=odd;110%;2;0,9;350,5;21,5;0,95;P10, Assist;hot\r\n;;;\r\n".encode("utf-16"),
    ],
    ids=["plain", "spreadsheet"],
)
def test_a_table_gives_what_python_gives(call, text):
    Path("cases.csv").write_bytes(text)
    call(
        "batch",
        TOWN,
        "--scenarios",
        "cases.csv",
        "--keep",
        "min_pressures",
        "--duration",
        "6h",
        "--out",
        "out",
    )
    network = nshyd.read(TOWN)
    factors = np.full((1, network.junction_count), 1.1)
    factors[0, network.junction_ids.index("H40")] *= 2
    scenarios = nshyd.Scenarios(
        demand_factors=factors,
        roughness_factors=[[0.9]],
        diameters={"Trunk": [350.5]},
        reservoir_heads={"Works": [21.5]},
        settings={"Duty": [0.95]},
        closed_links=[["P10", "Assist"]],
    )
    simulator, found = nshyd.Simulator(network), grid("out/min_pressures.csv")
    assert_allclose(found[0], simulator.run(6 * 3600).pressures.min(axis=0), atol=1e-4)
    assert_array_equal(found[1], simulator.run_batch(scenarios, duration=6 * 3600).min_pressures[0])
    assert [row["name"] for row in rows_in("out/scenarios.csv")] == ["usual", "'=odd"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "no row of headings"),
        ("demand_factor\n", "has no scenarios"),
        ("scenario\nfirst", "no column changes anything"),
        ("demand_factor,roughness\n1,120", "cases.csv:1: column roughness is not understood"),
        ("demand_factor,shut\n1,P1", "column shut is not understood"),
        ("demand_factor,Demand factor\n1,1", "repeats an earlier one"),
        ("demand_factor:Form\n1", "no junction Form; did you mean Farm?"),
        ("diameter\n100", "write diameter:ID"),
        ("scenario,demand factor (%)\na,110", "put % in each cell"),
        ("diameter:P1\n85%", "in the file's units, not 85%"),
        ("head:Farm\n100", "only for reservoirs"),
        ("demand_factor\n1\nNaN", "cases.csv:3: demand_factor must be a finite number"),
        ("diameter:P1\n0", "cases.csv:2: diameter:P1 must be positive"),
        ("closed\nP1 P77", "cases.csv:2: no link P77"),
    ],
)
def test_a_bad_table_is_refused_and_leaves_nothing(call, text, message):
    Path("cases.csv").write_text(text)
    assert message in call("batch", VILLAGE, "--scenarios", "cases.csv", "--out", "out", status=2).output
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "words",
    [
        "--seed 3",
        "--samples 2 --scenarios a.csv",
        "--shard 0/2",
        "--shard 3/2",
        "--keep all",
        "--out -",
        "--nodes X",
    ],
)
def test_bad_usage(call, words):
    assert "Error" in call("batch", VILLAGE, *words.split(), status=2).output
    assert not list(Path().iterdir())


@pytest.mark.parametrize("table_format", ["csv", "json", "parquet"])
def test_a_failure_has_a_reason_and_is_left_out_of_percentiles(call, inp, table_format):
    Path("cases.csv").write_text("demand_factor,closed\n1\n10\n2\n1,P X\n")
    words = ("--scenarios", "cases.csv", "--format", table_format, "--keep", "pump_energy", "--out", "out")
    output = call("batch", inp(*RESTLESS), *words, status=1).output
    assert "scenario 1 did not converge" in output and "(cut_off) in 1 row;" in output
    names, *rows = read_rows(Path(f"out/scenarios.{table_format}"))
    rows = [dict(zip(names, row, strict=True)) for row in rows]
    assert [bool(row["reason"]) for row in rows] == [False, True, False, False]
    assert float(rows[3]["unmet_demand"]) == pytest.approx(2) and float(rows[3]["junctions_cut_off"]) == 1
    spread = dict(zip(*list(read_rows(Path(f"out/percentiles.{table_format}")))[:2], strict=True))
    # Being cut off ranks below any pressure.
    assert (spread["p25"], spread["p50"], spread["max"]) == (
        None,
        rows[2]["lowest_pressure"],
        rows[0]["lowest_pressure"],
    )
    assert int(spread["scenarios_cut_off"]) == 1
    assert summary_in("out")["converged"] is False


def test_a_network_without_junctions(call, inp):
    path = inp("[RESERVOIRS]|R 50|S 40|[PIPES]|P R S 500 100 100|[COORDINATES]|R 0 0|S 1 0")
    call(
        "batch", path, "--samples", 2, "--keep", "unmet_demand,demand_factors", "--links", "P", "--out", "out"
    )
    names = ("converged", "lowest_pressure", "lowest_junction")
    assert [[row[name] for name in names] for row in rows_in("out/scenarios.csv")] == [["true", "", ""]] * 2
    flow = 1000 * (10 * 100**1.852 * 0.1**4.871 / (10.667 * 500)) ** (1 / 1.852)
    assert_allclose(column(rows_in("out/flows.csv"), "P"), flow, rtol=1e-3)
    assert "no junctions" in call("plot", "out", status=2).output


@pytest.mark.parametrize("table_format", ["csv", "json", "parquet"])
def test_ids_do_not_clash_with_the_leading_columns(call, inp, table_format):
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|scenario 10 0|time_s 20 0",
        "[PIPES]|P R scenario 1 100 100|Q R time_s 1 100 100",
    )
    call("batch", path, "--nodes", "scenario,time_s", "--format", table_format, "--out", "out")
    table = Path(f"out/pressures.{table_format}")
    if table_format == "json":
        frame = pd.DataFrame(**json.loads(table.read_text()))
    else:
        frame = getattr(pd, f"read_{table_format}")(table)
    assert frame.iloc[0].to_dict() == pytest.approx(
        {"scenario": 0, "time_s": 0, "'scenario": 40, "'time_s": 30}
    )
    assert list(next(read_rows(table))) == ["scenario", "time_s"] * 2


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_because_it_cannot_be_read_again(call):
    os.mkfifo("cases")
    assert "cases: this is a pipe" in call("batch", VILLAGE, "--scenarios", "cases", status=2).output


def test_many_files_go_on_past_one_that_is_bad(call):
    Path("bad.inp").write_text("[PIPES]\nP A B 1 1 1\n")
    call("batch", VILLAGE, "bad.inp", NET3, "--samples", 3, status=2)
    call("batch", NET3, "--samples", 3, "--out", "alone")
    rows = rows_in("batch/scenarios.csv")
    assert [Path(row["file"]).stem for row in rows] == ["village"] * 3 + ["bad"] + ["Net3"] * 3
    assert [row["pressure_unit"] for row in rows] == ["m"] * 3 + [""] + ["psi"] * 3
    assert "bad.inp" in rows[3]["reason"]
    assert_array_equal(
        column(rows[4:], "lowest_pressure"), column(rows_in("alone/scenarios.csv"), "lowest_pressure")
    )


def test_a_foreign_file_is_never_overwritten(call):
    Path("out").mkdir()
    Path("out/scenarios.csv").write_bytes(b"demand_factor\n1\n")
    assert (
        "in the way"
        in call("batch", VILLAGE, "--scenarios", "out/scenarios.csv", "--out", "out", status=2).output
    )
    assert files_in("out") == {"scenarios.csv": b"demand_factor\n1\n"}


@pytest.mark.parametrize(
    ("words", "pictures"),
    [
        (
            "batch --samples 20 --nodes Farm --links P1 --format parquet",
            {"bands", "map", "pressures", "flows"},
        ),
        ("criticality --format json", {"map", "ranking"}),
        ("fireflow --flow 20", {"map", "ranking", "pass_or_fail"}),
    ],
)
def test_pictures(call, words, pictures):
    call(*words.split(), VILLAGE, "--out", "out")
    call("plot", "out", "--image-format", "svg")
    assert {path.stem for path in Path("out").glob("*.svg")} == pictures
    assert "Spring" in Path("out/map.svg").read_text()


def test_the_headline_is_a_customers_pressure(call, inp, save):
    """So little flows that each pressure is the head less the elevation."""
    model = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|Suction 49 0|Plot 30 0|Home 10 0.001",
        "[PIPES]|a R Suction 1 300 99|b R Plot 1 300 99|c R Home 1 300 99",
    )
    screen = call("batch", model, "--samples", 2, "--out", "a").stdout
    assert "Lowest pressure: 40.00 m at Home" in screen
    assert summary_in("a")["lowest_pressure"]["node"] == "Suction"
    rows = rows_in("a/scenarios.csv")
    assert {(row["lowest_junction"], row["lowest_customer"]) for row in rows} == {("Suction", "Home")}
    assert_allclose(column(rows, "lowest_customer_pressure"), 40, atol=1e-4)
    screen = call("batch", model, "--scenarios", save("demand:Plot\n0.001\n", "t.csv"), "--out", "b").stdout
    assert "Lowest pressure: 20.00 m at Plot" in screen
