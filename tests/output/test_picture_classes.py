"""What the pictures say passes and fails, against the tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drawn import watch_pictures
from numpy.testing import assert_allclose
from old_results import as_first_release

from nshyd.studies.run.tank_panels import MOST_TANKS


@pytest.fixture
def pictures(monkeypatch):
    return watch_pictures(monkeypatch)


@pytest.mark.parametrize("more", ["", "--units si", "--tables pressures,velocities,junctions,pipes"])
def test_a_map_counts_the_failures_of_the_service_tables(command, pictures, more):
    limits = "--min-pressure 42 --max-pressure 55 --max-velocity 0.3"
    command(f"run data/town.inp --duration 0 {limits} {more} --out out --plot")
    junctions, pipes = (pd.read_csv(f"out/{name}.csv").verdict for name in ("junctions", "pipes"))
    counts = pictures["map"].counts
    assert counts["below 42: too low"] == (junctions == "low").sum() > 0
    assert counts["above 55: too high"] == (junctions == "high").sum() > 0
    assert counts["above 0.3 m/s: too fast"] == (pipes == "fast").sum() > 0
    assert "Pressure (m)" in pictures["map"].words


def test_velocities_and_tanks_in_feet(inp, call, pictures):
    network = inp(
        "[OPTIONS]|UNITS GPM|[TIMES]|DURATION 1|[JUNCTIONS]|A 0 0|B 0 500|[TANKS]|T 100 10 2 20 50 0",
        "[PIPES]|TA T A 100 6.3 100|AB A B 100 6.5 100|[COORDINATES]|T 0 0|A 1 0|B 1 1",
    )
    call("run", network, "--out", "out", "--plot")
    assert pictures["map"].counts["above 5 ft/s: too fast"] == 1  # 5.15 and 4.83 ft/s
    assert_allclose([line.get_ydata()[0] for line in pictures["tanks"].figure.axes[0].lines], [10, 20, 2])


def test_the_chart_of_pressures_has_the_limits(command, pictures):
    command("run data/village.inp --min-pressure 31 --max-pressure 52 --out out --plot")
    levels = {line.get_ydata()[0] for line in pictures["pressures"].figure.axes[0].lines}
    assert {31, 52} <= levels
    assert {"minimum, 31 m", "maximum, 52 m"} <= set(pictures["pressures"].words)


def test_a_folder_without_limits_gets_the_usual_ones(command, pictures):
    command("run data/town.inp --duration 8h --min-pressure 40 --max-velocity 3 --demand-factor 2 --out out")
    as_first_release("out")
    command("plot out --time 7:00")
    pressures, velocities = (
        pd.read_csv(f"out/{name}.csv", index_col="time_s").loc[7 * 3600]
        for name in ("pressures", "velocities")
    )
    links = json.loads(Path("out/network.json").read_text())["links"]
    counts, pressures = pictures["map"].counts, pressures.drop(["Works", "Ridge", "Tower"])
    assert counts["below 25: too low"] == pressures.between(0, 25).sum() > 0
    assert (
        counts["above 1.5 m/s: too fast"] == (velocities[np.array(links["kind"]) == "pipe"] > 1.5).sum() > 0
    )
    assert "against the usual limits" in pictures["map"].words
    assert "usual minimum, 25 m" in pictures["pressures"].words
    assert [len(axes.lines) for axes in pictures["tanks"].figure.axes] == [1, 1]


def test_each_tank_has_a_panel_with_its_level_above_the_bottom(command, pictures):
    command("run data/town.inp --duration 1h --nodes Tower,Ridge --links '' --plot")
    panels = {axes.get_title("left"): axes.lines for axes in pictures["tanks"].figure.axes}
    assert list(panels) == ["Ridge", "Tower"]
    starts = [[line.get_ydata()[0] for line in lines] for lines in panels.values()]
    assert_allclose(starts, [[3.5, 6, 0.5], [2.5, 4.5, 0.3]])  # at the start, full and empty


@pytest.mark.parametrize(("tanks", "tables"), [(32, "heads,tanks"), (MOST_TANKS + 5, "heads")])
def test_a_tank_that_empties_is_never_left_out(inp, call, pictures, tanks, tables):
    # The last has least water above its minimum, so it moves least, and is the only one to empty.
    rows = (
        f"[TANKS]|T{n} 50 {5 if n < tanks - 1 else 1.01} 1 6 5 0|[JUNCTIONS]|J{n} 0 1"
        f"|[PIPES]|P{n} T{n} J{n} 10 100 100|R{n} R J{n} 10 100 100 0 CV"
        for n in range(tanks)
    )
    network = inp("[TIMES]|DURATION 3|[RESERVOIRS]|R 30", *rows)
    said = call("run", network, "--tables", tables, "--out", "out", "--plot").stderr
    titles = [axes.get_title("left") for axes in pictures["tanks"].figure.axes]
    assert len(titles) == min(tanks, MOST_TANKS)
    assert [title for title in titles if "empties" in title] == [f"T{tanks - 1}: empties"]
    assert (f"Of {tanks} tanks" in said) == (tanks > MOST_TANKS)
    assert pictures["tanks"].off_the_page() == pictures["tanks"].overwritten() == []


def test_water_quality(command, pictures):
    command("run data/village.inp --quality age --out out --plot")
    ages, counts = pd.read_csv("out/quality.csv").iloc[-1, 1:], pictures["quality_map"].counts
    edges = [float(label.split()[0]) for label in list(counts)[1:]]
    assert list(counts.values()) == np.histogram(ages, [-np.inf, *edges, np.inf])[0].tolist()
    assert len(counts) > 2


def test_a_batch_is_set_against_the_usual_limits(command, pictures):
    command("batch data/town.inp --samples 4 --out out")
    command("plot out")
    lowest = pd.read_csv("out/percentiles.csv").p5[:320]
    assert pictures["map"].counts["below 25: too low"] == (lowest < 25).sum() > 0
    assert "against the usual limits" in pictures["map"].words
    assert "usual minimum, 25 m" in pictures["bands"].words


def test_hydrants(command, pictures):
    command("fireflow data/village.inp --flow 20 --out out")
    command("plot out")
    table = pd.read_csv("out/fireflow.csv")
    passing = table.meets_requirement.sum()
    assert pictures["pass_or_fail"].counts == {"passes": passing, "fails": len(table) - passing}
    expected = np.histogram(table.available_flow, [0, 10, 20, 30, 40, np.inf])[0]
    assert list(pictures["map"].counts.values()) == expected.tolist()


@pytest.mark.parametrize(("more", "name"), [("", "criticality"), ("--valves n-2", "segments")])
def test_outages_are_counted_once_however_many_links_they_shut(command, pictures, more, name):
    command(f"criticality data/village.inp {more} --out out")
    command("plot out")
    measure = json.loads(Path("out/summary.json").read_text())["ranked_by"]
    percent, counts = pd.read_csv(f"out/{name}.csv")[f"{measure}_percent"], pictures["map"].counts
    assert sum(counts.values()) == len(percent)
    assert counts["20 or more"] == (percent >= 20).sum() > 0


def test_a_diff(command, pictures):
    command("run data/village.inp --out old")
    command("run data/village.inp --demand-factor 1.8 --out new")
    command("diff old new --out out")
    table, counts = pd.read_csv("out/junctions.csv"), pictures["map"].counts
    falls = sum(number for label, number in counts.items() if label.startswith("falls"))
    assert falls == (table.min_pressure_change < -0.5).sum() > 0
    assert counts["now too low"] == (table.crossed == "now_low").sum() > 0


def test_loggers(command, pictures):
    command("calibrate data/town.inp --observed data/town-loggers.csv --out out")
    fit = pd.read_csv("out/fit.csv")
    expected = np.histogram(fit.rmse / fit.tolerance, [0, 1, 2, np.inf])[0]
    assert list(pictures["map"].counts.values()) == expected.tolist()
