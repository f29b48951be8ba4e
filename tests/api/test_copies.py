"""Copies and pickles are whole, and share nothing that can change."""

import copy
import gc
import importlib.util
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from models import TOWN
from numpy.testing import assert_array_equal
from oracle import SOLVERS
from random_networks import random_network
from stepping import assert_identical, assert_same_instant, finish, readings

import nshyd
from nshyd.simulation import plan
from nshyd.studies.generate.synthetic import synthetic_network

HOUR = 3600
WAYS = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
    "cloudpickle": lambda thing: pickle.loads(cloudpickle.dumps(thing)),
}


@pytest.fixture(params=WAYS)
def duplicate(request):
    return WAYS[request.param]


@pytest.fixture
def town(inp):
    return nshyd.read(inp(TOWN))


def under_way(simulator):
    """A simulation with a past, an added switch, and a change that is not yet solved."""
    live = simulator.start(24 * HOUR)
    links = live.network.link_ids
    live.advance(2 * HOUR)
    live.set(closed={links[2]: True})
    live.advance(3 * HOUR + 7)
    live.set(
        demand_factors={live.network.junction_ids[live.demands[: live.network.junction_count].argmax()]: 1.5}
    )
    return live


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_simulator_outlives_its_original(town, duplicate, solver):
    original, scenarios = nshyd.Simulator(town, solver), nshyd.Scenarios(closed_links=[["AC"], []])
    whole, batch = original.run(), original.run_batch(scenarios)
    twin = duplicate(original)
    del original
    gc.collect()
    assert_identical(twin.run(), whole)
    assert_identical(finish(twin.start()), whole)
    assert_array_equal(twin.run_batch(scenarios).min_pressures, batch.min_pressures)


@pytest.mark.parametrize("seed", range(12))
def test_a_copy_goes_on_as_its_original_would(inp, duplicate, seed):
    simulator = nshyd.Simulator(nshyd.read(inp(random_network(seed))), SOLVERS[seed % 4])
    twin = duplicate(under_way(simulator))
    gc.collect()
    assert_identical(finish(twin), finish(under_way(simulator)))


def test_neither_affects_the_other(town, duplicate):
    simulator = nshyd.Simulator(town)
    undisturbed = finish(under_way(simulator))
    for is_copy_changed in (True, False):
        live = under_way(simulator)
        twin = duplicate(live)
        changed, left = (twin, live) if is_copy_changed else (live, twin)
        changed.set(
            demand_factors={"B": 3},
            demands={"A": 5},
            reservoir_heads={"R": 25},
            tank_levels={"T": 1},
            settings={"PU": 0.9, "V": 20},
            closed={"AC": False, "CE": True},
        )
        assert (finish(changed).heads[-1] != undisturbed.heads[-1]).all()
        assert_same_instant(left, under_way(simulator))
        assert_identical(finish(left), undisturbed)
    assert_identical(simulator.run(), nshyd.Simulator(town).run())


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
@pytest.mark.parametrize("linear_solver", ["builtin", "cholmod", "cholmod-reanalyse"])
def test_a_factor_that_lives_outside_the_state_is_made_again(save, duplicate, solver, linear_solver):
    if linear_solver != "builtin" and not importlib.util.find_spec("sksparse"):
        pytest.skip("needs scikit-sparse")
    network = nshyd.read(save(synthetic_network(400, seed=1).text))
    simulator = nshyd.Simulator(network, solver, linear_solver=linear_solver)
    live = under_way(duplicate(simulator))
    twin = duplicate(live)
    assert_array_equal(finish(twin).heads, finish(live).heads)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("quality", [None, "age"])
def test_a_simulation_leaves_nothing_to_the_next_but_its_memory(inp, seed, quality):
    network = nshyd.read(inp(random_network(seed)))
    simulator, unused = (nshyd.Simulator(network, SOLVERS[seed % 4]) for _ in range(2))
    outage = nshyd.Scenarios(outages=[[nshyd.Outage(network.pipe_ids[1], HOUR, 4 * HOUR)]])
    live = simulator.start(6 * HOUR, scenario=outage, quality=quality)
    live.advance(2 * HOUR)
    live.set(closed={network.link_ids[2]: True})
    engine, twin, so_far, shown = live._engine, live.copy(), live.results(), readings(live)
    kept, whole = copy.deepcopy((so_far, shown)), finish(live)
    del live
    later = simulator.start(quality=quality)
    assert later._engine is engine
    ours, theirs = finish(later), unused.run(quality=quality)
    assert_identical(ours, theirs)
    assert_array_equal(ours.quality, theirs.quality)
    assert_identical(so_far, kept[0])
    np.testing.assert_equal(shown, kept[1])
    assert_identical(finish(twin), whole)


def test_only_one_ended_simulation_leaves_its_memory(town):
    simulator = nshyd.Simulator(town)
    lives = [simulator.start() for _ in range(5)]
    engines = [weakref.ref(live._engine) for live in lives]
    del lives
    gc.collect()
    assert sum(engine() is not None for engine in engines) == 1


def test_branches_run_in_threads(town):
    live = under_way(nshyd.Simulator(town))

    def try_speed(speed):
        branch = live.copy()
        branch.set(settings={"PU": speed})
        return finish(branch)

    speeds = [0.9 + i / 100 for i in range(16)]
    with ThreadPoolExecutor(4) as pool:
        for speed, results in zip(speeds, pool.map(try_speed, speeds), strict=True):
            assert_identical(results, try_speed(speed))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("junk", [0xFF, 0x7F])  # NaN and −1; huge floats and indices
def test_nothing_depends_on_scratch_which_copies_leave_behind(inp, seed, junk):
    network = nshyd.read(inp(random_network(seed)))
    for solver in SOLVERS:
        simulator = nshyd.Simulator(network, solver)
        live, clean = under_way(simulator), under_way(simulator)
        while not live.finished:
            live._engine._workspace.scratch[:] = junk
            live.advance()
        assert_identical(live.results(), finish(clean))


def test_another_process_carries_on(town):
    simulator = nshyd.Simulator(town)
    live = under_way(simulator)
    job = (
        "import pickle, sys; simulator, live = pickle.load(sys.stdin.buffer);"
        "live.advance(live.duration - live.time);"
        "pickle.dump((simulator.run(), live.results()), sys.stdout.buffer)"
    )
    sent = pickle.dumps((simulator, live))
    done = subprocess.run([sys.executable, "-c", job], input=sent, stdout=subprocess.PIPE, check=True)
    whole, carried_on = pickle.loads(done.stdout)
    assert_identical(whole, simulator.run())
    assert_identical(carried_on, finish(live))


def test_a_pickle_from_other_kernels_is_refused(town, monkeypatch):
    pickled = pickle.dumps(nshyd.Simulator(town).start())
    monkeypatch.setattr(plan, "source_hash", lambda module: "another")
    with pytest.raises(nshyd.InputError, match="another version of nshyd"):
        pickle.loads(pickled)
