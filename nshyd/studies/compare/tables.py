"""What `nshyd compare` found on each network, and the tables that it writes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.model import Network
from nshyd.output.store.summary import heading, write_summary
from nshyd.output.tables.writing import write_records, write_table
from nshyd.solvers.clock import TASKS
from nshyd.studies.common.tables import joined
from nshyd.studies.compare.settling import Settling
from nshyd.studies.compare.study import Measurement, Variant

TASK_NAMES = dict(zip(TASKS, ("linear solves", "head loss", "matrix products", "other"), strict=True))
TRACE_COLUMNS = ("time_s", "iteration", "residual_m", "updated_links")


@dataclass(frozen=True, eq=False)
class Comparison:
    """One network's part. The first measurement is the baseline."""

    name: str
    network: Network
    measurements: Sequence[Measurement]
    traces: Sequence[Mapping[str, NDArray]] = ()  # one for each measurement
    settling: Settling | None = None

    @property
    def labels(self) -> list[str]:
        """Each variant's solver, and whatever else tells it from the others."""
        ways = [measurement.variant for measurement in self.measurements]
        bases = {way.basis for way in ways if way.solver != "schur"}
        linear_solvers = {way.linear_solver for way in ways}
        return [
            way.solver
            + f" {way.basis}" * (len(bases) > 1 and way.solver != "schur")
            + f" {way.linear_solver.removeprefix('cholmod-')}" * (len(linear_solvers) > 1)
            for way in ways
        ]

    def speed_up(self, measurement: Measurement) -> float:
        return self.measurements[0].cpu_s / measurement.cpu_s if measurement.cpu_s else np.nan


def write_comparisons(
    folder: Path, comparisons: Sequence[Comparison], suffix: str, options: Mapping[str, Any]
) -> None:
    overview, runs, iterations, settling = [], [], [], []
    for comparison in comparisons:
        for measurement, trace in zip(comparison.measurements, comparison.traces, strict=True):
            key = _key(comparison, measurement.variant)
            overview.append(key | _figures(comparison, measurement))
            runs += [
                key | {"repeat": repeat, "cpu_s": cpu_s}
                for (repeat, _), cpu_s in zip(measurement.runs, measurement.times_s, strict=True)
            ]
            iterations.append(_keyed(key, {name: trace[name] for name in TRACE_COLUMNS}))
        if (first := comparison.settling) is not None:
            columns: dict[str, NDArray] = {
                "relative_step": first.relative_step,
                "moving_links": first.moving_links,
            }
            settling.append(
                _keyed(_key(comparison, first.variant), {"iteration": first.iterations} | columns)
            )
    write_records(folder / f"comparison.{suffix}", overview)
    write_records(folder / f"runs.{suffix}", runs)
    write_table(folder / f"iterations.{suffix}", joined(iterations))
    write_table(folder / f"settling.{suffix}", joined(settling))
    write_summary(folder, _summary(comparisons, options))


def _key(comparison: Comparison, way: Variant) -> dict[str, Any]:
    basis = "" if way.solver == "schur" else way.basis
    return {
        "network": comparison.name,
        "solver": way.solver,
        "basis": basis,
        "linear_solver": way.linear_solver,
    }


def _figures(comparison: Comparison, measurement: Measurement) -> dict[str, Any]:
    lower_s, upper_s = measurement.quartiles_s
    return {
        "cpu_s": measurement.cpu_s,
        "cpu_p25_s": lower_s,
        "cpu_p75_s": upper_s,
        "speed_up": comparison.speed_up(measurement),
        **{f"{task}_s": spent for task, spent in measurement.breakdown_s.items()},
        "setup_s": measurement.setup_s,
        **measurement.mean_counts,
        "residual_m": measurement.residual_m,
        "head_difference_m": measurement.head_difference_m,
        "flow_difference_m3s": measurement.flow_difference_m3s,
        "converged": measurement.converged,
    }


def _keyed(key: Mapping[str, str], columns: Mapping[str, NDArray]) -> dict[str, NDArray]:
    rows = len(columns["iteration"])
    return {name: np.full(rows, text, dtype=object) for name, text in key.items()} | dict(columns)


def _summary(comparisons: Sequence[Comparison], options: Mapping[str, Any]) -> dict[str, Any]:
    headings = [heading("compare", comparison.network) for comparison in comparisons]
    return {key: value for key, value in headings[0].items() if key not in ("input", "units")} | {
        "inputs": [
            {"network": comparison.name} | each["input"]
            for comparison, each in zip(comparisons, headings, strict=True)
        ],
        "options": dict(options),
        "baseline": asdict(comparisons[0].measurements[0].variant),
        "converged": all(each.converged for comparison in comparisons for each in comparison.measurements),
    }
