"""`nshyd diff`, against EPANET and on networks whose answers are plain."""

import json
from pathlib import Path

import pandas as pd
import pytest
from epanet import toolkit as en
from models import BRIEF_LOOP, TOWN
from numpy.testing import assert_allclose
from old_results import as_first_release
from oracle import node_values, project, solutions
from pandas.testing import assert_frame_equal

import nshyd
from nshyd.output.store.saved import SavedResults

PLACES = "[COORDINATES]|R 0 0|A 1 0|B 2 1|C 2 -1|D 3 -1|E 4 -1|T 3 2"
BASE = f"{TOWN}|{PLACES}|[ENERGY]|GLOBAL PRICE 0.2"
GROWTH = f"{BASE}|[OPTIONS]|DEMAND MULTIPLIER 1.6"


def street(head, *pieces):
    """So little flows that each pressure is the head less the elevation."""
    junctions = "[JUNCTIONS]|Hill 30 0.001|Vale 0 0.001|Bare 32 0"
    pipes = "[PIPES]|P1 R Vale 10 300 120|P2 Vale Hill 10 300 120|P3 Vale Bare 10 300 120"
    return "|".join([junctions, f"[RESERVOIRS]|R {head}", pipes, *pieces])


@pytest.fixture
def compare(call, inp):
    """Run two models with their options into a and b, compare them into out, and return the summary."""

    def run_both(before, after, first="", second="", flags="--no-plot"):
        call("run", inp(before), "--out", "a", *first.split())
        call("run", inp(after), "--out", "b", *second.split())
        call("diff", "a", "b", "--out", "out", *flags.split())
        return summary()

    return run_both


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def table(name, folder="out"):
    return pd.read_csv(Path(folder, f"{name}.csv"), index_col=0)


def totals(found):
    return {total["measure"]: (total["before"], total["after"]) for total in found["totals"]}


def codes(found):
    return [warning["code"] for warning in found["warnings"]]


def epanet_least(path, ids, what, times=range(0, 86401, 3600)):
    with project(path) as handle:
        rows = [node_values(handle, ids, what) for time in solutions(handle) if time in times]
    return pd.DataFrame(rows, columns=ids).min()


def test_growth_against_epanet(compare, call, inp):
    found = compare(BASE, GROWTH, second="--min-pressure 39")
    before, after = (epanet_least(inp(model), list("ABCDE"), en.PRESSURE) for model in (BASE, GROWTH))
    junctions = table("junctions")
    assert_allclose(junctions.min_pressure_change, after - before, atol=0.005)
    crossed = [name for name in "BCE" if after[name] < 39 <= before[name]]
    assert crossed == list(junctions.index[junctions.crossed == "now_low"]) != []
    assert list(junctions.verdict == "worse") == list(after < before - 0.5)
    levels = [epanet_least(inp(model), ["T"], en.HEAD)["T"] - 50 for model in (BASE, GROWTH)]
    assert_allclose(
        table("tanks").loc["T", ["min_level_before", "min_level_after"]].tolist(), levels, atol=0.005
    )
    kwh = [nshyd.Simulator(nshyd.read(inp(model))).run().energy[0].kwh for model in (BASE, GROWTH)]
    assert totals(found)["kwh"] == pytest.approx(kwh)
    assert totals(found)["cost"] == pytest.approx([0.2 * each for each in kwh])
    assert codes(found) == ["limits_differ"]

    screen = call("diff", "a", "b", "--no-plot").stdout
    assert f"now below 39 m: {crossed[0]}" in screen
    assert f"pump energy rises by {kwh[1] - kwh[0]:,.1f} kWh" in screen
    assert "Results  a-vs-b" in screen
    call("diff", "b", "a", "--no-plot", "--min-pressure", 39)
    back = summary("b-vs-a")
    assert (back["findings"]["worse"], codes(back)) == ([], [])
    assert len(back["findings"]["better"]) == len(found["findings"]["worse"])


def test_a_run_does_not_differ_from_itself(compare):
    found = compare(BASE, BASE)
    assert not any(found["findings"].values())
    assert not found["warnings"]
    assert {verdict for name in found["counts"] for verdict in table(name).verdict} == {"same"}


def test_only_customers_and_real_changes_make_the_headline(compare):
    found = compare(street(55.1), street(54.9))
    assert found["findings"] == {
        "worse": [],
        "better": [],
        "marginal": ["1 customer is now below 25 m: Hill"],
        "other": [],
    }
    assert totals(found)["customers_low"] == (0, 1)
    found = compare(street(55.1), street(54.9), flags="--no-plot --trivial 0.1")
    assert found["findings"]["worse"][0] == "1 customer is now below 25 m: Hill"
    assert found["counts"]["junctions"]["worse"] == 2


def test_one_change_can_mend_and_harm(compare):
    found = compare(street(50), street(75))
    assert table("junctions").crossed.fillna("").tolist() == ["no_longer_low", "now_high", ""]
    assert table("junctions").verdict.tolist()[:2] == ["better", "worse"]
    assert found["findings"]["worse"] == ["1 customer is now above 70 m: Vale"]
    assert totals(found)["lowest_customer_pressure"] == pytest.approx((20, 45))


