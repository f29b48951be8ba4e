import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nshyd
from nshyd.studies.compare.settling import settling
from nshyd.studies.compare.study import Variant, difference, measure, random_demands, variants

TASKS = ["linear_solves_s", "head_loss_s", "assembly_s", "other_s"]


def tables(result):
    document = json.loads(result.stdout)
    summary = document.pop("summary")
    return summary, {name: pd.DataFrame(**table) for name, table in document.items()}


def test_the_table_holds_what_each_solver_does_on_its_own(command):
    screen = command("compare data/village.inp data/town.inp --solvers nsm3,schur --out study").stdout
    table, runs, iterations = (
        pd.read_csv(f"study/{name}.csv") for name in ("comparison", "runs", "iterations")
    )
    assert table[["network", "solver"]].values.tolist() == [
        [network, solver] for network in ("village", "town") for solver in ("schur", "nsm3")
    ]
    for row in table.itertuples():
        network = nshyd.read(f"data/{row.network}.inp")
        alone, schur = (nshyd.Simulator(network, solver).run().to_si() for solver in (row.solver, "schur"))
        assert {name: getattr(row, name) for name in alone.counts} == alone.counts
        assert row.head_difference_m == pytest.approx(
            np.abs(alone.heads - schur.heads).max(), rel=1e-9, abs=0
        )
        assert row.flow_difference_m3s == pytest.approx(
            np.abs(alone.flows - schur.flows).max(), rel=1e-9, abs=0
        )
        assert f"{row.speed_up:.2f}×" in screen

        its_rows = f"network == '{row.network}' and solver == '{row.solver}'"
        assert row.cpu_s == pytest.approx(runs.query(its_rows).cpu_s.median())
        traced = iterations.query(its_rows)
        assert len(traced) == row.iterations
        assert traced.groupby("time_s").residual_m.last().max() <= 1e-6
    assert_allclose(table[TASKS].sum(axis=1), table.cpu_s)
    assert_allclose(table.speed_up, table.groupby("network").cpu_s.transform("first") / table.cpu_s)
    assert {path.stem for path in Path("study").glob("*.png")} == {
        "cpu",
        *(f"{network}-{name}" for network in ("village", "town") for name in ("convergence", "settling")),
    }


def test_with_no_file_it_uses_its_own_network_and_writes_nothing(command, here):
    result = command("compare --solvers schur,nsm3")
    assert "built-in network" in result.stderr
    assert "synthetic-2000" in result.stdout
    assert [path.name for path in here.iterdir()] == ["data"]


def test_a_steady_state_gets_the_day_unless_told_otherwise(command):
    text = Path("data/village.inp").read_text()
    Path("steady.inp").write_text(text.replace("[END]", "") + "\n[TIMES]\nDuration 0\n")
    result = command("compare steady.inp --out -")
    assert "96-step day" in result.stderr
    assert set(tables(result)[1]["comparison"].steps) == {96}
    result = command("compare steady.inp --duration 0 --out -")
    assert "96-step day" not in result.stderr
    assert set(tables(result)[1]["comparison"].steps) == {1}


def test_the_seed_picks_the_repeats(command):
    def figures(seed):
        summary, found = tables(
            command(f"compare data/town.inp --repeats 3 --seed {seed} --duration 2h --out -")
        )
        assert summary["options"]["seed"] == seed
        assert set(found["runs"]["repeat"]) == {0, 1, 2}
        assert found["comparison"].head_difference_m.max() < 1e-4
        return found["comparison"].residual_m.tolist()

    assert figures(1) == figures(1) != figures(2)


def test_random_demands_differ_by_junction_and_by_repeat(here):
    network = nshyd.read("data/town.inp")
    used = network.demands.base_m3s != 0
    first, second = (
        drawn.demands.base_m3s[used] / network.demands.base_m3s[used]
        for drawn in random_demands(network, 2, 0)
    )
    assert 0.8 <= first.min() < 0.82
    assert 1.18 < first.max() <= 1.2
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.3


def test_solvers_take_turns_and_each_goes_first(here, monkeypatch):
    order, run = [], nshyd.Simulator.run
    monkeypatch.setattr(
        nshyd.Simulator, "run", lambda self, span: order.append(self.solver) or run(self, span)
    )
    measure(nshyd.read("data/village.inp"), variants(["schur", "nsm1"]))
    assert order[-8:] == ["schur", "nsm1", "nsm1", "schur"] * 2


def test_bases_multiply_only_the_null_space_solvers(command):
    result = command("compare data/village.inp --solvers schur,nsm1 --basis short,TREE --out -")
    rows = tables(result)[1]["comparison"][["solver", "basis"]].values.tolist()
    assert rows == [["schur", ""], ["nsm1", "short"], ["nsm1", "tree"]]
    assert "nsm1 tree" in result.stderr


@pytest.mark.parametrize("option", ["--linear-solver builtin,cholmod,cholmod-reanalyse", "--as-published"])
def test_the_ways_that_use_cholmod_agree(command, option):
    pytest.importorskip("sksparse")
    table = tables(command(f"compare data/village.inp {option} --out -"))[1]["comparison"]
    assert "cholmod" in set(table.linear_solver)
    assert table.converged.all()
    assert 0 < table.head_difference_m.max() < 1e-4


def test_a_solver_that_fails_gets_no_speed_up(command):
    result = command(
        "compare data/village.inp --solvers schur,nsm3 --max-iterations 1 --format json", status=1
    )
    assert "nsm3 did not converge" in result.stderr
    assert "×" not in result.stdout
    assert json.loads(Path("compare-results/summary.json").read_text())["converged"] is False


def test_a_missing_head_is_a_difference():
    heads = np.array([[1.0, np.nan]])
    assert difference(heads, heads + 0.5) == 0.5
    assert difference(heads, np.array([[1.0, 2.0]])) == math.inf


def test_files_of_one_name_and_without_coordinates(command):
    text = Path("data/village.inp").read_text()
    Path("village.inp").write_text(text[: text.index("[COORDINATES]")])
    result = command("compare data/village.inp village.inp --solvers nsm2 --duration 0 --image-format svg")
    assert "village-2: There is no map" in result.stderr
    assert Path("compare-results/village-2-settling.svg").exists()
    assert "draws its own" in command("plot compare-results", status=2).stderr


def test_only_links_in_loops_move_after_the_first_iteration(here):
    network = nshyd.read("data/village.inp")
    found = settling(network, Variant("nsm1"), tol=1e-6, epsilon=1e-3)
    A12 = network.A12.toarray()
    is_in_loop = np.diag(A12 @ np.linalg.pinv(A12)) < 1 - 1e-9
    assert_array_equal(found.last_move > 1, is_in_loop)
    assert found.moving_links[0] == is_in_loop.sum()
    assert found.relative_step[-1] < 1e-3 < found.relative_step[0]
