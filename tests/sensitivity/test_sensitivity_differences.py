"""Every `of` and `wrt` against central differences."""

from collections import Counter, defaultdict
from dataclasses import replace
from importlib.util import find_spec
from itertools import product

import numpy as np
import pytest
from differences import (
    SKIPPED,
    TIGHT,
    WRT,
    assert_matches_differences,
    compare,
    devices_at_work,
    random_instant,
)
from intermittent import STYLES, intermittent_network
from models import TOWN
from oracle import SOLVERS

import nshyd
from nshyd.network.codes import Status
from nshyd.network.model import PressureLimits

PIPES = {"HAZEN_WILLIAMS", "CHEZY_MANNING", "laminar", "transitional", "turbulent"}
PUMPS = {
    f"pump of {shape}"
    for shape in ("0 points", "1 points", "3 points", "3 points, followed", "5 points, followed")
}
VALVES = {f"active {kind}" for kind in ("PRV", "PSV", "FCV", "PBV", "TCV", "PCV")}
OTHERS = {"active GPV", "open PRV", "closed link", "emitter", "leak", "part demand", "cut off"}
BETWEEN = "[JUNCTIONS]|A 0 1|B 0 2|[RESERVOIRS]|R 50|S {}|[PIPES]|P R A 900 150 100|Q B S 500 150 100"


