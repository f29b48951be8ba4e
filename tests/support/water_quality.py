"""Run a water-quality analysis here and in EPANET, and look into it."""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from epanet import toolkit as en
from models import TOWN
from oracle import link_values, node_values, project

import nshyd

CASES = Path(__file__).parents[1] / "cases" / "quality"
FINE = "[TIMES]|QUALITY TIMESTEP 0:00:20|[OPTIONS]|TOLERANCE 0.0001"
CHLORINE = """
    [OPTIONS]|QUALITY Chlorine mg/L|[QUALITY]|R 1|T 0.4|B 0.2|[SOURCES]|C FLOWPACED 0.3 DAY
    [REACTIONS]|GLOBAL BULK -0.8|GLOBAL WALL -0.2
"""
CHLORINATED_TOWN = f"{TOWN}|{CHLORINE}"


def follow(path, quality=True, duration=None, **options):
    return nshyd.Simulator(nshyd.read(path), **options).run(duration, quality=quality)


def series(results, node):
    return results.quality[:, results.node_ids.index(node)]


def value(results, node, hours):
    (found,) = series(results, node)[results.times == hours * 3600]
    return found


def balance(results):
    (analysis,) = results.analyses.values()
    return analysis.mass_balance


def in_epanet(path, results):
    """Return [time, node] and [time, link], routed on saved hydraulics, as the EPANET program does."""
    nodes, links = [], []
    with TemporaryDirectory() as scratch, chdir(scratch), project(path) as handle:  # it leaves files
        en.solveH(handle)
        en.openQ(handle)
        en.initQ(handle, 0)
        while True:
            if en.runQ(handle) in results.times:
                nodes.append(node_values(handle, results.node_ids, en.QUALITY))
                links.append(link_values(handle, results.link_ids, en.LINKQUAL))
            if en.nextQ(handle) <= 0:
                break
        en.closeQ(handle)
        en.close(handle)
    return np.array(nodes), np.array(links)


def assert_quality_as_in_epanet(path, share=0.002):
    """All but a few values, which may lie on a front, are within this share of the largest."""
    results = follow(path)
    for ours, theirs in zip((results.quality, results.link_quality), in_epanet(path, results), strict=True):
        assert ours.shape == theirs.shape and np.ptp(theirs) > 0
        assert np.percentile(np.abs(ours - theirs), 98) <= share * theirs.max()
    return results
