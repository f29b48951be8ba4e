import csv
import json
from pathlib import Path

import numpy as np
import pytest

import nshyd
from nshyd.solvers.method import Method
from nshyd.studies.inspect import study as inspection
from nshyd.topology import density
from nshyd.topology.bases import BASES

RING = """[JUNCTIONS]|A 0 5|B 0 3|C 0 2|D 0 0|[RESERVOIRS]|R 60
[PIPES]|1 R A 500 200 120|2 A B 500 200 120|3 B C 500 200 120|4 C A 500 200 120|5 C D 500 200 120"""
NO_LOOPS = "[JUNCTIONS]|A 0 5|[RESERVOIRS]|R 60|[PIPES]|1 R A 500 200 120"
NO_PIPES = "[JUNCTIONS]|A 0 5|[RESERVOIRS]|R 60|[VALVES]|1 R A 200 TCV 2"


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def inspected(path):
    return inspection.inspect(nshyd.read(path), BASES, lambda done: None)


@pytest.mark.parametrize("name", ["village", "town"])
def test_figures_match_dense_algebra(here, name):
    found = inspected(f"data/{name}.inp")
    for system in (*found.bases, found.schur):
        basis = system.basis.toarray()
        singular = np.linalg.svd(basis, compute_uv=False)
        assert system.condition == pytest.approx((singular[0] / singular[-1]) ** 2, rel=1e-4)
        slopes = np.random.default_rng(0).uniform(1, 2, (len(basis), 1))
        assert system.pattern.nnz == np.count_nonzero(basis.T @ (slopes * basis))
        size = basis.shape[1]
        assert (system.pattern.nnz + size) / 2 <= system.factor_entries <= size * (size + 1) / 2


def test_counts_are_shown_and_nothing_is_written(command, here, inp):
    shown = command(f"inspect {inp(RING)}").stdout
    assert "3 (60.0%)" in shown and "4 junctions and 1 fixed head" in shown
    assert all(f" {name} " in shown for name in (*BASES, "schur"))
    assert [path.name for path in here.iterdir()] == ["data"]


def test_links_have_their_flows_and_losses(command, inp):
    result = command(f"inspect {inp(RING)} --out found")
    assert "no coordinates" in result.stderr and not Path("found/loops.png").exists()
    links = rows_of("found/links.csv")
    assert [row["in_loop"] for row in links] == ["false", "true", "true", "true", "false"]
    resistance = 10.667 * 500 / (120**1.852 * 0.2**4.871)
    wanted = {"flow_m3s": 0.01, "resistance": resistance, "loss_per_flow": resistance * 0.01**0.852}
    assert {name: float(links[0][name]) for name in wanted} == pytest.approx(wanted, rel=1e-3)
    assert links[4]["loss_per_flow"] == ""


def test_darcy_weisbach_resistance_leaves_out_the_friction_factor(inp):
    path = inp(NO_LOOPS.replace("120", "0.1"), "[OPTIONS]|HEADLOSS D-W")
    start = inspection.solve_start(inspected(path))
    assert start.resistance[0] == pytest.approx(8 * 500 / (np.pi**2 * 9.81 * 0.2**5), rel=1e-3)
    loss_m = 60 - nshyd.Simulator(nshyd.read(path)).run().heads[0, 0]
    assert start.loss_per_flow[0] == pytest.approx(loss_m / 0.005, rel=1e-3)


def test_a_format_alone_writes_tables_and_pictures(command):
    command("inspect data/town.inp --basis tree --image-format svg")
    names = {"summary.json", "bases.csv", "links.csv", "sparsity.svg", "histograms.svg", "loops.svg"}
    assert {path.name for path in Path("town-inspect").glob("[!.]*")} == names
    assert [row["basis"] for row in rows_of("town-inspect/bases.csv")] == ["tree", "schur"]


@pytest.mark.parametrize("model", [NO_LOOPS, NO_PIPES])
def test_a_network_of_one_link_has_no_loops(command, inp, model):
    command(f"inspect {inp(model)} --basis short,spqr --out found")
    assert json.loads(Path("found/summary.json").read_text())["loops"] == 0
    assert [row["condition"] for row in rows_of("found/bases.csv")][:2] == ["", ""]


def test_a_basis_that_is_too_dense_is_named_and_the_rest_go_on(command, monkeypatch):
    monkeypatch.setattr(density, "_MOST_PAIRS", 5000)
    document = json.loads(command("inspect data/town.inp --out -").stdout)
    assert document["summary"]["too_dense"] == ["spqr"]
    assert [row[0] for row in document["bases"]["data"]] == ["short", "tree", "splu", "rctm", "schur"]
    assert "too dense" in command("run data/town.inp --solver nsm1 --basis spqr", status=2).stderr


def test_flows_that_did_not_converge_are_left_out(command, monkeypatch):
    monkeypatch.setattr(inspection, "Method", lambda: Method(max_iterations=1))
    result = command("inspect data/village.inp --basis short --out found", status=1)
    assert "did not converge" in result.stderr
    assert {row["flow_m3s"] for row in rows_of("found/links.csv")} == {""}
