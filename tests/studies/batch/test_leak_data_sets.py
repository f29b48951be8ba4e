"""Sampled leaks and noise, and the labels that say what ran."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from batch_support import DAY, LINE, NET3, RESTLESS, TOWN, VILLAGE, summary_in
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nshyd
from nshyd.output.tables.reading import read_rows
from nshyd.studies.batch.sampling import Samples


def frame(name, folder="out"):
    return pd.read_csv(f"{folder}/{name}.csv", engine="pyarrow", dtype={"junction": str})


def leaks_in(labels, scenario):
    cells = labels[labels.scenario == scenario].astype(object)
    return [
        nshyd.Leak(row.junction, row.coefficient, row.start_s, row.end_s, area=row.area)
        for row in cells.where(cells.notna(), None).itertuples()
    ]


def check_labels(path, count, node, factors=None):
    """Run each scenario again from its labels. A leak is what leaves a junction beyond its demand."""
    network, labels = nshyd.read(path), frame("leaks")
    simulator, junctions = nshyd.Simulator(network), network.junction_count
    for scenario in range(count):
        usual = {"demand_factors": [[1]] if factors is None else factors[[scenario]]}
        leaks = leaks_in(labels, scenario)
        dry, wet = (
            simulator.run(DAY, scenario=nshyd.Scenarios(**usual, leaks=[each])) for each in ([], leaks)
        )
        pressures, flows = (
            frame(name).query(f"scenario == {scenario}") for name in ("pressures", "leak_flows")
        )
        expected = wet.pressures[:, network.node_ids.index(node)]
        if not leaks:  # it may have run in a lane, whose steps are not quite those of a single run
            alone = simulator.run_batch(
                nshyd.Scenarios(**usual), keep="pressures", nodes=[node], duration=DAY
            )
            assert_allclose(alone.pressures[0, :, 0], expected, rtol=0, atol=1e-6)  # δ
            expected = alone.pressures[0, :, 0]
        assert_array_equal(pressures[node], expected)
        assert_array_equal(flows.time_s, pressures.time_s)
        lost = (wet.demands - dry.demands)[:, :junctions]
        assert_allclose(flows.flow, lost.sum(axis=1), rtol=1e-4, atol=1e-4)
        for leak, mean in zip(leaks, labels.mean_flow[labels.scenario == scenario], strict=True):
            is_open = (wet.times >= leak.start) & (wet.times < (leak.end or np.inf))
            assert mean == pytest.approx(
                lost[is_open, network.node_ids.index(leak.junction)].mean(), rel=1e-4
            )


@pytest.mark.parametrize(("path", "node"), [(VILLAGE, "Farm"), (TOWN, "V56"), (NET3, "15")])
def test_labels_state_the_leaks_that_ran(call, path, node):
    words = "--samples 10 --leaks 0-3 --leak-length 2h-20h --duration 1d --keep demand_factors --out out"
    call("batch", path, *words.split(), "--nodes", node)
    labels, counts = frame("leaks"), summary_in("out")["counts"]
    assert counts["leaks"] == len(labels) > counts["with_leaks"] == labels.scenario.nunique() < 10
    check_labels(path, 10, node, frame("demand_factors").to_numpy()[:, 1:])


@pytest.mark.parametrize("backflow", ["YES", "NO"])
def test_a_table_is_labelled_too(call, inp, backflow):
    options = f"[OPTIONS]|Units GPM|Emitter Exponent 0.7|Backflow Allowed {backflow}"
    path = inp(LINE, "[JUNCTIONS]|C 60 0|[PIPES]|P3 B C 100 200 100", options)
    Path("cases.csv").write_text(
        "scenario,leak,leak_coefficient,leak_area:B,leak_start,leak_end,closed\n"
        "none\nboth,A,0.3,0.001,2h,5h\nzero,A,0\nsucks,C,0.1"
    )
    call("batch", path, "--scenarios", "cases.csv", "--nodes", "B", "--duration", "1d", "--out", "out")
    assert frame("leaks").fillna(-1).iloc[:, :6].to_numpy().tolist() == [
        [1, "A", 0.3, -1, 7200, 18000],
        [1, "B", -1, 0.001, 7200, 18000],
        [3, "C", 0.1, -1, 0, -1],
    ]
    check_labels(path, 3, "B")
    suction = -0.1 * (10 * 0.4333) ** 0.7
    assert frame("leaks").mean_flow[2] == pytest.approx(suction * (backflow == "YES"), rel=1e-3)


@pytest.mark.parametrize("table_format", ["csv", "json", "parquet"])
def test_labels_without_a_leak_or_a_flow(call, inp, table_format):
    def labels(text, status=0):
        Path("cases.csv").write_text(f"demand_factor,leak_area:A,closed\n{text}")
        words = ("--scenarios", "cases.csv", "--nodes", "A", "--format", table_format, "--out", "out")
        call("batch", inp(*RESTLESS), *words, status=status)
        tables = (list(read_rows(Path(f"out/{name}.{table_format}")))[1:] for name in ("leaks", "leak_flows"))
        return [[None if row[-1] is None else float(row[-1]) for row in rows] for rows in tables]

    assert labels("1,0") == [[], [0]]
    assert labels("10,1e-5\n1,1e-5,P X\n10,", status=1) == [[None, 0], [None, 0, None]]


def test_leaks_are_drawn_as_asked(call):
    words = (
        "--samples 3000 --demand-cv 0 --leaks 1-3 --leak-share 0.4 --leak-nodes Mill,Gate,Green,Forge "
        "--leak-size 1-3% --leak-start 2h-5h --leak-length 1h-2h --out out"
    )
    call("batch", VILLAGE, *words.split())
    labels, network = frame("leaks"), nshyd.read(VILLAGE)
    numbers = labels.groupby("scenario").size()
    assert (
        len(numbers) == pytest.approx(1200, abs=90) and not labels.duplicated(["scenario", "junction"]).any()
    )
    for values, choices in (
        (numbers, [1, 2, 3]),
        (labels.junction, ["Forge", "Gate", "Green", "Mill"]),
        (labels.start_s / 3600, [2, 3, 4, 5]),
        ((labels.end_s - labels.start_s) / 3600, [1, 2]),
    ):
        found, tally = np.unique(values, return_counts=True)
        assert found.tolist() == choices and stats.chisquare(tally).pvalue > 1e-3
    usual = nshyd.Simulator(network).run()
    highest = dict(zip(network.node_ids, usual.pressures.max(axis=0), strict=True))
    litres = 1000 * 0.75 * labels.area * np.sqrt(2 * 9.81 * labels.junction.map(highest))
    percent = 100 * litres / usual.flows[:24, 0].mean()
    assert (
        stats.kstest(percent, "uniform", (1, 2)).pvalue > 1e-3
        and 0.995 < percent.min() < percent.max() < 3.01
    )


def test_sizes_mean_the_same_in_any_units(call, inp):
    pipes = "[RESERVOIRS]|R {}|[JUNCTIONS]|A 0 {}|[PIPES]|P R A 1 900 100|[OPTIONS]|{}"
    files = inp(pipes.format(50, 20, "Pressure kPa")), inp(pipes.format(90, 300, "Units GPM"))
    call("batch", *files, "--samples", 1, "--leaks", 1, "--leak-size", 5, "--out", "out")
    labels = frame("leaks")
    assert labels.flow_unit.tolist() == ["LPS", "GPM"] and labels.file.tolist() == list(map(str, files))
    assert_allclose(labels.mean_flow, [1, 15], rtol=1e-3)
    assert list(frame("scenarios"))[-5:-2] == ["pressure_unit", "flow_unit", "pump_cost"]


def test_noise_has_the_statistics_asked_for(call, inp):
    """Each pipe feeds one junction, and so shows its demand."""
    path = inp(
        "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 1|Dry 0 0|B 0 2",
        "[PIPES]|a R A 9 200 99|b R B 9 200 99|c R Dry 9 200 99",
        "[TIMES]|Duration 49.5|Report Timestep 0:30|Pattern Start 3:00",
    )
    words = ("--samples", 200, "--demand-noise", 0.3, "--links", "a,b", "--keep", "demand_factors")
    noises = []
    for cv in (0, 0.2):
        call("batch", path, *words, "--demand-cv", cv, "--out", "out")
        lasting = frame("demand_factors")[["A", "B"]].to_numpy()[:, None]
        noises.append(frame("flows")[["a", "b"]].to_numpy().reshape(200, 100, 2) / [1, 2] / lasting)
    assert_allclose(*noises, rtol=1e-9)
    assert_allclose(noises[0][:, ::2], noises[0][:, 1::2], rtol=1e-9)  # for a whole pattern step
    noise = noises[0][:, ::2]
    assert noise.mean() == pytest.approx(1, abs=0.007) and noise.std() == pytest.approx(0.3, rel=0.03)
    assert stats.normaltest(np.log(noise.ravel())).pvalue > 1e-3
    shifted = [noise, *(np.roll(noise, 1, axis) for axis in range(3))]
    assert_allclose(np.corrcoef([each.ravel() for each in shifted]), np.eye(4), atol=0.035)
    assert len(np.unique(noise[0].round(9))) >= 99  # it does not repeat


def test_a_sample_depends_on_its_seed_and_index_alone(call):
    words = "--leaks 1 --leak-share 0.1 --nodes Farm --keep demand_factors --samples"
    for noise in (0, 0.1):  # without it, those that have no leak could run in lanes
        for out, more in {
            "few": "21 --workers 1",
            "many": "1100 --workers 2",
            "other": "21 --seed 1",
        }.items():
            call("batch", VILLAGE, *words.split(), *more.split(), "--demand-noise", noise, "--out", out)
        for name in ("leaks", "pressures", "leak_flows"):
            few = frame(name, "few")
            assert len(few) and few.equals(frame(name, "many")[: len(few)])
            assert not few.equals(frame(name, "other"))
    call("batch", VILLAGE, "--samples", 21, "--keep", "demand_factors", "--out", "plain")
    assert frame("demand_factors", "plain").equals(frame("demand_factors", "few"))


def test_the_first_releases_samples_stay():
    changes = Samples(9, 7, 0.2, 0.1).part(range(8, 9)).drawn(nshyd.read(VILLAGE))
    first = [0.7968125598728122, 0.8841469289849619, 0.9928134067534351, 0.9101516222305682]
    assert_allclose(changes.rows()[0, [0, 10, 11, 24]], first, rtol=1e-14)


def test_a_part_does_not_hold_all_its_noise(call):
    def peak(*words):
        tracemalloc.start()
        try:
            call("batch", TOWN, "--samples", 8, "--duration", "30d", "--workers", 1, *words)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    one = 721 * 319 * 8
    peak("--demand-noise", 0.1)  # imports
    assert peak("--demand-noise", 0.1) - peak() < 3 * one


def test_the_later_tables_are_pythons(call):
    names = ["max_pressures", "max_velocities", "pump_cost", "tank_levels"]
    call("batch", TOWN, "--samples", 3, "--keep", ",".join([*names, "demand_factors"]), "--out", "out")
    scenarios = nshyd.Scenarios(demand_factors=frame("demand_factors").to_numpy()[:, 1:])
    batch = nshyd.Simulator(nshyd.read(TOWN)).run_batch(scenarios, keep=names)
    for name in names[:3]:
        assert_array_equal(frame(name).iloc[:, 1:], getattr(batch, name))
    assert_array_equal(frame("tank_levels")[["Ridge", "Tower"]], batch.tank_levels.reshape(-1, 2))
    assert_array_equal(frame("tank_levels").time_s, np.tile(batch.times, 3))
    assert_array_equal(frame("scenarios")["pump_cost"], batch.pump_cost.sum(axis=1))
    call("batch", VILLAGE, "--keep", ",".join(names), "--out", "out")
    assert list(frame("tank_levels")) == ["scenario", "time_s"]


def test_a_junction_without_pressure_gets_no_leak(call, inp):
    path = inp(LINE, "[JUNCTIONS]|High 60 0|[PIPES]|P3 B High 100 200 100")
    words = ("batch", path, "--samples", 30, "--out", "out", "--leaks")
    assert "junction High cannot be given a leak" in call(*words, 1).stderr
    assert set(frame("leaks").junction) == {"A", "B"}
    assert "change --leak-nodes" in call(*words, 1, "--leak-nodes", "A,High", status=2).stderr
    assert "only 2 junctions may leak" in call(*words, 3, status=2).stderr


def test_networks_that_cannot_be_sampled(call, inp):
    dry, restless = inp(LINE, "[OPTIONS]|Demand Multiplier 0"), inp(*RESTLESS, "[DEMANDS]|A 20")
    assert "no junction has one" in call("batch", dry, "--samples", 1, "--leaks", 1, status=2).stderr
    assert "no junction has a" in call("batch", dry, "--samples", 1, "--demand-noise", 1, status=2).stderr
    assert (
        "unchanged network did not" in call("batch", restless, "--samples", 1, "--leaks", 1, status=1).stderr
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--leaks 1", "--leaks needs --samples"),
        ("--demand-noise 0.1", "--demand-noise needs --samples"),
        ("--samples 1 --leak-size 2", "--leak-size needs --leaks"),
        ("--samples 1 --leaks 0", "gives no leaks"),
        ("--samples 1 --leaks -1", "not in the range"),
        ("--samples 1 --leaks 1-", "not a valid integer"),
        ("--samples 1 --leaks 3-1", "from the least to the most"),
        ("--samples 1 --leaks 1 --leak-share 50", "not in the range"),
        ("--samples 1 --leaks 1 --leak-size nan", "not a finite number"),
        ("--samples 1 --leaks 1 --leak-start 6-12h", "a unit at both ends"),
        ("--samples 1 --leaks 1 --leak-start 6h-2d", "the run ends at 24:00"),
        ("--samples 1 --leaks 1 --leak-length 0-2h", "more than 0"),
        ("--samples 1 --leaks 1 --leak-nodes Spring", "there is no junction Spring"),
        ("--samples 1 --leaks 1 --leak-nodes ,", "names no junction"),
    ],
)
def test_bad_options(call, words, message):
    assert message in call("batch", VILLAGE, *words.split(), status=2).stderr
    assert not list(Path().iterdir())


def test_noise_beyond_memory_is_refused(call):
    words = ("--samples", 1, "--demand-noise", 1, "--duration", "40000d")
    assert "GB for each scenario" in call("batch", TOWN, *words, status=2).stderr
