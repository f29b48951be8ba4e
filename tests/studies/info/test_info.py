"""nshyd info"""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from epanet import toolkit as en
from random_networks import random_network
from wntr_support import town_model

import nshyd

TOWN = Path(__file__).parents[3] / "data" / "town.inp"
STREET = "[RESERVOIRS]|R 50|[JUNCTIONS]|A 1|B 2|C 3|[PIPES]|a R A 10 100 99|b A B 20 100 99|c B C 5 150 99"
# A station with a check valve after its pump and another round it, a hill with a tank, and a valley.
HILL = """[RESERVOIRS]|R 50|[TANKS]|T 90 2 1 5 10|[JUNCTIONS]|S 0|L 10 9|D 0|H1 60 2|H2 70 3|V 5 1|W 8|Z 0
[PUMPS]|P S D HEAD c|[CURVES]|c 20 45|[VALVES]|PRV H2 V 100 PRV 30|TCV V W 100 TCV 1
[PIPES]|rl R L 10 200 99|ls L S 10 200 99|round S H1 1 100 99 0 CV|after D H1 1 100 99 0 CV
h H1 H2 10 200 99|ht H2 T 10 200 99|shut L V 10 100 99 0 CLOSED|wz W Z 10 100 99 0 CLOSED"""


@pytest.fixture
def info(call):
    return lambda *words: json.loads(call("info", *words, "--json").stdout)


def zones(found):
    return [
        (" ".join(zone["junction_ids"]), [f"{source['kind']} {source['id']}" for source in zone["sources"]])
        for zone in found["zones"]
    ]


def test_the_town_against_wntr(info, tmp_path):
    found, model = info(TOWN), town_model(tmp_path)
    for row in found["diameters"]:
        lengths = [pipe.length for _, pipe in model.pipes() if round(pipe.diameter * 1e3) == row["diameter"]]
        assert (row["pipes"], row["length"]) == (len(lengths), pytest.approx(sum(lengths)))
    assert found["length"] == pytest.approx(model.query_link_attribute("length").sum())
    for row in found["tanks"]:
        tank = model.get_node(row["tank"])
        assert row["usable_volume"] == pytest.approx(
            tank.get_volume(tank.max_level) - tank.get_volume(tank.min_level)
        )
    assert [zone["sources"][-1]["id"] for zone in found["zones"]] == ["Assist", "Booster", "ValleyPRV"]
    assert sum(zone["mean_demand"] for zone in found["zones"]) == pytest.approx(found["demand"]["mean"])


def test_the_towns_demand_and_tanks_against_epanet(info):
    found, network = info(TOWN), nshyd.read(TOWN)
    with oracle.project(TOWN) as handle:
        most = oracle.node_values(handle, network.tank_ids, en.MAXVOLUME)
        totals = {
            time: sum(oracle.node_values(handle, network.junction_ids, en.FULLDEMAND))
            for time in oracle.solutions(handle)
        }
    times, demands = list(totals), np.array(list(totals.values()))
    assert found["demand"]["mean"] == pytest.approx(demands[:-1] @ np.diff(times) / times[-1])
    assert found["demand"]["peak"] == pytest.approx(demands.max())
    assert found["demand"]["peak_time_s"] == times[demands.round(6).argmax()]
    assert [tank["volume"] for tank in found["tanks"]] == pytest.approx(most)


def test_patterns_start_late_and_inflows_are_apart(info, inp, call):
    network = inp(
        STREET,
        "[DEMANDS]|A 10 day|A 1|B -4 day|C 2 day|[PATTERNS]|day 1 3 2|[OPTIONS]|Demand Multiplier 2",
        "[TIMES]|Duration 24|Pattern Timestep 8|Pattern Start 4|Start ClockTime 7 AM",
    )
    found = info(network)
    demand = {key: found["demand"][key] for key in ("at_start", "mean", "peak", "peak_time_s", "mean_inflow")}
    assert demand == {"at_start": 26, "mean": 50, "peak": 74, "peak_time_s": 4 * 3600, "mean_inflow": 16}
    rows = [(row["pattern"], row["junctions"], row["base"], row["peak"]) for row in found["patterns"]]
    assert rows == [("day", 2, 24, 72), (None, 1, 2, 2)]
    assert zones(found) == [("A B C", ["reservoir R", "inflow B"])]
    assert "peak 74.00 at 4:00 (11 am), 1.48 times the mean" in call("info", network).stdout


