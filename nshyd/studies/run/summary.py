"""A run's summary.json: what was solved and how it went."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Floats
from nshyd.output.store.summary import heading

if TYPE_CHECKING:
    from nshyd.results.results import Results
    from nshyd.studies.run.quality import QualityTally


@frozen
class Extreme(Frozen):
    """The lowest or the highest pressure."""

    value: float
    node: str
    time_s: int


@dataclass
class Tally:
    """What a summary needs from all the chunks of a run, gathered as they pass."""

    lowest: Extreme | None = None
    highest: Extreme | None = None
    report_times: int = 0
    unconverged_steps: int = 0
    residual_m: float = 0.0
    imbalance_m3s: float = 0.0
    quality: "QualityTally | None" = None

    def add(self, chunk: "Results") -> None:
        if self.quality:
            self.quality.add(chunk)
        self.report_times += len(chunk.times)
        self.unconverged_steps += int(np.count_nonzero(~chunk.steps["converged"].astype(bool)))
        # np.max passes NaN on, so a step that blew up cannot hide behind a small figure.
        self.residual_m = float(np.max(chunk.steps["residual_m"], initial=self.residual_m))
        self.imbalance_m3s = float(np.max(np.abs(chunk.steps["imbalance_m3s"]), initial=self.imbalance_m3s))
        pressures = chunk.pressures[:, : chunk.network.junction_count]
        if not pressures.size or np.isnan(lows := np.fmin.reduce(pressures, axis=1)).all():
            return
        low = _extreme(chunk, pressures, lows, np.nanargmin)
        high = _extreme(chunk, pressures, np.fmax.reduce(pressures, axis=1), np.nanargmax)
        if self.lowest is None or low.value < self.lowest.value:
            self.lowest = low
        if self.highest is None or high.value > self.highest.value:
            self.highest = high


def _extreme(chunk: "Results", pressures: Floats, of_rows: Floats, find: Callable[[Floats], Any]) -> Extreme:
    row = find(of_rows)
    junction = find(pressures[row])
    return Extreme(float(pressures[row, junction]), chunk.node_ids[junction], int(chunk.times[row]))


def run_summary(
    last: "Results", tally: Tally, options: Mapping[str, Any], timings: Mapping[str, float]
) -> dict[str, Any]:
    """`last` is the final chunk, which carries the run's totals."""
    network = last.network
    tanks = int(network.sources.is_tank.sum())
    return heading("run", network, last.units) | {
        "network": {
            "junctions": network.junction_count,
            "reservoirs": len(network.sources.is_tank) - tanks,
            "tanks": tanks,
            "links": len(network.link_ids),
        },
        "solver": last.solver,
        "options": dict(options),
        "converged": bool(last.converged),
        "duration_s": int(last.duration_s),
        "reached_s": int(last.reached_s),
        "counts": {
            **last.counts,
            "unconverged_steps": tally.unconverged_steps,
            "report_times": tally.report_times,
        },
        "worst_residual_m": tally.residual_m,
        "worst_imbalance_m3s": tally.imbalance_m3s,
        "lowest_pressure": tally.lowest and asdict(tally.lowest),
        "highest_pressure": tally.highest and asdict(tally.highest),
        "energy": {"pumps": [asdict(pump) for pump in last.energy], "demand_charge": last.demand_charge},
        "water_balance": last.water_balance,
        "warnings": [
            {
                "code": notice.code,
                "message": notice.message,
                "elements": notice.elements,
                "times_s": notice.spans,
                "times_left_out": notice.spans_left_out,
            }
            for notice in last.warnings
        ],
        "timings": dict(timings),
        "quality": tally.quality.summary(last) if tally.quality else {},
    }


def headline_pressure(summary: Mapping[str, Any], end: str) -> Mapping[str, Any] | None:
    """The customers' "lowest" or "highest"; or if the summary knows of no customers, the junctions'."""
    has_customers = "service" in summary and summary["service"]["customers"]["count"]
    return summary[f"{end}_customer_pressure" if has_customers else f"{end}_pressure"]
