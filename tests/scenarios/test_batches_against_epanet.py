"""Scenarios, outages and fire flows against EPANET on the same edited model."""

import numpy as np
import pytest
from batch_support import (
    DAY,
    NETWORKS,
    edit_link,
    ids_of,
    scale_demands,
    solutions,
    take_out,
)
from epanet import toolkit as en
from oracle import HEAD_TOLERANCE_M, node_values, project, solve

import nshyd
from nshyd.network.codes import Kind

COUNT = 10  # more than one group
SAMPLED = (0, 9)


def demands(network, random):
    factors = random.uniform(0.6, 1.2, (COUNT, network.junction_count))

    def edit(handle, at):
        for junction, factor in zip(network.junction_ids, factors[at], strict=True):
            scale_demands(handle, junction, factor)

    return {"demand_factors": factors}, edit


def roughness(network, random):
    factors = random.uniform(0.9, 1.2, (COUNT, len(network.link_ids)))

    def edit(handle, at):
        for pipe in ids_of(network, Kind.PIPE, Kind.CHECK_VALVE):
            factor = factors[at, network.link_ids.index(pipe)]
            edit_link(handle, pipe, en.ROUGHNESS, lambda value, factor=factor: value * factor)

    return {"roughness_factors": factors}, edit


def diameters(network, random):
    sizes = dict(zip(network.link_ids, network.links.diameter_m / network.units.diameter_m, strict=True))
    given = {pipe: sizes[pipe] * random.uniform(0.9, 1.5, COUNT) for pipe in ids_of(network, Kind.PIPE)[::3]}

    def edit(handle, at):
        for pipe, values in given.items():
            en.setlinkvalue(handle, en.getlinkindex(handle, pipe), en.DIAMETER, values[at])

    return {"diameters": given}, edit


def heads(network, random):
    nodes = network.junction_count + np.flatnonzero(~network.sources.is_tank)
    base = network.elevation_m / network.units.length_m
    given = {network.node_ids[node]: base[node] + random.uniform(0, 4, COUNT) for node in nodes}

    def edit(handle, at):
        for reservoir, values in given.items():
            en.setnodevalue(handle, en.getnodeindex(handle, reservoir), en.ELEVATION, values[at])

    return {"reservoir_heads": given}, edit


def settings(network, random):
    given = {pump: random.uniform(0.95, 1.1, COUNT) for pump in ids_of(network, Kind.PUMP)[:2]}
    given |= {valve: random.uniform(30, 45, COUNT) for valve in ids_of(network, Kind.PRV)}
    if not given:
        pytest.skip("the network has no pumps or valves")

    def edit(handle, at):
        for name, values in given.items():
            link = en.getlinkindex(handle, name)
            if en.getlinktype(handle, link) == en.PUMP:
                en.setlinkvalue(handle, link, en.INITSTATUS, en.OPEN)
            en.setlinkvalue(handle, link, en.INITSETTING, values[at])

    return {"settings": given}, edit


def closures(network, random):
    """Pipes whose loss cuts nothing off, since EPANET then has no meaningful answer."""
    pipes = random.permutation(ids_of(network, Kind.PIPE))[:60].tolist()
    trial = nshyd.Simulator(network).run_batch(nshyd.Scenarios(closed_links=pipes), duration=0)
    harmless = [pipe for pipe, row in zip(pipes, trial.min_pressures, strict=True) if (row > -5).all()]
    closed = [[harmless[at % len(harmless)]] for at in range(COUNT)]
    closed[0] += ids_of(network, Kind.PUMP)[:1]  # which its controls must not start

    def edit(handle, at):
        for link in closed[at]:
            take_out(handle, link)

    return {"closed_links": closed}, edit


@pytest.mark.parametrize("kind", [demands, roughness, diameters, heads, settings, closures])
@pytest.mark.parametrize("path", NETWORKS)
def test_scenarios(path, kind):
    network = nshyd.read(path)
    given, edit = kind(network, np.random.default_rng(1))
    keep, duration = ("min_pressures", "heads", "flows"), min(network.times.duration_s, DAY // 2)
    batch = nshyd.Simulator(network).run_batch(nshyd.Scenarios(**given), keep=keep, duration=duration)
    assert batch.converged.all()
    assert not np.allclose(batch.heads[SAMPLED[0]], batch.heads[SAMPLED[1]], equal_nan=True)
    tolerance, junctions = HEAD_TOLERANCE_M / network.units.length_m, network.junction_ids
    for at in SAMPLED:
        with project(path) as handle:
            edit(handle, at)
            times, their_heads, flows = solve(handle, network.node_ids, network.link_ids, duration)
            lowest = np.min(
                [
                    node_values(handle, junctions, en.PRESSURE)
                    for t in solutions(handle, duration)
                    if t in times
                ],
                axis=0,
            )
        np.testing.assert_array_equal(batch.times, times)
        np.testing.assert_allclose(batch.heads[at], their_heads, rtol=0, atol=tolerance)
        np.testing.assert_allclose(batch.flows[at], flows, rtol=0, atol=1e-3 * np.abs(flows).max())
        np.testing.assert_allclose(batch.min_pressures[at, : len(junctions)], lowest, rtol=0, atol=tolerance)
