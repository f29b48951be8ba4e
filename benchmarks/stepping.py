"""A day under a controller written in Python, in nshyd and in EPANET's toolkit. `performance.py` times it."""

import ctypes
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scale
from epanet import toolkit as en
from numpy.typing import NDArray

import nshyd

DAY = 86400
Day = Callable[[], list[NDArray]]


@contextmanager
def controlled_days(path: Path, simulator: nshyd.Simulator) -> Iterator[tuple[int, Day, Day]]:
    """Yield the number of report times, then EPANET's day and nshyd's, which return the pressures."""
    with scale.epanet_period(path) as (_, project):
        step_s, nodes = en.gettimeparam(project, en.REPORTSTEP), en.getcount(project, en.NODECOUNT)
        links = range(1, en.getcount(project, en.LINKCOUNT) + 1)
        valves = {en.getlinkid(project, k): k for k in links if en.getlinktype(project, k) == en.PRV}
        usual = {name: en.getlinkvalue(project, k, en.INITSETTING) for name, k in valves.items()}
        shares = np.random.default_rng(0).uniform(0.95, 1, DAY // step_s + 1).tolist()
        orders = [{name: share * setting for name, setting in usual.items()} for share in shares]
        buffer = en.doubleArray(nodes)
        pressures = np.frombuffer((ctypes.c_double * nodes).from_address(int(buffer.cast())))
        en.settimeparam(project, en.DURATION, DAY)

        def theirs() -> list[NDArray]:
            en.initH(project, scale.RESET_FLOWS)
            rows, now_s = [], 0
            while True:
                is_report = now_s % step_s == 0
                for name, setting in orders[now_s // step_s].items() if is_report else ():
                    en.setlinkvalue(project, valves[name], en.SETTING, setting)
                en.runH(project)
                if is_report:
                    en.getnodevalues(project, en.PRESSURE, buffer)
                    rows.append(pressures.copy())
                if not (seconds := en.nextH(project)):
                    return rows
                now_s += seconds

        def ours() -> list[NDArray]:
            live, rows = simulator.start(DAY), []
            for settings in orders:
                live.set(settings=settings)
                rows.append(live.pressures)
                if not live.finished:
                    live.advance(step_s)
            return rows

        if (gap := np.nanmedian(np.abs(np.subtract(ours(), theirs())))) > 0.01:
            raise SystemExit(f"{path}: the pressures differ by {gap:.3g}, so the two do not do the same work")
        yield len(orders), theirs, ours


def copy_s(simulator: nshyd.Simulator) -> float:
    """At noon."""
    live = simulator.start(DAY)
    live.advance(DAY // 2)
    return min(timeit.repeat(live.copy, number=20, repeat=9)) / 20
