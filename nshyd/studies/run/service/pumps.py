"""How often each pump starts, how long it runs, and what it moves and uses."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.model import Network
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.results.events import is_start

if TYPE_CHECKING:
    from nshyd.results.results import Results


class PumpTally:
    """Starts come from the events, and the rest from the meters, so that no step is missed."""

    def __init__(self, network: Network) -> None:
        self._starts = dict.fromkeys(network.pump_ids, 0)

    def add(self, chunk: "Results") -> None:
        for event in chunk.events:
            if event.link in self._starts:
                self._starts[event.link] += is_start(
                    event.time_s, event.before, event.after, chunk.duration_s
                )

    def columns(self, last: "Results") -> dict[str, Cells]:
        def metered(name: str) -> Any:
            return np.array([getattr(pump, name) for pump in last.energy], float)

        hours, volume_m3, units = metered("hours_running"), metered("volume_m3"), last.units
        return {
            "pump": Coded(np.arange(len(self._starts)), tuple(self._starts)),
            "starts": np.array(list(self._starts.values()), np.int64),
            "hours_running": hours,
            "volume": volume_m3 / units.length_m**3,
            "kwh": metered("kwh"),
            "cost": metered("cost"),
            "mean_flow": volume_m3 / np.where(hours > 0, 3600 * hours, np.nan) / units.exact_flow_m3s,
            "peak_kw": metered("peak_kw"),
        }