def test_a_steady_state_shows_the_peak_that_it_misses(info, inp, call):
    network = inp(STREET, "[DEMANDS]|A 10 day|[PATTERNS]|day 0.5 1 1.5")
    demand = info(network)["demand"]
    assert (demand["span_s"], demand["mean"], demand["peak"], demand["peak_time_s"]) == (10800, 10, 15, 7200)
    assert "the run's demand at 0:00 is 5.000" in call("info", network).stdout


def test_zones_and_what_feeds_them(info, inp):
    found = info(inp(HILL))
    assert zones(found) == [
        ("S L", ["reservoir R"]),
        ("D H1 H2", ["tank T", "pump P", "check valve round"]),
        ("V W", ["PRV PRV"]),
        ("Z", []),
    ]
    _, hill, valley, _ = found["zones"]
    assert (hill["min_elevation"], hill["max_elevation"]) == (60, 70)
    assert hill["storage_hours"] == pytest.approx(math.pi * 25 * 4 / 0.005 / 3600, rel=1e-4)
    assert valley["sources"] == [{"kind": "PRV", "id": "PRV", "head": 35, "from_node": "H2", "from_zone": 2}]
    assert (found["pumps"][0]["flow"], found["pumps"][0]["head"]) == (20, 45)


def test_a_valve_that_is_held_open_joins_zones_and_a_controlled_pipe_feeds_them(info, inp):
    found = info(inp(HILL, "[STATUS]|PRV OPEN|[CONTROLS]|LINK wz OPEN AT TIME 2"))
    assert zones(found)[1][0] == "D H1 H2 V W"
    assert zones(found)[2] == ("Z", ["pipe wz"])


def test_us_units(info, inp):
    found = info(inp(HILL.replace("HEAD c", "POWER 50"), "[OPTIONS]|UNITS GPM"))
    assert found["tanks"][0]["volume"] == pytest.approx(math.pi * 25 * 5)
    assert found["storage"]["storage_hours"] == pytest.approx(math.pi * 100 * 7.48052 / 15 / 60, rel=1e-5)
    assert (found["pumps"][0]["power"], found["valves"][0]["setting"]) == (50, 30)
    assert found["zones"][2]["sources"][0]["head"] == pytest.approx(5 + 30 / 0.4333)


def test_changes_show_and_are_saved(info, inp, save):
    change = save("[PIPES]\nnew A C 100 300 130\n[DEMANDS]\nC 10\n")
    found = info(inp(STREET), "--change", change, "--demand-factor", 1.5, "--save-inp", "new.inp")
    assert (found["length"], found["demand"]["peak"]) == (135, 15)
    again = info("new.inp")
    assert (again["diameters"], again["demand"]) == (found["diameters"], found["demand"])


def test_long_lists_are_cut(call, inp):
    pipes = "|".join(f"p{size} A B {size} {size} 99" for size in range(201, 221))
    network = inp(STREET, pipes)
    shown = call("info", network).stdout
    assert ["15", "more", "16", "2,726", "64.2"] in [line.split() for line in shown.splitlines()]
    assert " 201 " not in shown
    assert " 201 " in call("info", network, "--all").stdout


@pytest.mark.parametrize("seed", range(10))
def test_every_junction_is_in_one_zone(call, info, save, seed):
    path = save(random_network(seed))
    members = [name for zone in info(path)["zones"] for name in zone["junction_ids"]]
    assert sorted(members) == sorted(nshyd.read(path).junction_ids)
    assert len(call("info", path).stdout.splitlines()) <= 60


def test_it_loads_no_kernels():
    line = [sys.executable, "-X", "importtime", "-m", "nshyd", "info", str(TOWN)]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "nshyd.studies.info.zones" in log
    assert not any(name in log for name in ("nshyd.compiled.loader", "scipy", "openpyxl"))


@pytest.mark.parametrize(("level", "percent"), [(8, "0"), (8.5, "25")])
def test_a_tank_is_as_full_as_in_the_service_tables(call, inp, level, percent):
    screen = call("info", inp(STREET, f"[TANKS]|Tall 40 {level} 8 10 10|[PIPES]|t C Tall 5 100 99")).stdout
    (row,) = (line.split() for line in screen.splitlines() if line.startswith(" Tall"))
    assert row[3] == percent
