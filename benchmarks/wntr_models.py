"""Time `run_sim` of WntrSimulator and of WNTR's EpanetSimulator, on the networks that WNTR installs.

    python benchmarks/wntr_models.py [NAME_OR_FILE…]

Each time is the least CPU time of several runs, taken in turns. Water quality is turned off, so that both
do the same work.
"""

import sys
import warnings
from contextlib import chdir
from tempfile import TemporaryDirectory
from time import process_time

import wntr

import nshyd

NETWORKS = ("Net1", "Net2", "Net3", "ky4", "ky10", "Net6")
ROUNDS = 7


def seconds(simulator: type, model: wntr.network.WaterNetworkModel) -> float:
    began = process_time()
    simulator(model).run_sim()
    return process_time() - began


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    print("| Network | Links | Hours | EpanetSimulator, ms | WntrSimulator, ms | Ratio |")
    print("|---" * 6 + "|")
    for name in names:
        model = wntr.network.WaterNetworkModel(name)
        model.options.quality.parameter = "NONE"
        with TemporaryDirectory() as folder, chdir(folder):  # EpanetSimulator leaves files
            simulators = wntr.sim.EpanetSimulator, nshyd.WntrSimulator
            rounds = [[seconds(simulator, model) for simulator in simulators] for _ in range(ROUNDS)]
        theirs, ours = (1e3 * min(times) for times in zip(*rounds, strict=True))
        size = f"{model.num_links:,} | {model.options.time.duration / 3600:g}"
        print(f"| {name} | {size} | {theirs:,.1f} | {ours:,.1f} | {theirs / ours:.1f}× |")


if __name__ == "__main__":
    main(sys.argv[1:] or list(NETWORKS))
