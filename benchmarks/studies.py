"""Fire flow and criticality from Python, against loops over EPANET's toolkit. `performance.py` runs them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pages
import scale
from epanet import toolkit as en
from jobs import HOUR, Toolkit
from timing import best_times_s

import nshyd

LENGTH = 4 * HOUR
# The start of the outage, the end of the run, and how many pipes there are for each that is shut.
OUTAGES = (0, 8 * HOUR, 1), (17 * HOUR, 24 * HOUR, 20)
PIPES_IN_A_TURN = 500
SHARES = 1.0, 2.0, 1.5, 1.4, 1.41  # of the required flow: the trials of a search that closes in


def fires(paths: Sequence[Path]) -> str:
    rows = []
    for path in paths:
        network = nshyd.read(path)
        ours = partial(nshyd.fireflow, network, time=0, workers=1)
        with scale.epanet_period(path) as (_, project):
            theirs = partial(_burn_each, Toolkit(project, network), network, ours().attrs["flow"])
            epanet_s, ours_s = best_times_s([theirs, ours], 5)
        figures = (
            f"{network.junction_count:,}",
            f"{epanet_s:.2f}",
            f"{ours_s:.2f}",
            f"{epanet_s / ours_s:.1f}×",
        )
        rows.append([path.stem, *figures])
    return pages.markdown(rows, ["Hydrants", "EPANET, s", "nshyd, s", "Over EPANET"], "Fire flow")


def _burn_each(toolkit: Toolkit, network: nshyd.Network, flow: float) -> None:
    project = toolkit.project
    toolkit.steady()
    for node in range(1, network.junction_count + 1):
        en.adddemand(project, node, 0, "", "fire")
        category = en.getnumdemands(project, node)
        for share in SHARES:
            en.setbasedemand(project, node, category, share * flow)
            en.runH(project)
            toolkit.pressures()
        en.deletedemand(project, node, category)


def outages(path: Path) -> str:
    network, rows = nshyd.read(path), []
    for start, end, stride in OUTAGES:
        pipes, times = network.pipe_ids[::stride], np.zeros(2)
        ours = partial(nshyd.criticality, network, start=start, length=LENGTH, duration=end, workers=1)
        with scale.epanet_period(path) as (_, project):
            en.setdemandmodel(project, en.PDA, *ours(pipes[0]).attrs["demand_model"].values())
            en.settimeparam(project, en.DURATION, end)
            theirs = partial(_shut_each, Toolkit(project, network), start)
            for first in range(0, len(pipes), PIPES_IN_A_TURN):
                some = pipes[first : first + PIPES_IN_A_TURN]
                times += best_times_s([partial(theirs, some), partial(ours, some)], 1)
        figures = f"{len(pipes):,}", *(f"{each:,.1f}" for each in times), f"{times[0] / times[1]:.1f}×"
        rows.append([f"From {start // HOUR}:00, in a run of {end // HOUR} h", *figures])
    return pages.markdown(rows, ["Pipes", "EPANET, s", "nshyd, s", "Over EPANET"], f"Outages in {path.stem}")


def _shut_each(toolkit: Toolkit, start: int, pipes: Sequence[str]) -> None:
    project = toolkit.project
    for link in map(toolkit.link, pipes):
        orders = (en.SET_CLOSED, start), (en.SET_OPEN, start + LENGTH)
        is_plain = en.getlinktype(project, link) == en.PIPE  # the toolkit cannot shut a check valve
        controls = [
            en.addcontrol(project, en.TIMER, link, order, 0, time) for order, time in orders if is_plain
        ]
        en.initH(project, scale.RESET_FLOWS)
        step = 1
        while step:
            if en.runH(project) >= start:
                toolkit.pressures()
            step = en.nextH(project)
        for control in reversed(controls):
            en.deletecontrol(project, control)
