"""Sensitivities against EPANET's differences, and planted factors found again. `performance.py` runs them."""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pages
import scale
from epanet import toolkit as en
from jobs import DAY, HOUR, SENSORS, Toolkit
from timing import best_times_s

import nshyd

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from planting import survey

SEEDS = 20
SURE = 0.01  # a standard error under which 3% is three of them


def sensitivities(paths: Sequence[Path]) -> str:
    rows = []
    for path in paths:
        network = nshyd.read(path)
        nodes = np.random.default_rng(0).choice(network.junction_ids, SENSORS, replace=False).tolist()
        with scale.epanet_period(path) as (_, project):
            theirs = partial(_differences, Toolkit(project, network), network)
            epanet_s, ours_s = best_times_s([theirs, partial(_rows, nshyd.Simulator(network), nodes)], 5)
        times = f"{1e3 * epanet_s:,.0f}", f"{1e3 * ours_s:.2f}", f"{epanet_s / ours_s:,.0f}×"
        rows.append([path.stem, f"{len(network.pipe_ids):,}", *times])
    return pages.markdown(rows, ["Pipes", "EPANET, ms", "nshyd, ms", "Over EPANET"], "Sensitivities")


def _rows(simulator: nshyd.Simulator, nodes: list[str]) -> None:
    simulator.start(0).sensitivity("pressures", "roughness_factors", nodes=nodes)


def _differences(toolkit: Toolkit, network: nshyd.Network) -> None:
    toolkit.steady()
    for pipe in map(toolkit.link, network.pipe_ids):
        roughness = en.getlinkvalue(toolkit.project, pipe, en.ROUGHNESS)
        en.setlinkvalue(toolkit.project, pipe, en.ROUGHNESS, 1.01 * roughness)
        en.runH(toolkit.project)
        toolkit.pressures()
        en.setlinkvalue(toolkit.project, pipe, en.ROUGHNESS, roughness)


def planted(folder: Path) -> str:
    rows = []
    for name, duration in (("L-TOWN", DAY), ("CTOWN", DAY), ("CTOWN", 7 * DAY)):
        network, errors, ratios, seconds = nshyd.read(folder / f"{name}.inp"), [], [], []
        run = partial(nshyd.Simulator(network).run, duration)
        for seed in range(SEEDS):
            factors, groups, readings = survey(network, seed, duration)
            fit = partial(nshyd.calibrate, network, readings, fit="roughness,demand", groups=groups)
            with warnings.catch_warnings(action="ignore"):
                found, (run_s, fit_s) = fit().parameters, best_times_s([run, fit], 3)
            errors += abs(found.factor / factors - 1)[found.standard_error < SURE * found.factor].tolist()
            ratios.append(fit_s / run_s)
            seconds.append(fit_s)
        found_again = f"{len(errors)} of {SEEDS * len(factors)}", f"{max(errors):.1%}"
        cost = f"{np.median(seconds):.2f}", f"{np.median(ratios):.0f}×", f"{max(ratios):.0f}×"
        rows.append([f"{name}, {duration // HOUR} h", *found_again, *cost])
    headers = "Sure factors", "Their worst error", "Median, s", "Over one run", "At worst"
    return pages.markdown(rows, headers, "Calibration")
