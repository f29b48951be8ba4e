"""How often each pump starts, how long it runs, and what it moves and uses."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.model import Floats, Network
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.results.events import is_start
from nshyd.studies.run.service.rows import Rows

if TYPE_CHECKING:
    from nshyd.results.results import Results


class PumpTally:
    """Starts come from the events, and hours and energy from the meters, so that no step is missed."""

    def __init__(self, network: Network) -> None:
        self._links, self._starts = network.pumps.link, dict.fromkeys(network.pump_ids, 0)
        self._flow_seconds, self._seconds = np.zeros((2, len(self._links)))

    def add_events(self, chunk: "Results") -> None:
        for event in chunk.events:
            if event.link in self._starts:
                self._starts[event.link] += is_start(
                    event.time_s, event.before, event.after, chunk.duration_s
                )

    def add(self, rows: Rows) -> None:
        flows = np.abs(rows.of("flows")[:, self._links])
        self._flow_seconds += (flows * rows.held_s[:, None]).sum(axis=0)
        self._seconds += ((flows > 0) * rows.held_s[:, None]).sum(axis=0)

    def columns(self, last: "Results") -> dict[str, Cells]:
        def metered(name: str) -> Any:
            return np.array([getattr(pump, name) for pump in last.energy], float)

        hours = (metered("utilisation_percent") / 100 * (last.duration_s / 3600 or 1)).round(9)
        mean_flow, units = self._mean_flow(), last.units
        volume = mean_flow * hours * 3600 * units.exact_flow_m3s / units.length_m**3
        return {
            "pump": Coded(np.arange(len(self._starts)), tuple(self._starts)),
            "starts": np.array(list(self._starts.values()), np.int64),
            "hours_running": hours,
            "volume": np.where(metered("kwh") > 0, volume, np.nan_to_num(volume)),
            "kwh": metered("kwh"),
            "cost": metered("cost"),
            "mean_flow": mean_flow,
            "peak_kw": metered("peak_kw"),
        }

    def _mean_flow(self) -> Floats:
        """Over the report times at which it runs, since no other step's flow is kept."""
        return self._flow_seconds / np.where(self._seconds > 0, self._seconds, np.nan)
