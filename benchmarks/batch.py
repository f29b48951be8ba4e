"""Throughput of `run_batch` on random demand scenarios, against a loop over EPANET's in-memory toolkit.

python benchmarks/batch.py FOLDER... [--scenarios 32] [--seconds 2]

EPANET opens each file once, and runs at the file's own accuracy. Only its hydraulics are timed: setting
demands and reading pressures through Python are left out. nshyd's time is that of the whole call, with its
lowest pressures. Neither includes reading the file or the one-off analysis. Single runs are calls of
`Simulator.run` for the same scenarios. All four take turns, and each figure is the median over the rounds.
"""

import argparse
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pages
from epanet import toolkit as en
from numpy.typing import NDArray

import nshyd

SCENARIOS, FACTORS = 32, (0.7, 1.3)
RATIOS = "Over EPANET", "Over single runs", "Two workers over one"
MOST_GAP_M = 0.01
FEWEST_ROUNDS = 5


class Times(NamedTuple):
    """Seconds for each scenario."""

    epanet: float
    single: float
    one_worker: float
    two_workers: float

    @property
    def ratios(self) -> list[float]:
        ours = self.one_worker
        return [self.epanet / ours, self.single / ours, ours / self.two_workers]


class Epanet:
    def __init__(self, path: Path, junction_ids: tuple[str, ...]) -> None:
        self._handle = handle = en.createproject()
        en.open(handle, str(path), os.devnull, "")
        en.setstatusreport(handle, en.NO_REPORT)
        en.setreport(handle, "MESSAGES NO")
        self._nodes = [en.getnodeindex(handle, name) for name in junction_ids]
        self._demands = [
            (junction, node, category, en.getbasedemand(handle, node, category))
            for junction, node in enumerate(self._nodes)
            for category in range(1, en.getnumdemands(handle, node) + 1)
        ]
        en.openH(handle)

    def time_s(self, factors: NDArray) -> float:
        """Simulate one scenario."""
        self._start(factors)
        began = perf_counter()
        en.runH(self._handle)
        while en.nextH(self._handle) > 0:
            en.runH(self._handle)
        return perf_counter() - began

    def first_heads(self, factors: NDArray) -> NDArray:
        self._start(factors)
        en.runH(self._handle)
        return np.array([en.getnodevalue(self._handle, node, en.HEAD) for node in self._nodes])

    def _start(self, factors: NDArray) -> None:
        for junction, node, category, base in self._demands:
            en.setbasedemand(self._handle, node, category, base * factors[junction])
        en.initH(self._handle, en.INITFLOW)

    def close(self) -> None:
        en.closeH(self._handle)
        en.deleteproject(self._handle)


def timed_s(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def demand_factors(network: nshyd.Network, count: int) -> NDArray:
    return np.random.default_rng(0).uniform(*FACTORS, (count, network.junction_count))


def measure(path: Path, count: int, budget_s: float) -> list[Times]:
    network = nshyd.read(path)
    simulator, factors = nshyd.Simulator(network), demand_factors(network, count)
    epanet = Epanet(path, network.junction_ids)

    scenarios = nshyd.Scenarios(demand_factors=factors)
    ours = simulator.run_batch(scenarios, keep="heads", nodes=network.junction_ids, duration=0).heads[0, 0]
    if (
        gap_m := np.nanmax(np.abs(ours - epanet.first_heads(factors[0]))) * network.units.length_m
    ) > MOST_GAP_M:
        print(f"{path.name}: heads are up to {gap_m:.2g} m from EPANET's, at the file's own accuracy")

    def batch(workers: int) -> None:
        if failures := simulator.run_batch(nshyd.Scenarios(demand_factors=factors), workers=workers).failures:
            raise SystemExit(f"{path}: {failures}")

    def single_s(own: NDArray) -> float:
        return timed_s(lambda: simulator.run(scenario=nshyd.Scenarios(demand_factors=own[None])))

    # They take turns, so that other load slows all alike. The time of a run does not depend on how many
    # there are, so the peers do only as many as fit in a turn.
    rounds, began = [], perf_counter()
    while len(rounds) < FEWEST_ROUNDS or perf_counter() - began < budget_s:
        one_s, two_s = (timed_s(lambda workers=workers: batch(workers)) for workers in (1, 2))
        theirs = mean_within(one_s, map(epanet.time_s, factors))
        single = mean_within(one_s, map(single_s, factors))
        rounds.append(Times(theirs, single, one_s / count, two_s / count))
    epanet.close()
    return rounds


def mean_within(budget_s: float, times: Iterable[float]) -> float:
    taken = []
    for each in times:
        taken.append(each)
        if sum(taken) >= budget_s:
            break
    return fmean(taken)


def table(paths: Sequence[Path], count: int = SCENARIOS, budget_s: float = 6) -> str:
    rows, ratios = [], []
    for path in paths:
        rounds = measure(path, count, budget_s)
        times = Times(*np.median(rounds, axis=0))
        rows.append([path.stem, f"{1e3 * times.epanet:,.2f}", f"{1e3 * times.one_worker:,.2f}"])
        ratios.append(list(np.median([each.ratios for each in rounds], axis=0)))
    return pages.markdown(pages.with_means(rows, ratios), ["EPANET, ms each", "nshyd, ms each", *RATIOS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER", help="of .inp files, or one file")
    parser.add_argument("--scenarios", type=int, default=SCENARIOS)
    parser.add_argument("--seconds", type=float, default=2, help="repeat each network for so long")
    given = parser.parse_args()
    warnings.filterwarnings("ignore", message="WARNING")  # the toolkit's, of negative pressures and the like
    for folder in given.folders:
        paths = sorted(folder.glob("*.inp")) if folder.is_dir() else [folder]
        if not paths:
            parser.error(f"{folder} has no .inp files")
        print(table(paths, given.scenarios, given.seconds), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
