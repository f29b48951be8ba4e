"""`run_sim` of WntrSimulator and of EpanetSimulator, on WNTR's own networks. `performance.py` times them."""

from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from tempfile import TemporaryDirectory

import wntr

import nshyd

NETWORKS = ("Net1", "Net2", "Net3", "ky4", "ky10", "Net6")


@contextmanager
def simulations(name: str) -> Iterator[tuple[wntr.network.WaterNetworkModel, list[Callable[[], object]]]]:
    """Yield a model, and then WNTR's way to simulate it and nshyd's. Neither finds water quality."""
    model = wntr.network.WaterNetworkModel(name)
    model.options.quality.parameter = "NONE"
    simulators = wntr.sim.EpanetSimulator, nshyd.WntrSimulator
    with TemporaryDirectory() as folder, chdir(folder):  # EpanetSimulator leaves files
        yield model, [lambda simulator=simulator: simulator(model).run_sim() for simulator in simulators]
