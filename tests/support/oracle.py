"""EPANET's answer for a file, and a comparison with it."""

import os
import warnings
from contextlib import contextmanager

import numpy as np
from epanet import toolkit as en

import nshyd
from nshyd.network.codes import Status

SOLVERS = ("schur", "nsm1", "nsm2", "nsm3")
HEAD_TOLERANCE_M = 0.005


@contextmanager
def project(path):
    """Open a file in EPANET, set to converge far more tightly than it would by default."""
    handle = en.createproject()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            en.open(handle, str(path), os.devnull, "")
            en.setoption(handle, en.ACCURACY, 1e-5)
            en.setoption(handle, en.TRIALS, 200)
            yield handle
    finally:
        en.deleteproject(handle)


def correct_pump_power(handle, network):
    """EPANET 2.3.5 converts kilowatts to horsepower twice when it reads them, but once when told them."""
    for link, power_kw in zip(network.pumps.link, network.pumps.power_kw, strict=True):
        if power_kw and network.units.is_metric:
            index = en.getlinkindex(handle, network.link_ids[link])
            en.setlinkvalue(handle, index, en.PUMP_POWER, power_kw)


def solutions(handle):
    """Yield the time of each hydraulic step, while the project holds its solution."""
    en.openH(handle)
    en.initH(handle, 0)
    yield en.runH(handle)
    while en.nextH(handle) > 0:
        yield en.runH(handle)
    en.closeH(handle)


def node_values(handle, ids, what):
    return np.array([en.getnodevalue(handle, en.getnodeindex(handle, name), what) for name in ids])


def link_values(handle, ids, what):
    return np.array([en.getlinkvalue(handle, en.getlinkindex(handle, name), what) for name in ids])


def solve(handle, node_ids, link_ids, duration=None):
    """Return the report times, and heads and flows as [time, element] in the file's units."""
    if duration is not None:
        en.settimeparam(handle, en.DURATION, duration)
    start, step, end = (
        en.gettimeparam(handle, what) for what in (en.REPORTSTART, en.REPORTSTEP, en.DURATION)
    )
    times, heads, flows = [], [], []
    for time in solutions(handle):
        if start <= time <= end and (time - start) % step == 0:
            times.append(time)
            heads.append(node_values(handle, node_ids, en.HEAD))
            flows.append(link_values(handle, link_ids, en.FLOW))
    return np.array(times), np.array(heads), np.array(flows)


def assert_agrees(results, times, heads, flows):
    """Heads within 5 mm; flows within 0.01 L/s and 0.1% of the largest. Cut-off heads are not compared."""
    assert results.converged
    assert len(times) and np.isin(times, results.times).all()
    rows, units = np.searchsorted(results.times, times), results.units
    ours = results.heads[rows]
    assert np.isfinite(ours).any(axis=1).all()
    np.testing.assert_allclose(
        ours, np.where(np.isnan(ours), np.nan, heads), rtol=1e-5, atol=HEAD_TOLERANCE_M / units.length_m
    )
    allowed = 1e-5 / units.flow_m3s + 1e-3 * np.abs(flows).max(initial=0)
    np.testing.assert_allclose(results.flows[rows], flows, rtol=0, atol=allowed)


def assert_matches_epanet(path, solver="auto", duration=None, **options):
    """Simulate a file in both programs, and return nshyd's results."""
    results = nshyd.Simulator(nshyd.read(path), solver, **options).run(duration)
    with project(path) as handle:
        assert_agrees(results, *solve(handle, results.node_ids, results.link_ids, duration))
    return results


def assert_follows_epanet(path):
    """Every solver has EPANET's answer, steps and shut links. Return the last one's results."""
    network = nshyd.read(path)
    with project(path) as handle:
        correct_pump_power(handle, network)
        answer = solve(handle, network.node_ids, network.link_ids)
        is_open = {time: link_values(handle, network.link_ids, en.STATUS) > 0 for time in solutions(handle)}
    end = network.times.duration_s
    for solver in SOLVERS:
        results = nshyd.Simulator(network, solver).run()
        assert np.isfinite(results.heads).all()
        assert_agrees(results, *answer)
        # A tank's time is rounded to a second, so the smallest difference in flow can move it by one.
        ours = results.steps["time_s"]
        np.testing.assert_allclose(ours[ours <= end], [t for t in is_open if t <= end], rtol=0, atol=1)
        for time in answer[0]:
            np.testing.assert_array_equal(
                results.status[results.times == time][0] > Status.CLOSED, is_open[time]
            )
    return results
