"""Whole jobs from Python, in nshyd and through EPANET's toolkit. `performance.py` times them.

A job returns two functions that give the same array: EPANET's way first, then nshyd's. Each states its
changes, solves, and reads the answer.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scale
from epanet import toolkit as en
from numpy.typing import NDArray

import nshyd

HOUR, DAY = 3600, 86400
DESIGNS, DAYS, SENSORS = 100, 16, 30
Ways = tuple[Callable[[], NDArray], Callable[[], NDArray]]


class Toolkit:
    """An open project, which reads all pressures in one call."""

    def __init__(self, project: object, network: nshyd.Network) -> None:
        self.project, self._buffer = project, en.doubleArray(len(network.node_ids))
        address = int(self._buffer.cast())
        self._pressures = np.frombuffer((ctypes.c_double * network.junction_count).from_address(address))
        self._report_step = en.gettimeparam(project, en.REPORTSTEP)

    def link(self, name: str) -> int:
        return en.getlinkindex(self.project, name)

    def pressures(self) -> NDArray:
        en.getnodevalues(self.project, en.PRESSURE, self._buffer)
        return self._pressures.copy()

    def steady(self) -> NDArray:
        en.initH(self.project, scale.RESET_FLOWS)
        en.runH(self.project)
        return self.pressures()

    def day(self, emitters: dict[int, tuple[int, float]] | None = None) -> NDArray:
        """Pressures as [time, junction]. `emitters` has by time a node and its new coefficient."""
        en.settimeparam(self.project, en.DURATION, DAY)
        en.initH(self.project, scale.RESET_FLOWS)
        rows, now_s, step_s = [], 0, 1
        while step_s:
            if emitters and now_s in emitters:
                en.setnodevalue(self.project, emitters[now_s][0], en.EMITTER, emitters[now_s][1])
            en.runH(self.project)
            if now_s % self._report_step == 0:
                rows.append(self.pressures())
            now_s += (step_s := en.nextH(self.project))
        return np.array(rows)


def _lowest(simulator: nshyd.Simulator, duration: int, **changes: object) -> NDArray:
    batch = simulator.run_batch(nshyd.Scenarios(**changes), duration=duration, workers=1)
    return batch.min_pressures[:, : simulator.network.junction_count]


def sizing(epanet: Toolkit, simulator: nshyd.Simulator, random: np.random.Generator, calls: int = 1) -> Ways:
    network = simulator.network
    is_pipe = np.isin(network.link_ids, network.pipe_ids)
    usual = np.where(is_pipe & (network.diameters < 1), 900, network.diameters)  # for those not yet chosen
    designs = usual * np.where(is_pipe, random.uniform(0.8, 1.6, (DESIGNS, len(usual))), 1)
    pipes, generations = [epanet.link(name) for name in network.pipe_ids], np.split(designs, calls)

    def theirs() -> NDArray:
        rows = []
        for sizes in designs[:, is_pipe].tolist():
            for pipe, size in zip(pipes, sizes, strict=True):
                en.setlinkvalue(epanet.project, pipe, en.DIAMETER, size)
            rows.append(epanet.steady())
        return np.array(rows)

    return theirs, lambda: np.concatenate([_lowest(simulator, 0, diameters=each) for each in generations])


def one_by_one(epanet: Toolkit, simulator: nshyd.Simulator, random: np.random.Generator) -> Ways:
    return sizing(epanet, simulator, random, calls=DESIGNS)


def operation(epanet: Toolkit, simulator: nshyd.Simulator, random: np.random.Generator) -> Ways:
    project, network = epanet.project, simulator.network
    controls = {n: en.getcontrol(project, n) for n in range(1, en.getcount(project, en.CONTROLCOUNT) + 1)}
    levels = {
        number: control[-1] * random.uniform(0.95, 1, DAYS)
        for number, control in controls.items()
        if control[0] in (en.LOWLEVEL, en.HILEVEL)
    }
    pattern = int(np.bincount(network.demands.pattern + 1)[1:].argmax())  # that of most junctions
    usual = network.patterns.factor[network.patterns.start[pattern] : network.patterns.start[pattern + 1]]
    shapes = usual * random.uniform(0.9, 1, (DAYS, 1))

    def theirs() -> NDArray:
        rows = []
        for day, shape in enumerate(shapes.tolist()):
            for number, each in levels.items():
                en.setcontrol(project, number, *controls[number][:-1], each[day])
            for period, factor in enumerate(shape, 1):
                en.setpatternvalue(project, pattern + 1, period, factor)
            rows.append(epanet.day().min(axis=0))
        return np.array(rows)

    patterns = {network.pattern_ids[pattern]: shapes}
    return theirs, lambda: _lowest(simulator, DAY, control_levels=levels, patterns=patterns)


def outages(epanet: Toolkit, simulator: nshyd.Simulator, random: np.random.Generator) -> Ways:
    """Only of plain pipes whose loss cuts nothing off, since EPANET then has no meaningful answer."""
    project, network = epanet.project, simulator.network
    controlled = {network.link_ids[link] for link in network.controls.link}
    plain = [
        pipe
        for pipe in random.permutation(network.pipe_ids)[: 10 * DAYS].tolist()
        if en.getlinktype(project, epanet.link(pipe)) == en.PIPE
        and en.getlinkvalue(project, epanet.link(pipe), en.INITSTATUS)
        and pipe not in controlled
    ]
    is_harmless = np.isfinite(_lowest(simulator, DAY, closed_links=plain)).all(axis=1)
    pipes = np.array(plain)[is_harmless][:DAYS].tolist()

    def theirs() -> NDArray:
        rows = []
        for pipe in map(epanet.link, pipes):
            en.setlinkvalue(project, pipe, en.INITSTATUS, en.CLOSED)
            rows.append(epanet.day().min(axis=0))
            en.setlinkvalue(project, pipe, en.INITSTATUS, en.OPEN)
        return np.array(rows)

    return theirs, lambda: _lowest(simulator, DAY, closed_links=pipes)


def leaks(epanet: Toolkit, simulator: nshyd.Simulator, random: np.random.Generator) -> Ways:
    ids = simulator.network.junction_ids
    sensors, places = random.choice(len(ids), SENSORS, replace=False), random.choice(len(ids), DAYS).tolist()
    sizes, starts = random.uniform(0.1, 0.4, DAYS).tolist(), (HOUR * random.integers(1, 12, DAYS)).tolist()
    cases = list(zip(places, sizes, starts, strict=True))

    def theirs() -> NDArray:
        timed = ({start: (at + 1, size), start + 8 * HOUR: (at + 1, 0.0)} for at, size, start in cases)
        return np.array([epanet.day(emitters)[:, sensors] for emitters in timed])

    def ours() -> NDArray:
        each = [[nshyd.Leak(ids[at], size, start, start + 8 * HOUR)] for at, size, start in cases]
        nodes = [ids[at] for at in sensors]
        return simulator.run_batch(
            nshyd.Scenarios(leaks=each), keep="pressures", nodes=nodes, duration=DAY, workers=1
        ).pressures

    return theirs, ours


@contextmanager
def prepared(job: Callable[..., Ways], path: Path) -> Iterator[Ways]:
    """Yield a job's two ways, once they have been seen to agree."""
    network = nshyd.read(path)
    with scale.epanet_period(path) as (_, project):
        theirs, ours = job(Toolkit(project, network), nshyd.Simulator(network), np.random.default_rng(0))
        if (gap := np.median(np.abs(ours() - theirs()))) > 0.05 or np.isnan(gap):
            raise SystemExit(f"{path}: the pressures differ by {gap:.3g}, so the two do not do the same work")
        yield theirs, ours
