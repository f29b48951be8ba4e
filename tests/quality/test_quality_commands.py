"""Water quality in results folders, on the screen and in pictures."""

import json
from pathlib import Path

import pandas as pd
import pytest
from models import TOWN
from numpy.testing import assert_allclose
from water_quality import CHLORINATED_TOWN, follow

from nshyd.results.quality import table_endings

PLACES = "[COORDINATES]|R 0 0|A 1 0|B 2 1|C 2 0|D 3 0|E 4 0|T 2 2"


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


def table(path):
    return pd.read_csv(path, index_col="time_s")


def tables_in(folder):
    return sorted(path.stem for path in Path(folder).glob("*quality*"))


def test_a_run_follows_the_file(inp, call):
    path = inp(CHLORINATED_TOWN, "[TIMES]|DURATION 48")
    shown, results = call("run", path, "--out", "out").output, follow(path)
    assert_allclose(table("out/quality.csv"), results.quality)
    assert_allclose(table("out/link_quality.csv"), results.link_quality)
    found, last_day = summary("out")["quality"]["chemical"], results.quality[24:, :5]
    assert found["mass_balance"] == results.analyses["chemical"].mass_balance
    assert (found["mass_unit"], found["from_s"]) == ("mg", 86400)
    extremes = found["lowest"]["value"], found["mean"], found["highest"]["value"]
    assert extremes == pytest.approx((last_day.min(), last_day.mean(), last_day.max()))
    assert f"{last_day.min():.4g} at {found['lowest']['node']}" in shown and "Chlorine, mg/L" in shown


def test_several_analyses_have_a_table_each_and_no_earlier_ones_stay(inp, call):
    path = inp(CHLORINATED_TOWN)
    call("run", path, "--out", "out", "--quality", "age,trace:R", "--quality", "chemical", "--nodes", "E")
    names = {"age": "age", "trace:R": "trace_R", "chemical": "chemical"}
    assert tables_in("out") == sorted(
        f"{kind}quality_{end}" for kind in ("", "link_") for end in names.values()
    )
    for name, end in names.items():
        assert summary("out")["quality"][name]["table"] == f"quality_{end}"
        assert_allclose(table(f"out/quality_{end}.csv")["E"], follow(path, name).quality[:, 4])
    call("run", path, "--out", "out", "--quality", "none")
    assert tables_in("out") == [] and summary("out")["quality"] == {}


def test_names_of_tables_suit_any_file_system():
    endings = table_endings(["trace:a/b", "trace:A:B", "trace:é"], True)
    assert list(endings.values()) == ["_trace_a_b", "_trace_A_B-2", "_trace__"]


def test_other_formats(inp, call):
    path = inp(CHLORINATED_TOWN)
    exact = follow(path).quality
    call("run", path, "--out", "long", "--format", "parquet", "--layout", "long", "--tables", "quality")
    assert_allclose(pd.read_parquet("long/quality.parquet")["value"], exact.ravel())
    assert tables_in("long") == ["quality"]
    assert_allclose(
        pd.DataFrame(json.loads(call("run", path, "--out", "-").stdout)["quality"]["data"]).iloc[:, 1:], exact
    )


def test_what_is_not_run_is_said(inp, call):
    assert "asks for no water-quality analysis" in call("run", inp(TOWN), "--quality", "file").stderr
    assert "the duration is 0" in call("run", inp(CHLORINATED_TOWN), "--duration", "0").stderr


def test_pictures(inp, call):
    call("run", inp(CHLORINATED_TOWN, PLACES), "--out", "out", "--quality", "age,chemical")
    call("plot", "out")
    drawn = {path.stem for path in Path("out").glob("quality*.png")}
    assert drawn == {f"quality_{name}{kind}" for name in ("age", "chemical") for kind in ("", "_map")}


def test_a_table_of_rates(inp, call, save):
    rows = "name,bulk_rate,bulk_rate:AB,wall_rate,source_strength:C\n"
    rows += ",1/day,per day,m/d,mg/L\nsame,,,,\nwarm,-2,-7,-1,0.9\n"
    path = inp(CHLORINATED_TOWN)
    shown = call(
        *("batch", path, "--scenarios", save(rows, "rates.csv"), "--out", "out"),
        *("--keep", "min_quality", "--nodes", "E"),
    ).output
    edits = "[REACTIONS]|GLOBAL BULK -2|BULK AB -7|GLOBAL WALL -1|[SOURCES]|C FLOWPACED 0.9 DAY"
    exact = [follow(each).quality for each in (path, inp(CHLORINATED_TOWN, edits))]
    assert_allclose(pd.read_csv("out/quality.csv")["E"], [*exact[0][:, 4], *exact[1][:, 4]])
    assert_allclose(pd.read_csv("out/min_quality.csv").iloc[:, 1:], [each.min(axis=0) for each in exact])
    assert_allclose(
        pd.read_csv("out/scenarios.csv")["highest_quality"], [each[:, :5].max() for each in exact]
    )
    assert_allclose(pd.read_csv("out/quality_percentiles.csv")["p50"], (exact[0] + exact[1])[:, 4] / 2)
    assert f"highest: {exact[1][:, :5].max():.4g}" in shown
    call("plot", "out")
    assert Path("out/quality.png").exists()


def test_a_table_in_the_wrong_unit_or_without_a_chemical(inp, call, save):
    path, wrong = inp(CHLORINATED_TOWN), save("wall_rate\nft/day\n-1\n", "wrong.csv")
    assert (
        "must be in m/day" in call("batch", path, "--scenarios", wrong, "--quality", "file", status=2).stderr
    )
    assert (
        "add --quality chemical"
        in call("batch", path, "--scenarios", save("wall_rate\n-1\n", "a.csv")).stderr
    )


def test_shards_of_a_leaky_batch_join_up(inp, call):
    words = ("batch", inp(TOWN), "--samples", 20, "--leaks", 1, "--quality", "age", "--nodes", "B,E")
    call(*words, "--out", "whole")
    for shard in ("1/2", "2/2"):
        call(*words, "--out", "parts", "--shard", shard)
    call(*words, "--out", "parts", "--resume")
    assert Path("parts/quality.csv").read_text() == Path("whole/quality.csv").read_text()
    assert pd.read_csv("whole/quality.csv").columns.tolist() == ["scenario", "time_s", "B", "E"]


def test_a_batch_can_leave_the_start_out(inp, call):
    path = inp(CHLORINATED_TOWN)
    assert "--quality-from" in call("batch", path, "--quality", "file", "--out", "all").stderr
    assert not call("batch", path, "--quality", "file", "--quality-from", "12h", "--out", "late").stderr
    lowest = [pd.read_csv(f"{out}/scenarios.csv")["lowest_quality"][0] for out in ("all", "late")]
    assert lowest == pytest.approx([0, follow(path).quality[12:, :5].min()])


def test_options_that_contradict_each_other(inp, call):
    assert (
        "cannot go with"
        in call("run", inp(TOWN), "--quality", "none", "--tables", "quality", status=2).stderr
    )
    assert "needs --quality" in call("batch", inp(TOWN), "--quality-from", "1h", status=2).stderr
