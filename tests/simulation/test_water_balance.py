"""The water balance, against sums of the results. Every step here is an hour, so 1 L/s gives 3.6 m³."""

import math

import numpy as np
import pytest
from models import TOWN, flow, run
from pytest import approx

import nshyd

LINE = "[JUNCTIONS]|A 0 4|B 0 3|[RESERVOIRS]|R 50|[PIPES]|RA R A 300 150 120|AB A B 100 100 120"
NOTHING = dict.fromkeys(
    ["requested", "delivered", "leaked", "supplied", "stored", "spilled", "unaccounted"], 0
)


def assert_balance(results, **volumes):
    assert results.water_balance == approx(NOTHING | volumes, rel=1e-5, abs=1e-5)


def test_tanks_store_what_is_not_delivered(inp):
    results = run(inp(TOWN))
    asked, pumped = 26 * 3.6 * 3 * 7.9, 3.6 * flow(results, "PU")[:-1].sum()
    stored = math.pi * 100 * (results.tank_levels[-1, 0] - 4)
    assert_balance(results, requested=asked, delivered=asked, supplied=pumped, stored=stored)


@pytest.mark.parametrize("outflow", ["[EMITTERS]|B 0.5", "[LEAKAGE]|AB 20 0.1"])
def test_emitters_and_leaks_are_leaked(inp, outflow):
    results = run(inp(LINE, outflow, "[TIMES]|DURATION 2"))
    supplied = 7.2 * flow(results, "RA")[0]
    assert_balance(results, requested=50.4, delivered=50.4, supplied=supplied, leaked=supplied - 50.4)


def test_negative_demands_supply_and_reservoirs_count_net(inp):
    results = run(inp(LINE, "[JUNCTIONS]|WELL 0 -10|[PIPES]|W WELL B 9 99 99|[TIMES]|DURATION 1"))
    assert_balance(results, requested=25.2, delivered=25.2, supplied=25.2)


def test_a_cut_off_demand_is_requested_but_not_delivered(inp):
    results = run(inp(LINE, "[CONTROLS]|LINK AB CLOSED AT TIME 1|[TIMES]|DURATION 2"))
    assert_balance(results, requested=50.4, delivered=39.6, supplied=39.6)


def test_overflow_is_spilled(inp):
    results = run(inp(LINE, "[TANKS]|T 9 2 0 2 5 0 * YES|[PIPES]|BT B T 99 99 99|[TIMES]|DURATION 1"))
    spilled = 3.6 * flow(results, "BT")[0]
    assert_balance(results, requested=25.2, delivered=25.2, supplied=25.2 + spilled, spilled=spilled)
    assert results.warnings == []


def test_volumes_are_in_cubic_metres_whatever_the_units(inp):
    results = run(inp(LINE, "[OPTIONS]|UNITS GPM|[TIMES]|DURATION 1"))
    assert results.water_balance["delivered"] == approx(7 * 60 * 0.003785411784, rel=1e-5)
    assert results.to_si().water_balance == results.water_balance


def test_a_steady_state_moves_no_water(inp):
    assert_balance(run(inp(LINE)))


def test_a_stream_ends_with_the_whole_balance(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)))
    assert list(simulator.stream())[-1].water_balance == simulator.run().water_balance


def test_water_from_a_dry_tank_is_unaccounted_for(inp):
    results = run(
        inp("[JUNCTIONS]|A 0 10.00055|[TANKS]|T 30 0.4 0 5 10 0|[PIPES]|P T A 100 200 120|[TIMES]|DURATION 1")
    )
    assert results.water_balance["unaccounted"] == approx(10 * np.pi - 36.002, abs=0.001)
    (warning,) = (warning for warning in results.warnings if warning.code == "water_unaccounted")
    assert warning.elements == ("T",)
    assert "T gains 4.59 m³" in warning.message
