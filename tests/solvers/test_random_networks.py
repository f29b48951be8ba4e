"""Every solver's answer for a random network obeys the physics. survey.py runs many more."""

import numpy as np
import physics
import pytest
import survey
from oracle import SOLVERS
from random_networks import random_network, reordered

import nshyd
from nshyd.network.codes import Friction, Kind, Status

# The later ones have shown faults: valves beside pipes, stagnant pipes that open, round-off in Schur, starved
# zones, pumps with no outlet, and links that could rest in either status.
SEEDS = (*range(40), 106, 110, 342, 351, 397, 510, 873, 1328, 1599, 1812, 1867, 1981)
SEEDS += (102, 409, 425, 661, 668, 848, 1046, 1281, 1453, 1566, 1843, 1933, 2740, 2832, 2936)


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("random")
    for seed in SEEDS:
        (folder / f"{seed}.inp").write_text(random_network(seed))
    return [nshyd.read(folder / f"{seed}.inp") for seed in SEEDS]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_solver_obeys_the_physics(networks, seed):
    assert {
        solver: survey.failure(networks[SEEDS.index(seed)], solver) for solver in SOLVERS
    } == dict.fromkeys(SOLVERS)


@pytest.mark.parametrize("tank_method", ["epanet", "implicit"])
@pytest.mark.parametrize("seed", SEEDS)
def test_order_of_rows_and_direction_of_pipes_change_nothing(networks, save, seed, tank_method):
    twin = nshyd.read(save(reordered(random_network(seed), seed)))
    ours, theirs = (
        nshyd.Simulator(network, SOLVERS[seed % 4], tank_method=tank_method).run()
        for network in (networks[SEEDS.index(seed)], twin)
    )
    nodes = [theirs.node_ids.index(name) for name in ours.node_ids]
    links = [theirs.link_ids.index(name) for name in ours.link_ids]
    starts = [np.take(each.node_ids, each.network.links.start) for each in (ours, theirs)]
    sign = np.where(starts[0] == starts[1][links], 1, -1)
    np.testing.assert_allclose(theirs.heads[:, nodes], ours.heads, rtol=0, atol=0.005)
    np.testing.assert_allclose(
        theirs.flows[:, links] * sign, ours.flows, rtol=0, atol=0.001 + 1e-3 * np.abs(ours.flows).max()
    )


def test_the_networks_have_everything(networks):
    assert {kind for network in networks for kind in network.links.kind} == set(Kind) - {
        Kind.MOUTH,
        Kind.STORAGE,
    }
    assert {network.options.friction for network in networks} == set(Friction)
    assert any(network.options.pressure_driven for network in networks)
    assert any(network.emitter.any() for network in networks)
    assert any(network.links.leak_area_m2.any() for network in networks)
    assert any(network.rules.ids and len(network.controls.link) for network in networks)


def test_the_checker_accepts_most_of_epanets_answers(networks):
    verdicts = [survey.epanet_verdict(network.name) for network in networks]
    assert verdicts.count(survey.SOLVES) > len(SEEDS) / 2


@pytest.mark.parametrize(
    ("field", "index", "change", "kind"),
    [
        ("head", 0, 0.001, "PIPE open: breaks its law"),
        ("head", 0, np.nan, "no head though connected"),
        ("head", -1, 100, "wrong head at a source"),
        ("flow", 0, 1e-6, "mass balance"),
        ("status", 0, Status.CLOSED - Status.OPEN, "PIPE closed: passes water"),
    ],
)
def test_the_checker_notices_a_wrong_answer(networks, field, index, change, kind):
    snapshot = next(physics.snapshots(nshyd.Simulator(networks[0]).run(0)))
    spoilt = getattr(snapshot, field).astype(int if field == "status" else float)
    spoilt[index] += change
    found = physics.check(networks[0], snapshot._replace(**{field: spoilt}), physics.Tolerance())
    assert kind in {violation.kind for violation in found}
