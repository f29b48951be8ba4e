"""A fast hydraulic simulator for water distribution networks.

`read` or `from_wntr` gives a `Network`, and a `Simulator` analyses it once. Then `run` gives `Results`,
`run_batch` turns `Scenarios` into a `Batch`, and `start` gives a `Simulation` to step, change and copy.
`WntrSimulator` stands in for WNTR's simulators. The studies `fireflow` and `criticality` give DataFrames,
and `calibrate` fits a network to its loggers.

Examples
--------
>>> import nshyd
>>> results = nshyd.Simulator(nshyd.read("data/town.inp")).run()
>>> results.pressures.shape
(49, 323)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nshyd.api.batch import Batch
    from nshyd.api.simulation import Simulation
    from nshyd.api.simulator import Simulator
    from nshyd.api.wntr_simulator import WntrSimulator
    from nshyd.errors import InputError
    from nshyd.inp.reading import from_wntr, read
    from nshyd.network.model import Network
    from nshyd.results.results import Results
    from nshyd.scenarios.incidents import Leak, Outage
    from nshyd.scenarios.scenarios import Scenarios
    from nshyd.studies.calibrate.functions import Calibration, calibrate
    from nshyd.studies.criticality.functions import criticality
    from nshyd.studies.fireflow.functions import fireflow, hydrant_curves

__version__ = "0.3.0"
__all__ = [
    "Batch",
    "Calibration",
    "InputError",
    "Leak",
    "Network",
    "Outage",
    "Results",
    "Scenarios",
    "Simulation",
    "Simulator",
    "WntrSimulator",
    "calibrate",
    "criticality",
    "fireflow",
    "from_wntr",
    "hydrant_curves",
    "read",
]

# Names load on first use, so that `nshyd --help` imports no numerical library.
_HOMES = {
    "Batch": "api.batch",
    "Calibration": "studies.calibrate.functions",
    "InputError": "errors",
    "Leak": "scenarios.incidents",
    "Network": "network.model",
    "Outage": "scenarios.incidents",
    "Results": "results.results",
    "Scenarios": "scenarios.scenarios",
    "Simulation": "api.simulation",
    "Simulator": "api.simulator",
    "WntrSimulator": "api.wntr_simulator",
    "calibrate": "studies.calibrate.functions",
    "criticality": "studies.criticality.functions",
    "fireflow": "studies.fireflow.functions",
    "from_wntr": "inp.reading",
    "hydrant_curves": "studies.fireflow.functions",
    "read": "inp.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nshyd' has no attribute {name!r}")
    return getattr(import_module(f"nshyd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
