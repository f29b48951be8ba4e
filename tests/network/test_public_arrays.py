"""A Network's arrays and IDs, against EPANET's reading of the same file."""

import numpy as np
import pytest
from batch_support import NET3, TOWN
from epanet import toolkit as en
from oracle import link_values, node_values, project

import nshyd

MIXED = """[OPTIONS]|UNITS GPM|HEADLOSS D-W|[RESERVOIRS]|R 50|[JUNCTIONS]|A 7 3|B 2|[DEMANDS]|B 2|B 0.5
    [PIPES]|P R A 500 12 0.85 0 CV|[VALVES]|V A B 8 TCV 3"""


@pytest.mark.parametrize("path", [TOWN, NET3, None], ids=["town", "Net3", "mixed"])
def test_they_are_the_files(inp, path):
    network = nshyd.read(path := path or inp(MIXED))
    with project(path) as handle:
        kinds = {name: en.getlinktype(handle, en.getlinkindex(handle, name)) for name in network.link_ids}
        assert network.pipe_ids == tuple(name for name, kind in kinds.items() if kind <= en.PIPE)
        assert network.valve_ids == tuple(name for name, kind in kinds.items() if kind > en.PUMP)
        patterns = range(1, en.getcount(handle, en.PATCOUNT) + 1)
        assert network.pattern_ids == tuple(en.getpatternid(handle, at) for at in patterns)
        is_pipe = np.isin(network.link_ids, network.pipe_ids)
        for ours, what in (("diameters", en.DIAMETER), ("lengths", en.LENGTH), ("roughness", en.ROUGHNESS)):
            theirs = link_values(handle, network.link_ids, what) * (is_pipe | (what == en.DIAMETER))
            np.testing.assert_allclose(getattr(network, ours), theirs, rtol=1e-12)
        np.testing.assert_allclose(network.elevations, node_values(handle, network.node_ids, en.ELEVATION))
        totals = [
            sum(en.getbasedemand(handle, node, at + 1) for at in range(en.getnumdemands(handle, node)))
            for node in range(1, network.junction_count + 1)
        ]
        np.testing.assert_allclose(network.base_demands, totals)


def test_they_are_as_written_and_cannot_be_changed(inp):
    network = nshyd.read(inp(MIXED))
    assert network.diameters.tolist() == [12, 8] and network.roughness.tolist() == [0.85, 0]
    with pytest.raises(ValueError, match="read-only"):
        network.diameters[0] = 6
