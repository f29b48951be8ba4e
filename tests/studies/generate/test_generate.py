import numpy as np
import pytest

import nshyd
from nshyd.studies.generate import synthetic


@pytest.mark.parametrize(("pipes", "density"), [(1, 0.15), (7, 0.15), (300, 0), (900, 0.15), (900, 0.6)])
def test_networks_have_the_size_asked_for_and_sensible_hydraulics(command, monkeypatch, pipes, density):
    monkeypatch.setattr(synthetic, "DISTRICT_JUNCTIONS", 200)  # several reservoirs, at a size quick to test
    command(f"generate --pipes {pipes} --loop-density {density}")
    network = nshyd.read(f"synthetic-{pipes}.inp", cache=False)
    assert len(network.link_ids) == pipes
    assert pipes - network.junction_count == round(density * pipes)
    assert (
        len({frozenset(ends) for ends in zip(network.links.start, network.links.end, strict=True)}) == pipes
    )
    assert np.isfinite(network.geometry.node_xy).all()
    results = nshyd.Simulator(network).run()
    pressures = results.pressures[:, : network.junction_count]
    assert results.converged
    assert not results.warnings
    assert 25 < pressures.min() <= pressures.max() < 80
    assert results.velocities.max() < 2.5


def test_the_seed_alone_picks_the_network(command):
    def text(seed):
        return command(f"generate --pipes 50 --seed {seed} --out -").stdout.partition("[JUNCTIONS]")[2]

    assert text(1) == text(1) != text(2)
