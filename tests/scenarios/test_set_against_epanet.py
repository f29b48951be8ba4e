"""`Simulation.set` against the same orders given to EPANET's toolkit as it steps."""

import math

import numpy as np
import oracle
import pytest
from epanet import toolkit as en
from models import TOWN
from stepping import finish

import nshyd

HOUR = 3600
DEVICES = """
    [JUNCTIONS]|F 0 4|G 0 3 DAY|H 5 0|K 0 2
    [PIPES]|EF E F 800 80 110|FG F G 900 80 110|HG H G 300 100 110|KE K E 700 80 110
    SPARE B E 2500 100 110 0 CLOSED
    [VALVES]|FCV B F 100 FCV 2|PSV B H 100 PSV 39|TCV C K 100 TCV 3000
    [PUMPS]|STANDBY R A HEAD LIFT|[STATUS]|STANDBY CLOSED
"""
IN_US_UNITS = """
    [OPTIONS]|UNITS GPM
    [JUNCTIONS]|A 30 0|B 45 190 DAY|C 40 120 DAY|D 0 0|E 0 90 DAY|[RESERVOIRS]|R 65
    [TANKS]|T 165 13 2 30 65 0 SHAPE|[CURVES]|SHAPE 0 0|SHAPE 10 20000|SHAPE 30 110000|LIFT 550 125
    [PIPES]|AB A B 2000 10 120|BC B C 1600 8 110|AC A C 3000 6 100|BT B T 1000 10 120|DE D E 1000 6 120
    CE C E 13000 3 100|[PUMPS]|PU R A HEAD LIFT|[VALVES]|V C D 6 PRV 43 1
    [TIMES]|DURATION 24|PATTERN TIMESTEP 3|[PATTERNS]|DAY 0.4 0.5 1.1 1.6 1.2 1.0 1.4 0.7
"""
# For each case: more of the model, and the orders by hour.
CASES = {
    "pump speed": (
        "",
        {2: {"settings": {"PU": 0.93}}, 5: {"settings": {"PU": 0}}, 9: {"settings": {"PU": 1.1}}},
    ),
    "pump off and on": ("", {1: {"status": {"PU": "closed"}}, 6: {"status": {"PU": "open"}}}),
    "pump that the file shuts": (DEVICES, {3: {"settings": {"STANDBY": 1}}, 6: {"settings": {"STANDBY": 0}}}),
    "pump under controls": (
        "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.6|LINK PU OPEN IF NODE T BELOW 3.1",
        {1: {"settings": {"PU": 0}}, 14: {"settings": {"PU": 1.05}}},
    ),
    "pump under rules": (
        "[RULES]|RULE LOW|IF TANK T LEVEL < 3|THEN PUMP PU STATUS IS OPEN",
        {1: {"status": {"PU": "closed"}}, 20: {"tank_levels": {"T": 6}, "status": {"PU": "closed"}}},
    ),
    "PRV": ("", {hour: {"settings": {"V": setting}} for hour, setting in enumerate([25, 40, 70, 10, 33], 1)}),
    "valve fixed, then set": (
        "",
        {2: {"status": {"V": "open"}}, 4: {"status": {"V": "closed"}}, 6: {"settings": {"V": 28}}},
    ),
    "other valves": (
        DEVICES,
        {
            0: {"settings": {"FCV": 5}},
            3: {"settings": {"PSV": 38.5, "TCV": 800}},
            8: {"settings": {"FCV": 1}},
        },
    ),
    "pipe in a loop": ("", {2: {"closed": {"AB": True}}, 11: {"closed": {"AB": False}}}),
    "tank's pipe": ("", {4: {"closed": {"BT": True}}, 7: {"closed": {"BT": False, "AC": True}}}),
    "pump out of service": ("", {2: {"closed": {"PU": True}}, 5: {"closed": {"PU": False}}}),
    "pipe that the file shuts": (DEVICES, {5: {"status": {"SPARE": "open"}}, 9: {"closed": {"SPARE": True}}}),
    "demands": ("", {1: {"demands": {"B": 30, "D": 4}}, 7: {"demands": {"B": -5, "E": 0}}}),
    "demand factors": ("", {0: {"demand_factors": {"B": 2, "E": 0.5}}, 10: {"demand_factors": {"B": 0}}}),
    "pressure-driven demands": (
        "[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 42",
        {2: {"demands": {"B": 25}}, 4: {"demands": {"D": 6}}, 6: {"demand_factors": {"E": 2}}},
    ),
    "tank levels": ("", {hour: {"tank_levels": {"T": level}} for hour, level in [(0, 7), (5, 9), (10, 0.5)]}),
    "reservoir": ("", {3: {"reservoir_heads": {"R": 26}}, 8: {"reservoir_heads": {"R": 14}}}),
}


def tell_epanet(handle, changes, base_demands):
    for keyword, values in changes.items():
        for name, value in values.items():
            if keyword == "settings":
                en.setlinkvalue(handle, en.getlinkindex(handle, name), en.SETTING, value)
            elif keyword in ("status", "closed"):
                en.setlinkvalue(handle, en.getlinkindex(handle, name), en.STATUS, value in ("open", False))
            elif keyword == "demand_factors":
                en.setbasedemand(handle, en.getnodeindex(handle, name), 1, value * base_demands[name])
            elif keyword == "demands":
                en.setbasedemand(handle, en.getnodeindex(handle, name), 1, value)
                en.setdemandpattern(handle, en.getnodeindex(handle, name), 1, 0)
            else:
                en.setnodevalue(handle, en.getnodeindex(handle, name), en.TANKLEVEL, value)


def epanets_answer(path, network, orders):
    times, heads, flows = [], [], []
    with oracle.project(path) as handle:
        junctions = network.junction_ids
        base_demands = dict(zip(junctions, oracle.node_values(handle, junctions, en.BASEDEMAND), strict=True))
        en.openH(handle)
        en.initH(handle, 0)
        time, step = 0, math.inf
        while step:
            tell_epanet(handle, orders.get(time / HOUR, {}), base_demands)
            if en.runH(handle) % HOUR == 0:
                times.append(time)
                heads.append(oracle.node_values(handle, network.node_ids, en.HEAD))
                flows.append(oracle.link_values(handle, network.link_ids, en.FLOW))
            time += (step := en.nextH(handle))
    return np.array(times), np.array(heads), np.array(flows)


def assert_follows_epanet(path, orders):
    network = nshyd.read(path)
    answer = epanets_answer(path, network, orders)
    assert len(answer[0]) == 25
    for solver in oracle.SOLVERS:
        simulator = nshyd.Simulator(network, solver)
        live = simulator.start()
        for hour, changes in orders.items():
            live.advance(hour * HOUR - live.time)
            before = live.flows
            live.set(**changes)
            assert np.abs(live.flows - before).max() > 0.01, f"the order at hour {hour} tests nothing"
        results = finish(live)
        assert np.isfinite(results.heads).all()
        oracle.assert_agrees(results, *answer)


@pytest.mark.parametrize("case", CASES)
def test_orders(inp, case):
    more, orders = CASES[case]
    assert_follows_epanet(inp(TOWN, more), orders)


def test_orders_are_in_the_files_units(inp):
    orders = {
        1: {"settings": {"V": 50}},
        3: {"demands": {"B": 400}},
        6: {"tank_levels": {"T": 9}},
        12: {"reservoir_heads": {"R": 80}},
    }
    assert_follows_epanet(inp(IN_US_UNITS), orders)
