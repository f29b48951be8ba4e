"""Rows, columns and arguments; and that asking leaves a simulation as it was."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from differences import OF, WRT, random_instant
from models import BRIEF_LOOP, TOWN
from numpy.testing import assert_allclose, assert_array_equal
from oracle import SOLVERS
from stepping import assert_identical, finish

import nshyd
from nshyd.sensitivity.matrix import linear_pool


@pytest.fixture
def start(inp):
    return lambda *pieces, **options: nshyd.Simulator(nshyd.read(inp(*pieces)), **options).start()


def everything(live):
    return [live.sensitivity(of, wrt) for of, wrt in product(OF, WRT)]


def ids_for(live, of):
    return ("links", live.network.link_ids) if of == "flows" else ("nodes", live.network.node_ids)


@pytest.mark.parametrize("seed", range(16))
def test_solving_by_rows_and_by_columns_agree(tmp_path, seed):
    live = random_instant(seed, tmp_path / "model.inp", is_changed=seed >= 8)
    for of, wrt in product(OF, WRT):
        keyword, ids = ids_for(live, of)
        by_rows = np.vstack([live.sensitivity(of, wrt, **{keyword: [name]}) for name in ids])
        by_columns = live.sensitivity(of, wrt, **{keyword: ids * 4})  # more rows than columns
        assert len(by_columns) > by_columns.shape[1]
        scale = np.nanmax(abs(by_rows), initial=1)
        # The flow of a stagnant pipe or a PBV is a tiny difference of heads times a huge conductance.
        assert_allclose(
            by_columns, np.tile(by_rows, (4, 1)), rtol=0, atol=(1e-5 if of == "flows" else 1e-7) * scale
        )


@pytest.mark.parametrize("seed", range(16))
def test_asking_changes_no_later_number(tmp_path, seed):
    asked, left = (random_instant(seed, tmp_path / "model.inp", is_changed=seed >= 8) for _ in range(2))
    for step in range(4):
        if step % 2:  # otherwise it is the question that solves the instant
            asked.converged  # noqa: B018
            before = asked._engine.save()
            everything(asked)
            after = asked._engine.save()
            assert_array_equal(after.numbers, before.numbers)
            assert_array_equal(after.arrays, before.arrays)
        everything(asked)
        for live in (asked, left):
            live.advance()
    assert_identical(finish(asked), finish(left))


@pytest.mark.parametrize("solver", SOLVERS)
def test_asking_before_a_change_is_as_reading(start, solver):
    asked, read = (start(TOWN, solver=solver) for _ in range(2))
    for change in ({"closed": {"BC": True}}, {"settings": {"V": 25}}, {"demands": {"A": 3}}):
        everything(asked)
        read.heads  # noqa: B018
        for live in (asked, read):
            live.set(**change)
        everything(asked)
        for live in (asked, read):
            live.advance(3600)
    assert_identical(finish(asked), finish(read))


@pytest.mark.parametrize("seed", range(8, 16))
@pytest.mark.parametrize("junk", [0xFF, 0x7F])  # NaN and −1; huge floats and indices
def test_answers_depend_on_nothing_but_the_state(tmp_path, seed, junk):
    live = random_instant(seed, tmp_path / "model.inp", is_changed=True)
    expected = everything(live)
    for twin in (live.copy(), copy.deepcopy(live), pickle.loads(pickle.dumps(live))):
        np.testing.assert_equal(everything(twin), expected)
    for (of, wrt), matrix in zip(product(OF, WRT), expected, strict=True):
        with linear_pool(live._engine).borrow() as workspace:
            workspace.scratch[:] = live._engine._workspace.scratch[:] = junk
        assert_array_equal(live.sensitivity(of, wrt), matrix)


def test_threads_may_share_a_simulator_or_a_simulation(inp):
    def ask(live):
        return [everything(live) for _ in range(10)]

    def at_hours(simulator):
        lives = [simulator.start() for _ in range(4)]
        for hour, live in enumerate(lives):
            live.advance(3 * 3600 * hour)
        return lives * 2

    alone, shared = (at_hours(nshyd.Simulator(nshyd.read(inp(TOWN)))) for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(ask, shared)), list(map(ask, alone)))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["epanet", "implicit"])
def test_only_the_rows_of_a_cut_off_part_are_nan(start, solver, method):
    live = start(TOWN, solver=solver, tank_method=method)
    live.set(closed={"CE": True, "V": True})
    for of, wrt in product(OF, WRT):
        matrix, lost = live.sensitivity(of, wrt), ["DE"] if of == "flows" else ["D", "E"]
        is_lost = np.isin(ids_for(live, of)[1], lost)
        assert np.isnan(matrix[is_lost]).all() and np.isfinite(matrix[~is_lost]).all()
    assert not live.sensitivity("heads", "demands", nodes=["A", "B", "C"])[:, 3:].any()
    assert not live.sensitivity("flows", "demands", links=["CE", "V"]).any()
    live.set(closed={"CE": False})
    assert all(np.isfinite(matrix).all() for matrix in everything(live))


def test_rows_come_as_they_are_named(start):
    live = start(TOWN)
    whole = live.sensitivity()
    assert_array_equal(whole, live.sensitivity("pressures", "roughness_factors"))
    for names in (["E", "A", "E"], iter("EAE"), np.array(["E", "A", "E"])):
        assert_allclose(live.sensitivity(nodes=names), whole[[4, 0, 4]], atol=1e-12)
    assert live.sensitivity("flows", links="AB").shape == (1, 8)
    for wrt, columns in zip(WRT, (8, 8, 8, 5, 5, 1), strict=True):
        assert live.sensitivity("heads", wrt, nodes=[]).shape == (0, columns)
        assert live.sensitivity("pressures", wrt, nodes=()).shape == (0, columns)
        assert live.sensitivity("flows", wrt, links=[]).shape == (0, columns)


def test_a_column_with_no_effect_is_plain_zero(start):
    live = start(TOWN)
    for of in OF:
        for wrt, columns in [("roughness_factors", [6, 7]), ("diameters", [6, 7]), ("settings", range(6))]:
            values = live.sensitivity(of, wrt)[:, columns]
            assert not values.any() and not np.signbit(values).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": "head"}, "of must be 'heads', 'pressures' or 'flows', not 'head'"),
        ({"of": ["heads"]}, "of must be"),
        ({"wrt": "tank_levels"}, "wrt must be .* not 'tank_levels'"),
        ({"wrt": None}, "wrt must be"),
        ({"nodes": ["AB"]}, "nodes: there is no node 'AB'"),
        ({"nodes": 3}, "IDs are strings"),
        ({"nodes": [3]}, "IDs are strings"),
        ({"nodes": [["A", "B"]]}, "IDs are strings"),
        ({"nodes": np.array([["A"], ["B"]])}, "IDs are strings"),
        ({"links": ["AB"]}, "choose them with nodes="),
        ({"of": "flows", "nodes": []}, "choose them with links="),
    ],
)
def test_bad_arguments(start, arguments, message):
    live = start(TOWN)
    with pytest.raises(nshyd.InputError, match=message):
        live.sensitivity(**arguments)
    assert np.isfinite(live.sensitivity()).all()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["epanet", "implicit"])
def test_no_junctions_or_no_reservoirs(start, solver, method):
    tank, options = "[TANKS]|T 15 5 0 9 10 0", {"solver": solver, "tank_method": method}
    live = start("[RESERVOIRS]|R 50", tank, "[PIPES]|P R T 900 150 100", **options)
    assert [matrix.shape[1] for matrix in everything(live)] == [1, 1, 1, 0, 0, 1] * 3
    assert live.sensitivity("flows", "reservoir_heads")[0] == pytest.approx(live.flows / 30 / 1.852)
    assert live.sensitivity("flows", "roughness_factors")[0] == pytest.approx(live.flows)
    live = start("[JUNCTIONS]|J 0 3", tank, "[PIPES]|P T J 900 150 100", **options)
    assert [matrix.shape[1] for matrix in everything(live)] == [1, 1, 1, 1, 1, 0] * 3
    assert live.sensitivity("flows", "demands")[0, 0] == pytest.approx(1)


def test_an_instant_that_has_not_converged_has_no_derivatives(start):
    live = start(BRIEF_LOOP, max_iterations=3)
    live.advance(7200)
    with pytest.warns(UserWarning, match="the instant at 7200 s did not converge") as caught:
        assert np.isnan(live.sensitivity()).all()
    assert caught[0].filename == __file__
    live.advance(7200)
    assert not live.converged and np.isfinite(live.sensitivity()).all()
