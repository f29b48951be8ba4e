"""Measure how time and memory grow with the size of a generated network, beside EPANET on one thread.

python benchmarks/scale.py [--pipes 2000 20000 200000] [--loop-densities 0.15 0.5] [--solver auto]

Times are CPU seconds. Memory is the most that a stage holds beyond what it began with, as Python and NumPy
count it; compiled code allocates nothing. In brackets is the growth over the size before.
"""

import argparse
import os
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import thread_time
from typing import Any

import numpy as np
from epanet import toolkit as en

import nshyd
from nshyd.output.terminal.console import console, show, table
from nshyd.studies.generate.synthetic import synthetic_network

PIPES, LOOP_DENSITIES = (2000, 20_000, 200_000), (0.15, 0.5)
COSTS = [f"{stage}, {unit}" for stage in ("Reading", "Set-up", "Solve") for unit in ("s", "MB")]
HEADERS = ("Pipes", *COSTS, "Solver", "EPANET, s", "Speed-up", "Head difference, mm")
ENOUGH_S = 4.0  # shorter work is repeated, since the first round may pay for imports
MOST_ROUNDS = 20
RESET_FLOWS = 10


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    times: list[float] = []
    while sum(times) < ENOUGH_S and len(times) < MOST_ROUNDS:
        began = thread_time()
        result = work()
        times.append(thread_time() - began)
    return result, min(times)


def peak_mb(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@contextmanager
def epanet_period(path: Path) -> Iterator[tuple[Callable[[], None], Any]]:
    """Yield a function that solves the whole period, with reading and set-up done, and EPANET's handle."""

    def period() -> None:
        en.initH(project, RESET_FLOWS)
        en.runH(project)
        while en.nextH(project) > 0:
            en.runH(project)

    project = en.createproject()
    try:
        en.open(project, str(path), os.devnull, "")
        en.setstatusreport(project, en.NO_REPORT)
        en.setreport(project, "MESSAGES NO")
        en.openH(project)
        yield period, project
    finally:
        en.deleteproject(project)


def run_epanet(path: Path) -> tuple[float, Any]:
    """Return the time of a whole period, and the last heads."""
    with epanet_period(path) as (period, project):
        _, seconds = timed(period)
        nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
        return seconds, np.array([en.getnodevalue(project, node, en.HEAD) for node in nodes])


def measure(path: Path, solver: str) -> tuple[list[float], list[str]]:
    """Return each stage's time and memory; then the solver, and how it compares with EPANET."""
    read = partial(nshyd.read, path, cache=False)
    network, reading_s = timed(read)
    set_up = partial(nshyd.Simulator, network, solver)
    set_up().run(0)  # compiles
    simulator, setup_s = timed(set_up)
    results, solve_s = timed(simulator.run)
    if not results.converged:
        raise SystemExit(f"{path.name} did not converge")
    epanet_s, heads = run_epanet(path)
    costs = [reading_s, peak_mb(read), setup_s, peak_mb(set_up), solve_s, peak_mb(simulator.run)]
    difference_mm = 1000 * np.abs(results.heads[-1] - heads).max()
    return costs, [simulator.solver, f"{epanet_s:.3g}", f"{epanet_s / solve_s:.1f}×", f"{difference_mm:.2g}"]


def rows(sizes: Sequence[int], density: float, solver: str) -> Iterator[list[str]]:
    before: list[float] = []
    for pipes in sizes:
        with TemporaryDirectory() as folder:
            path = Path(folder, f"synthetic-{pipes}.inp")
            path.write_text(synthetic_network(pipes, density).text)
            costs, comparison = measure(path, solver)
        growth = [f" ({now / then:.1f}×)" for now, then in zip(costs, before, strict=False)] or [""] * 6
        yield [f"{pipes:,}", *map("{:,g}{}".format, (float(f"{c:.3g}") for c in costs), growth), *comparison]
        before = costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pipes", type=int, nargs="+", default=PIPES)
    parser.add_argument("--loop-densities", type=float, nargs="+", default=LOOP_DENSITIES)
    parser.add_argument("--solver", default="auto")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for density in given.loop_densities:
        made = table(*HEADERS, title=f"{density:g} loops for each pipe")
        for row in rows(given.pipes, density, given.solver):
            made.add_row(*row)
        show(console(), made)


if __name__ == "__main__":
    main()
