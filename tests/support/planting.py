"""Readings from EPANET, for a model whose roughness and demands were multiplied by known factors."""

import numpy as np
import pandas as pd
from epanet import toolkit as en
from oracle import correct_pump_power, project, solutions

from nshyd.network.codes import Kind
from nshyd.network.demands import has_demand


def plant(handle, roughness, demand):
    """Both map IDs to factors."""
    for name, factor in roughness.items():
        link = en.getlinkindex(handle, name)
        en.setlinkvalue(handle, link, en.ROUGHNESS, factor * en.getlinkvalue(handle, link, en.ROUGHNESS))
    for name, factor in demand.items():
        node = en.getnodeindex(handle, name)
        for category in range(1, en.getnumdemands(handle, node) + 1):
            en.setbasedemand(handle, node, category, factor * en.getbasedemand(handle, node, category))


def logged(network, loggers, roughness=(), demand=(), duration=None, step=None, levels=()):
    """A column for each logger, such as "flow:P1", and a row for each report time."""
    rows = {}
    with project(network.name) as handle:
        correct_pump_power(handle, network)
        plant(handle, dict(roughness), dict(demand))
        for tank, level in dict(levels).items():
            en.setnodevalue(handle, en.getnodeindex(handle, tank), en.TANKLEVEL, level)
        duration = network.times.duration_s if duration is None else duration
        en.settimeparam(handle, en.DURATION, duration)
        en.settimeparam(handle, en.REPORTSTEP, step := step or network.times.report_step_s)
        for time in solutions(handle):
            if time % step == 0 and time <= duration:
                rows[time] = [_reading(handle, logger) for logger in loggers]
    return pd.DataFrame.from_dict(rows, orient="index", columns=loggers).rename_axis("time_s")


def _reading(handle, logger):
    quantity, _, name = logger.rpartition(":")
    if quantity == "flow":
        return en.getlinkvalue(handle, en.getlinkindex(handle, name), en.FLOW)
    node = en.getnodeindex(handle, name)
    if quantity == "level":
        return en.getnodevalue(handle, node, en.HEAD) - en.getnodevalue(handle, node, en.ELEVATION)
    return en.getnodevalue(handle, node, en.HEAD if quantity == "head" else en.PRESSURE)


def ten_groups(network):
    """Six of pipes, by diameter, and four of junctions, by their order in the file."""
    pipes = np.flatnonzero(network.links.kind <= Kind.CHECK_VALVE)
    pipes = pipes[np.argsort(network.diameters[pipes], kind="stable")]
    parts = [("pipe", network.link_ids, each) for each in np.array_split(pipes, 6)]
    junctions = np.array_split(np.flatnonzero(has_demand(network)), 4)
    parts += [("junction", network.node_ids, each) for each in junctions]
    return [(kind, [ids[each] for each in members]) for kind, ids, members in parts]


def survey(network, seed, duration, loggers=30, spread=0.25, noise_m=0.02):
    """Plant random factors on `ten_groups`, and return those, the groups, and noisy pressures."""
    random, groups = np.random.default_rng(seed), ten_groups(network)
    factors = random.uniform(1 - spread, 1 + spread, len(groups))
    planted, table = {"pipe": {}, "junction": {}}, {}
    for number, ((kind, ids), factor) in enumerate(zip(groups, factors, strict=True)):
        planted[kind] |= dict.fromkeys(ids, factor)
        table |= {f"{kind}:{name}": f"g{number}" for name in ids}
    junctions = random.choice(network.junction_ids, min(loggers, network.junction_count), replace=False)
    readings = logged(network, junctions.tolist(), planted["pipe"], planted["junction"], duration)
    return factors, table, readings + random.normal(0, noise_m / network.units.pressure_m, readings.shape)