def test_random_networks_with_every_device(tmp_path):
    counts, compared, met = Counter(), defaultdict(set), defaultdict(set)
    for seed in range(128):
        live = random_instant(seed, tmp_path / "model.inp", is_changed=seed // 8 % 2)
        assert live.converged, seed
        names, others = devices_at_work(live)
        plan = live._engine.plan
        for context in (plan.solver, plan.method.tank_method, "later" if live.time else "at first"):
            met[context] |= {*names, *+others}
        for wrt, column, verdict in compare(live):
            assert verdict in ("agrees", "idle", *SKIPPED), (seed, wrt, column)
            counts[wrt, verdict in SKIPPED] += verdict != "idle"
            if verdict == "agrees" and wrt in WRT[:3]:
                compared[wrt].add(names[column])
    contexts = (*SOLVERS, "epanet", "implicit", "at first", "later")
    missed = {context: (PIPES | PUMPS | VALVES | OTHERS) - met[context] for context in contexts}
    assert not any(missed.values()), missed
    assert compared["roughness_factors"] >= PIPES
    assert compared["diameters"] >= PIPES | VALVES
    assert compared["settings"] >= PUMPS | VALVES
    for wrt in WRT:  # a control on a tank's level undoes a pump's new speed at once
        assert counts[wrt, True] < (0.15 if wrt == "settings" else 0.08) * counts[wrt, False], wrt
    assert sum(counts[wrt, True] for wrt in WRT) < 0.03 * counts.total()


@pytest.fixture(params=SOLVERS)
def simulator(request, inp):
    def make(*pieces, **options):
        return nshyd.Simulator(nshyd.read(inp(*pieces, TIGHT)), request.param, tol=1e-9, **options)

    return make


@pytest.mark.parametrize(
    ("valve", "far_head"),
    [
        *(
            ("PBV 2 40", head) for head in (10, 47, 50, 54, 90)
        ),  # open, breaking, reversed, on its jump, past it
        ("PBV 0 40", 60),
        ("PBV 0 40", 40),
        *(("GPV STIFF", head) for head in (10, 49, 90)),
        ("PCV 10 2 PART", 10),
        ("PCV 50 2 PART", 10),
        ("PCV 80 2 PART", 90),
        ("PCV 120 2", 10),
        ("TCV 30", 90),
        ("FCV 500 4", 10),
        ("PSV 5 4", 10),
    ],
)
def test_each_branch_of_the_valves_laws(simulator, valve, far_head):
    curves = "[CURVES]|STIFF 0 3|STIFF 10 5|STIFF 40 30|PART 20 10|PART 70 60"
    assert_matches_differences(
        simulator(BETWEEN.format(far_head), f"[VALVES]|V A B 100 {valve}", curves).start()
    )


def test_a_pbv_on_its_jump_holds_a_flow_that_follows_its_setting(simulator):
    live = simulator(BETWEEN.format(54), "[VALVES]|V A B 100 PBV 2 40").start()
    assert live.sensitivity("flows", "settings")[2, 2] == pytest.approx(live.flows[2] / 4)
    assert not live.sensitivity("flows", "demands")[2].any()


def test_pressure_valves_in_series_with_outflows_at_their_ends(simulator):
    live = simulator(
        "[JUNCTIONS]|A 0 1|B 0 2|C 0 1|D 0 2|E 0 1|F 0 1|[RESERVOIRS]|R 90|S 5|[EMITTERS]|B 0.2|D 0.1|E 0.3",
        "[PIPES]|P R A 900 200 100|Q B C 500 150 100|U D E 500 100 100|W F S 90 150 100|X B D 900 50 100",
        "[VALVES]|V1 A B 100 PRV 60|V2 C D 100 PRV 40|V3 E F 100 PSV 30",
        "[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 70",
    ).start()
    assert (live.status[-3:] == Status.ACTIVE).all()
    assert_matches_differences(live)


def test_demands_that_share_what_an_fcv_lets_through(simulator):
    live = simulator(
        "[JUNCTIONS]|A 0 1|B 0 4|C 5 6|[RESERVOIRS]|R 90|[PIPES]|P R A 900 200 100|Q B C 500 100 100",
        "[VALVES]|V A B 100 FCV 7|[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 30",
    ).start()
    assert live.status[-1] == Status.ACTIVE
    assert_matches_differences(live)


@pytest.mark.parametrize("method", ["epanet", "implicit"])
def test_junctions_with_pressure_limits_of_their_own(inp, method):
    network = nshyd.read(inp(TOWN, TIGHT, "[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 20"))
    own = PressureLimits(np.array([0, 2], np.int32), *np.array([[5, np.nan], [90, 70], [0.8, np.nan]]))
    live = nshyd.Simulator(replace(network, pressure_limits=own), tol=1e-9, tank_method=method).start()
    assert 0.1 < live.sensitivity("flows", "demands", links=["PU", "BT"])[:, 0] @ [1, -1] < 0.9
    assert_matches_differences(live)


def test_a_prv_in_a_sealed_loop_has_no_derivative_of_its_flow(simulator):
    live = simulator(
        "[JUNCTIONS]|A 0 1|B 0 2|C 0 1|D 0 0|[RESERVOIRS]|R 90|[PIPES]|P R A 900 150 100|Q B C 500 150 100",
        "[PUMPS]|PU C D HEAD LIFT|[CURVES]|LIFT 10 40|[VALVES]|V D B 100 PRV 30|F A C 100 FCV 3",
    ).start()
    assert (live.status[-2:] == Status.ACTIVE).all()
    assert np.isnan(live.sensitivity("flows")[:, 0]).tolist() == [False, True, True, True, False]


@pytest.mark.parametrize("count", [2, 10])  # spare outflows, and then a roomy plan
@pytest.mark.parametrize("size", [{"coefficient": 0.2}, {"area": 1e-4}])
def test_leaks_of_a_scenario(simulator, count, size):
    more = [f"[JUNCTIONS]|K{i} 5 0.1|[PIPES]|L{i} {'BC'[i % 2]} K{i} 99 80 100" for i in range(10)]
    leaks = [nshyd.Leak(f"K{i}", start=3600, **size) for i in range(count)]
    live = simulator(TOWN, *more).start(scenario=nshyd.Scenarios(leaks=[leaks]))
    live.advance(7200)
    assert bool(live._engine.plan.room) == (count == 10)
    assert_matches_differences(live, ["roughness_factors", "settings", "demands"])


def test_after_moving_to_a_roomy_plan(simulator):
    live = simulator(
        TOWN, "[PIPES]|NEW A E 3000 80 100 0 CLOSED|[OPTIONS]|DEMAND MODEL PDA|REQUIRED PRESSURE 45"
    ).start()
    assert_matches_differences(live)
    live.set(status={"NEW": "open"}, closed={"BC": True}, demands={"D": 2})
    assert live._engine.plan.room
    assert_matches_differences(live)


@pytest.mark.parametrize(("level", "demand"), [(9, 2), (0.5, 60)])
def test_a_tank_at_a_limit_that_throttles_its_links(simulator, level, demand):
    live = simulator(
        f"[JUNCTIONS]|A 0 1|B 0 {demand}|[RESERVOIRS]|R 60|S 30|[TANKS]|T 40 {level} 0.5 9 10 0",
        "[PIPES]|P R A 900 150 100|IN A T 100 150 100|OUT T B 100 200 100|Q S B 2000 100 100",
        tank_method="implicit",
    ).start()
    assert live.flows[1] == pytest.approx(live.flows[2]) and live.flows[1] > 1
    assert_matches_differences(live)


def test_what_an_empty_tank_rations_has_no_derivative(simulator):
    live = simulator(
        "[JUNCTIONS]|A 0 1|B 0 60|C 0 9|[RESERVOIRS]|R 60|[TANKS]|T 40 0.5 0.5 9 10 0",
        "[PIPES]|P R A 900 150 100|IN A T 100 150 100|OUT T B 100 200 100|Q B C 100 100 100",
        tank_method="implicit",
    ).start()
    assert 0 < live.demands[1] < 60
    assert np.isnan(live.sensitivity("heads")[:, 0]).tolist() == [False, True, True, False, False]
    assert np.isnan(live.sensitivity("flows")[:, 0]).tolist() == [False, False, True, True]
    assert_matches_differences(live)


@pytest.mark.parametrize(("style", "method"), list(product(STYLES, ["epanet", "implicit"])))
def test_intermittent_supply(save, style, method):
    network = nshyd.read(save(intermittent_network(1, 6, style, hours=6)))
    live = nshyd.Simulator(network, tol=1e-9, tank_method=method).start()
    live.advance(7200)
    verdicts = Counter(
        each[2] for each in compare(live, ["roughness_factors", "settings", "reservoir_heads"])
    )
    assert verdicts.keys() <= {"agrees", "idle", *SKIPPED} and verdicts["agrees"] > 10


@pytest.mark.skipif(not find_spec("sksparse"), reason="needs scikit-sparse")
@pytest.mark.parametrize("options", [{"as_published": True}, {"linear_solver": "cholmod"}])
def test_with_cholmod(simulator, options):
    assert_matches_differences(simulator(TOWN, **options).start())


@pytest.mark.parametrize("basis", ["tree", "splu", "rctm"])
def test_with_another_basis(simulator, basis):
    assert_matches_differences(simulator(TOWN, basis=basis).start())