def test_to_be_cut_off_is_no_cure(compare):
    found = compare(street(50), street(50, "[STATUS]|P2 CLOSED"))
    assert (found["findings"]["worse"], found["findings"]["better"]) == (
        ["1 customer is now cut off: Hill"],
        [],
    )
    assert table("junctions").loc["Hill", ["verdict", "crossed"]].tolist() == ["worse", "now_cut_off"]


def test_a_new_customer_with_too_little_pressure(compare):
    found = compare(street(56), street(56).replace("Bare 32 0", "Bare 32 0.001"))
    assert found["findings"]["worse"] == ["1 customer is now below 25 m: Bare"]
    assert table("junctions").verdict["Bare"] == "worse"


def test_a_tank_that_empties_and_a_pipe_that_speeds_up(compare):
    found = compare(BASE, f"{BASE}|[STATUS]|PU CLOSED", flags="--no-plot --max-velocity 0.65")
    assert "1 tank is now empty at some time: T" in found["findings"]["worse"]
    velocities = [table("pipes", side).max_velocity for side in "ab"]
    now_fast = (velocities[0] <= 0.65) & (velocities[1] > 0.65)
    assert now_fast.any()
    assert list(table("pipes").crossed == "now_fast") == list(now_fast)


def test_networks_that_differ_are_named_and_drawn(compare, call):
    old = (
        f"{BASE}|[JUNCTIONS]|Old 0 1|[PIPES]|Spur E Old 50 100 100|[COORDINATES]|Old 5 0|[VERTICES]|Spur 5 -1"
    )
    new = f"{BASE}|[JUNCTIONS]|New 45 1|[PIPES]|Main B New 50 100 100|[COORDINATES]|New 1 2"
    found = compare(old, new.replace("AC A C", "AC A D"), flags="--format parquet")
    assert found["added"] == {
        "nodes": [{"id": "New", "kind": "junction"}],
        "links": [{"id": "Main", "kind": "pipe"}],
    }
    assert [each["id"] for how in ("removed", "altered") for each in found[how]["links"]] == ["Spur", "AC"]
    assert "1 customer is now below 25 m: New" in found["findings"]["worse"]
    junctions = pd.read_parquet("out/junctions.parquet").set_index("junction")
    assert junctions.verdict[["New", "Old"]].tolist() == ["added", "removed"]
    outline = SavedResults("out").outline
    spur = outline.link_ids.index("Spur")
    assert [outline.node_ids[ends[spur]] for ends in (outline.start, outline.end)] == ["E", "Old"]
    assert (outline.vertex_link.tolist(), outline.node_xy[outline.end[spur]].tolist()) == ([spur], [5, 0])
    assert {path.name for path in Path("out").glob("*.png")} == {"map.png", "tanks.png"}
    call("plot", "out", "--image-format", "svg")
    drawn = Path("out/map.svg").read_text()
    assert all(
        f"<!-- {text} -->" in drawn
        for text in ("Main", "Spur", "added link (1)", "removed node (1)", "altered link (1)")
    )
    assert "only to the results of" in call("plot", "out", "--time", "6pm", status=2).stderr


@pytest.mark.parametrize("form", ["csv wide", "json long", "parquet long", "parquet wide"])
def test_folders_of_the_first_release_give_the_same_answer(compare, call, form):
    options = "--format {} --layout {}".format(*form.split())
    expected = compare(BASE, GROWTH, options, options)
    for side in "ab":
        as_first_release(side)
        call("diff", "a", "b", "--out", "old", "--no-plot")
        for name in ("junctions", "pipes", "tanks", "pumps"):
            old = table(name, "old").dropna(axis=1)
            assert_frame_equal(old, table(name)[old.columns])
            assert len(old.columns) > 3
        assert summary("old")["findings"]["worse"] == expected["findings"]["worse"]


@pytest.mark.parametrize("is_old", [False, True])
def test_units_are_converted(compare, call, is_old):
    model = f"{BASE}|[OPTIONS]|UNITS GPM|SPECIFIC GRAVITY 1.2"
    compare(model, model, second="--units si")
    if is_old:
        as_first_release("a")
    call("diff", "a", "b", "--out", "out", "--no-plot")
    found = summary()
    assert (found["units"]["pressure"], codes(found)[0]) == ("psi", "units_differ")
    assert "limits_differ" not in codes(found)
    for name in ("junctions", "pipes", "tanks"):
        assert_allclose(table(name).filter(regex="_change$").dropna(axis=1), 0, atol=1e-6)
    assert_allclose(SavedResults("out").outline.elevation, SavedResults("a").outline.elevation)


