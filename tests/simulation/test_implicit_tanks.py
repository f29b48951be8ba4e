"""Tank levels solved with the heads, against closed forms, EPANET at short steps, and conservation."""

import math
import pickle

import numpy as np
import pytest
from intermittent import STYLES, intermittent_network
from models import TOWN, flow, head, run, statuses, warned
from oracle import SOLVERS, project, solve
from pytest import approx
from random_networks import random_network
from stepping import assert_identical, finish

import nshyd
from nshyd.network.codes import Status

# The later ones have a tank whose links form a loop, or that runs dry under a fixed demand.
SEEDS = (*range(24), 156, 198, 291, 487, 617, 721, 733, 825, 1275, 1388, 2212, 2311, 2672)
AREA_M2 = math.pi / 4 * 10**2
FED = "[JUNCTIONS]|A 0 0|[RESERVOIRS]|R 40|[PIPES]|RA R A 300 150 120|IN A T 300 150 120"


def implicit(path, solver="auto"):
    results = run(path, solver, tank_method="implicit")
    assert results.converged
    return results


def assert_conserves(results):
    water, sources = results.water_balance, results.network.sources
    assert abs(water["unaccounted"]) <= 1e-6 * max(water["supplied"], water["delivered"], 1)
    assert (results.tank_levels <= sources.max_level_m[sources.is_tank] + 0.002).all()
    assert (results.tank_levels >= sources.min_level_m[sources.is_tank] - 0.002).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_error_falls_with_the_square_of_the_step(inp, solver):
    """With q = c·p from an emitter, the level decays as e^(−ct/A)."""
    model = (
        "[JUNCTIONS]|A 0 0|[TANKS]|T 0 9 0 10 10 0|[PIPES]|P T A 0.01 2000 140|[EMITTERS]|A 5"
        "|[OPTIONS]|EMITTER EXPONENT 1|[TIMES]|DURATION 8|REPORT TIMESTEP 8|PATTERN TIMESTEP 8"
    )
    exact = 9 * math.exp(-0.005 * 8 * 3600 / AREA_M2)
    errors = [
        implicit(inp(model, f"HYDRAULIC TIMESTEP {step}"), solver).tank_levels[-1, 0] - exact
        for step in ("1:00", "0:30", "0:15")
    ]
    assert [errors[0] / errors[1], errors[1] / errors[2]] == approx([4, 4], rel=0.05)


@pytest.mark.parametrize(
    "logic",
    [
        "[CONTROLS]|LINK PU CLOSED IF NODE T ABOVE 4.6|LINK PU OPEN IF NODE T BELOW 3.4",
        "[RULES]|RULE 1|IF TANK T LEVEL > 4.6|THEN PUMP PU STATUS IS CLOSED"
        "|RULE 2|IF TANK T LEVEL < 3.4|THEN PUMP PU STATUS IS OPEN|[TIMES]|RULE TIMESTEP 0:00:10",
    ],
    ids=["controls", "rules"],
)
def test_long_steps_give_what_epanet_gives_with_short_ones(inp, logic):
    results = implicit(inp(TOWN, logic, "[TIMES]|HYDRAULIC TIMESTEP 0:30"))
    with project(inp(TOWN, logic, "[TIMES]|HYDRAULIC TIMESTEP 0:00:10")) as handle:
        _, heads, _ = solve(handle, results.node_ids, results.link_ids)
    assert len(results.events) > 2
    assert head(results, "T") == approx(heads[:, results.node_ids.index("T")], abs=0.005)


