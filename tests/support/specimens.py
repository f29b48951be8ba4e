"""Networks that the reader's tests start from, and ways to compare what becomes of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nshyd
from nshyd.inp.packing import pack

CASES = Path(__file__).parents[1] / "cases" / "as-epanet"
EVERYTHING = Path(__file__).with_name("everything.inp")
LOOP = """\
[JUNCTIONS]
J-1 20 10
J-2 15 20
J-3 10 15
[RESERVOIRS]
R1 80
[PIPES]
P1 R1 J-1 800 250 120
P2 J-1 J-2 600 200 110
P3 J-2 J-3 500 150 100
P4 J-1 J-3 900 150 100
[OPTIONS]
Units LPS
"""


def loop(*additions):
    """The loop with more rows. A bar stands for a line end."""
    return LOOP + "".join(rows.replace("|", "\n") + "\n" for rows in additions)


def simulate(network, duration=None):
    network = network if isinstance(network, nshyd.Network) else nshyd.read(network)
    return nshyd.Simulator(network).run(duration)


def problems(function, *arguments):
    with pytest.raises(nshyd.InputError) as caught:
        function(*arguments)
    return caught.value.problems


def content(network):
    """Everything about a network but where it came from."""
    return pack(replace(network, name="", sha256="", notes=()))


def assert_same_results(ours, theirs):
    """Compare in SI and by ID, since the units and the order of the elements may differ."""
    assert ours.converged and theirs.converged
    assert ours.times.tolist() == theirs.times.tolist()
    for values, ids, unit in (("heads", "node_ids", "length_m"), ("flows", "link_ids", "flow_m3s")):
        assert sorted(getattr(ours, ids)) == sorted(getattr(theirs, ids))
        first, second = (
            getattr(results, values)[:, np.argsort(getattr(results, ids))] * getattr(results.units, unit)
            for results in (ours, theirs)
        )
        np.testing.assert_allclose(first, second, rtol=1e-5, atol=1e-6)
