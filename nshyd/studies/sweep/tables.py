"""The files that `nshyd sweep` writes."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.network.model import Network
from nshyd.network.units import SI
from nshyd.output.store.summary import heading, write_summary
from nshyd.output.tables.writing import write_table
from nshyd.studies.sweep.study import Sweep


def write_sweep(
    folder: Path, network: Network, found: Sweep, suffix: str, options: Mapping[str, Any]
) -> None:
    epsilons, tols = np.meshgrid([0, *10**found.log_epsilons], 10**found.log_tols, indexing="ij")
    exact, partial = asdict(found.exact), asdict(found.partial)
    grids = {"epsilon": epsilons, "tol": tols} | {
        name: np.vstack([exact[name], partial[name]]) for name in exact
    }
    write_table(folder / f"sweep.{suffix}", {name: grid.ravel() for name, grid in grids.items()})
    safe = None if found.safe_log_epsilon is None else 10**found.safe_log_epsilon
    write_summary(folder, heading("sweep", network, SI) | {"options": dict(options), "safe_epsilon": safe})
