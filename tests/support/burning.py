"""A fire in EPANET."""

from contextlib import contextmanager

from batch_support import solutions
from epanet import toolkit as en
from oracle import link_values, node_values, project


@contextmanager
def fire(path, time_s, hydrant, flow):
    """Run up to the time, and solve it there again with the fire."""
    with project(path) as handle:
        en.addpattern(handle, "constant")
        node = en.getnodeindex(handle, hydrant)
        en.adddemand(handle, node, 0, "constant", "fire")
        assert time_s in solutions(handle, max(time_s, 1))
        base = flow / en.getoption(handle, en.DEMANDMULT)
        en.setbasedemand(handle, node, en.getnumdemands(handle, node), base)
        en.runH(handle)
        yield handle


def pressures_in_fire(path, network, *given):
    with fire(path, *given) as handle:
        ids = network.junction_ids
        return dict(zip(ids, node_values(handle, ids, en.PRESSURE), strict=True))


def velocities_in_fire(path, network, *given):
    with fire(path, *given) as handle:
        return dict(zip(network.pipe_ids, link_values(handle, network.pipe_ids, en.VELOCITY), strict=True))