def test_runs_of_different_lengths_are_compared_where_they_overlap(compare, inp):
    found = compare(BASE, f"{BASE}|[TIMES]|REPORT TIMESTEP 2", "--duration 6h", "--duration 48h")
    assert codes(found)[:2] == ["durations_differ", "times_differ"]
    assert "at the 4 times in both, 0:00 to 6:00" in found["warnings"][1]["message"]
    least = epanet_least(inp(BASE), list("ABCDE"), en.PRESSURE, range(0, 21601, 7200))
    assert_allclose(
        table("junctions")[["min_pressure_before", "min_pressure_after"]].T, [least] * 2, atol=0.005
    )
    kwh = [summary(side)["energy"]["pumps"][0]["kwh"] for side in "ab"]
    assert totals(found)["kwh"] == pytest.approx((4 * kwh[0], kwh[1] / 2))
    assert found["findings"]["worse"] == found["findings"]["better"] == []


def test_water_age_is_compared(compare):
    found = compare(GROWTH, BASE, "--quality age", "--quality age")
    assert totals(found)["mean_age"] == tuple(summary(side)["quality"]["age"]["mean"] for side in "ab")
    assert any(
        "age on the last day" in line for way in ("worse", "better") for line in found["findings"][way]
    )


def test_what_cannot_be_made_fair_is_said(compare):
    assert "unfair" in codes(compare(BASE, BASE, "--duration 6h --tables junctions"))
    found = compare(BASE, f"{BASE}|[TIMES]|START CLOCKTIME 7 AM", "--duration 0", "--tank-method implicit")
    assert {"clocks_differ", "methods_differ", "durations_differ"} <= set(codes(found))
    assert "kwh" not in totals(found)
    assert "unrelated" in codes(compare(BASE, street(50).replace("R ", "Spring ")))


def test_only_what_both_folders_hold_is_compared(compare):
    found = compare(BASE, GROWTH, "--tables heads --nodes B,T --digits 5")
    assert table("junctions").verdict.tolist() == ["not_compared", "worse", *["not_compared"] * 3]
    assert totals(found)["lowest_customer_pressure"][1] == pytest.approx(
        table("junctions", "b").min_pressure["B"]
    )
    assert {"not_compared", "rounded"} == set(codes(found))
    assert "pipes_fast" not in totals(found)
    assert "kwh" in totals(compare(BASE, GROWTH, "--tables=", "--tables=", flags=""))


def test_failed_steps_are_left_out_of_both_runs(call, inp):
    call("run", inp(BRIEF_LOOP), "--out", "a")
    call("run", inp(BRIEF_LOOP), "--out", "b", "--max-iterations", 3, status=1)
    said = call("diff", "a", "b", "--out", "out", "--no-plot").stderr
    assert "b did not converge" in said
    assert "at the 4 times in both" in said
    assert set(table("pipes").verdict) == {"same"}


def test_standard_output(compare, call):
    found = compare(BASE, GROWTH)
    document = json.loads(call("diff", "a", "b", "--out", "-").stdout)
    assert list(document) == ["summary", "junctions", "pipes", "tanks", "pumps", "network"]
    assert document["summary"]["findings"] == found["findings"]


def test_what_is_not_two_runs_is_refused(compare, call, inp):
    compare(BASE, BASE)
    call("batch", inp(BASE), "--samples", 2, "--out", "many")
    for words, message in (
        ("a many", "many: holds the results of `nshyd batch`"),
        ("out a", "out: holds the results of `nshyd diff`"),
        ("a nowhere", "nowhere: does not exist"),
        ("a b --out ./b", "would replace the results"),
        ("a b --max-pressure 10", "must be below"),
    ):
        assert message in call("diff", *words.split(), status=2).stderr


@pytest.mark.parametrize("name", ["junctions.csv", "events.csv", "summary.json"])
def test_a_damaged_folder_is_named(compare, call, name):
    compare(BASE, BASE)
    Path("b", name).write_text('{"format_version": 1, "command": "run"}')
    assert f"{name}: is not as nshyd wrote it" in call("diff", "a", "b", status=2).stderr
    assert not Path("a-vs-b").exists()


def test_resized_and_relined_pipes_are_named(compare, call):
    after = (
        street(62).replace("Hill 10 300 120", "Hill 10 400 120").replace("Bare 10 300 120", "Bare 10 300 140")
    )
    altered = compare(street(60), after)["altered"]
    assert {each["id"]: each["changes"] for each in altered["nodes"] + altered["links"]} == {
        "R": {"head": [60, 62]},
        "P2": {"diameter": [300, 400]},
        "P3": {"roughness": [120, 140]},
    }
    assert "2 pipes: P2 (300 to 400 mm), P3 (other roughness)" in call("diff", "a", "b", "--no-plot").stdout
    as_first_release("a")
    for folders in ("ab", "ba"):
        call("diff", *folders, "--no-plot", "--out", "out")
        assert summary()["altered"]["links"] == []


def test_other_units_alter_nothing(compare):
    model = street(60, "[OPTIONS]|UNITS GPM")
    assert compare(model, model, second="--units si")["altered"] == {"nodes": [], "links": []}
