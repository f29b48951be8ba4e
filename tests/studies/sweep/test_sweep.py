import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nshyd
from nshyd.studies.sweep.study import sweep


def test_each_row_is_the_run_that_it_names(command):
    screen = command("sweep data/village.inp --out study").stdout
    table = pd.read_csv("study/sweep.csv")
    assert_allclose(table.epsilon.unique(), [0, *np.logspace(-9, -1, 17)])
    assert_allclose(table.tol.unique(), np.logspace(-9, -3, 13))
    assert len(table) == 18 * 13
    network = nshyd.read("data/village.inp")
    for row in table.iloc[[0, 12, 13, 100, -13, -1]].itertuples():
        results = nshyd.Simulator(network, "nsm2", tol=row.tol, epsilon=row.epsilon).run()
        assert row.iterations == results.counts["iterations"]
        assert row.head_loss_evaluations == results.counts["head_loss_evaluations"]
        assert row.residual_m == pytest.approx(results.steps["residual_m"].max())
        assert f"{row.iterations / row.steps:.1f}" in screen
    assert not table.missed_steps.any()
    assert Path("study/sweep.png").exists()


def test_runs_that_fail_are_marked_and_are_no_error(command):
    screen = command("sweep data/village.inp --max-iterations 1 --duration 0 --image-format svg").stdout
    assert "1.0!" in screen
    assert "a step ran out of iterations" in Path("village-sweep/sweep.svg").read_text(encoding="utf-8")
    assert json.loads(Path("village-sweep/summary.json").read_text())["safe_epsilon"] is None


def test_the_safe_epsilon_lies_below_every_failure(here):
    found = sweep(nshyd.read("data/village.inp"), log_epsilons=[-9, -8, -7], log_tols=[-7, -6])
    assert found.safe_log_epsilon == -7
    once = np.array([[0, 0], [0, 1], [0, 0]])
    for change in ({"missed_steps": once}, {"iterations": found.partial.iterations * (1 + once)}):
        assert replace(found, partial=replace(found.partial, **change)).safe_log_epsilon == -9


def test_the_published_rule_can_stop_short_and_ours_cannot(here):
    pytest.importorskip("sksparse")
    network = nshyd.read("data/village.inp")
    ours, published = (sweep(network, as_published=flag, log_epsilons=[-1]) for flag in (False, True))
    assert ours.partial.is_met.all()
    assert published.exact.is_met.all()
    assert not published.partial.is_met.all()