@pytest.mark.parametrize("solver", SOLVERS)
def test_full_tank_passes_water_on_at_its_own_head(inp, solver):
    outlet = "[TANKS]|T 10 2 0 2 10 0|[RESERVOIRS]|LOW 10|[PIPES]|OUT T LOW 500 100 120|[TIMES]|DURATION 3"
    results = implicit(inp(FED, outlet), solver)
    alone = run(inp("[JUNCTIONS]|A 0 0|[RESERVOIRS]|T 12|LOW 10|[PIPES]|OUT T LOW 500 100 120|P T A 1 99 99"))
    assert flow(results, "IN") == approx(flow(alone, "OUT")[0], rel=1e-5)
    assert flow(results, "OUT") == approx(flow(alone, "OUT")[0], rel=1e-5)
    assert (results.events, len(results.steps["time_s"])) == ([], 4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_empty_tank_gives_only_what_it_gets(inp, solver):
    outlet = "[TANKS]|T 35 0.2 0 2 10 0|[RESERVOIRS]|LOW 0|[PIPES]|OUT T LOW 500 200 120|[TIMES]|DURATION 3"
    results = implicit(inp(FED, outlet), solver)
    assert results.tank_levels[1:] == approx(0)
    assert flow(results, "OUT")[1:] == approx(flow(results, "IN")[1:]) and flow(results, "IN")[1] > 15
    assert results.water_balance["stored"] == approx(-0.2 * AREA_M2)


def test_full_tank_with_no_outflow_shuts_its_inlet(inp):
    results = implicit(inp(FED, "[TANKS]|T 10 1 0 2 10 0|[TIMES]|DURATION 2"))
    assert statuses(results, "IN") == [Status.OPEN, Status.TEMPORARILY_CLOSED, Status.TEMPORARILY_CLOSED]
    assert results.water_balance["supplied"] == approx(AREA_M2)


def test_tank_that_may_overflow_spills(inp):
    results = implicit(inp(FED, "[TANKS]|T 10 2 0 2 10 0 * YES|[TIMES]|DURATION 2"))
    assert results.water_balance["spilled"] == approx(7.2 * flow(results, "IN")[0], rel=1e-4)


def test_tank_that_runs_dry_cuts_off_a_fixed_demand(inp):
    model = "[JUNCTIONS]|A 0 10|[TANKS]|T 30 0.6 0 5 10 0|[PIPES]|P T A 99 200 120|[TIMES]|DURATION 3"
    results = implicit(inp(model))
    assert warned(results) == [("cut_off", ("A", "P"), ((4713, 10800),))]
    assert results.water_balance["delivered"] == approx(0.6 * AREA_M2, abs=0.01)  # a second's flow


def test_without_tanks_nothing_changes(inp):
    path = inp(FED, "[JUNCTIONS]|T 0 5|[TIMES]|DURATION 2")
    assert_identical(implicit(path), run(path))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_networks_conserve_water_in_every_solver(save, seed):
    path = save(random_network(seed))
    for solver in SOLVERS:
        assert_conserves(results := implicit(path, solver))
        assert len(results.steps["time_s"]) < 500


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
@pytest.mark.parametrize("style", STYLES)
def test_roof_tanks_fill_without_chatter(save, style, solver):
    results = implicit(save(intermittent_network(0, 30, style, hours=12)), solver)
    assert_conserves(results)
    assert len(results.steps["time_s"]) < 100
    assert results.steps["iterations"].max() < 50


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_steps_copies_and_pickles_go_on_as_a_run_does(save, seed):
    simulator = nshyd.Simulator(nshyd.read(save(random_network(seed))), tank_method="implicit")
    live, whole = simulator.start(), simulator.run()
    live.advance(live.duration // 7200 * 3600)
    assert np.isfinite(live.flows).all()
    for branch in (live.copy(), pickle.loads(pickle.dumps(live)), live):
        assert_identical(finish(branch), whole)


def test_a_simulation_can_be_changed(inp):
    path = inp(FED, "[TANKS]|T 10 2 0 2 10 0|[PIPES]|SPARE R T 900 100 120 0 CLOSED|[TIMES]|DURATION 4")
    live = nshyd.Simulator(nshyd.read(path), tank_method="implicit").start()
    live.advance(3600)
    live.set(tank_levels={"T": 0.5}, closed={"IN": True}, status={"SPARE": "open"})
    results = finish(live)
    assert results.tank_levels[[0, 1, -1], 0] == approx([2, 0.5, 2])
    assert not flow(results, "IN").any()
    assert results.water_balance["supplied"] == approx(1.5 * AREA_M2)


def test_a_batch_gives_what_each_run_does(inp):
    simulator = nshyd.Simulator(nshyd.read(inp(TOWN)), tank_method="implicit")
    factors = np.outer([0.2, 1, 1.8], np.ones(5))
    batch = simulator.run_batch(nshyd.Scenarios(demand_factors=factors), keep=["heads"])
    for row, heads in zip(factors, batch.heads, strict=True):
        assert heads == approx(simulator.run(scenario=nshyd.Scenarios(demand_factors=row[None])).heads)
    assert np.abs(batch.heads[1] - run(inp(TOWN)).heads).max() > 0.005


def test_an_unknown_method_is_refused(inp):
    with pytest.raises(nshyd.InputError, match="tank_method"):
        run(inp(TOWN), tank_method="euler")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("inlet", "level"),
    [
        ("[VALVES]|V U D 80 PRV 45", 5),
        ("[PIPES]|V U D 10 100 120 0 CV", 10),
        ("[VALVES]|V U D 80 GPV K|[CURVES]|K 0 5|K 4 6|K 12 9", 5),
        ("[PUMPS]|V U D HEAD H|[CURVES]|H 10 3", 14),
    ],
)
def test_a_one_way_link_does_not_overfill_a_tank(inp, solver, inlet, level):
    model = (
        "[JUNCTIONS]|U 0 0|D 0 0|[RESERVOIRS]|R 50|[TANKS]|T 40 1 0 20 2.5 0|[TIMES]|DURATION 12"
        "|[PIPES]|IN R U 50 100 120|OUT D T 50 100 120"
    )
    levels = implicit(inp(model, inlet), solver).tank_levels
    assert [levels.max(), levels[-1, 0]] == approx([level, level], abs=0.002)


STARVED = (
    "[JUNCTIONS]|U 0 0|D 0 0|B 0 9|C 0 3|[RESERVOIRS]|R 60|[TANKS]|T 30 2 0 5 6 0|[VALVES]|V U D 150 FCV 6"
    "|[PIPES]|RU R U 10 150 120|IN D T 100 150 120|OUT T B 100 150 120|BC B C 9 99 99|[TIMES]|DURATION 24"
)


@pytest.mark.parametrize("solver", SOLVERS)
def test_fixed_demands_share_what_an_empty_tank_gets(inp, solver):
    results = implicit(inp(STARVED), solver)
    assert results.demands[3:, 2:4] == approx(np.tile([4.5, 1.5], (22, 1)), abs=1e-5)
    assert results.tank_levels[3:] == approx(0, abs=1e-6)
    assert results.events == []
    assert warned(results) == [("demand_not_met", ("B", "C"), ((9425, 86400),))]
    assert results.water_balance["delivered"] == approx(6 * 86.4 + 18 * math.pi, rel=1e-5)


@pytest.mark.parametrize(("tank_method", "unmet"), [("epanet", 0), ("implicit", 6 * 22 / 25)])
def test_a_batch_tells_of_a_starved_tank(inp, tank_method, unmet):
    """By EPANET's method the tank is dry only between the report times."""
    simulator = nshyd.Simulator(nshyd.read(inp(STARVED)), tank_method=tank_method)
    batch = simulator.run_batch(nshyd.Scenarios(demand_factors=np.ones((1, 4))), keep=["unmet_demand"])
    assert batch.unmet_demand.sum() == approx(unmet, abs=1e-5)
    assert "demand_not_met" in batch.warnings[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pump_takes_all_that_an_empty_tank_gets(inp, solver):
    model = (
        "[JUNCTIONS]|TOWN 30 2|[TANKS]|T 32 0.1 0 5 2 0|[RESERVOIRS]|HIGH 42|[PUMPS]|PU T HIGH HEAD H"
        "|[PIPES]|BACK HIGH T 200 100 120|OUT T TOWN 200 150 120|[CURVES]|H 25 30"
        "|[OPTIONS]|DEMAND MODEL PDA|[TIMES]|DURATION 2"
    )
    results = implicit(inp(model), solver)
    assert flow(results, "PU")[1:] == approx(flow(results, "BACK")[1:])
    assert flow(results, "OUT") == approx([2, 0, 0], abs=1e-6)
