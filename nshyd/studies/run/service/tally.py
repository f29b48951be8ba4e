"""Gather the service tables as the chunks of a run pass, and sum them up."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from nshyd.network.customers import customers
from nshyd.network.model import Network
from nshyd.network.units import Units
from nshyd.output.tables.blocks import Cells
from nshyd.simulation.schedule import report_times
from nshyd.studies.common.service_limits import Limits
from nshyd.studies.run.service.junctions import JunctionTally
from nshyd.studies.run.service.pipes import PipeTally
from nshyd.studies.run.service.pumps import PumpTally
from nshyd.studies.run.service.rows import solved_rows
from nshyd.studies.run.service.tanks import TankTally

if TYPE_CHECKING:
    from nshyd.results.results import Results


class ServiceTally:
    """Junctions are always followed, for the headline. The rest cost nothing unless they are in `tables`."""

    def __init__(self, network: Network, limits: Limits, units: Units, tables: Sequence[str]) -> None:
        """`limits` and the chunks are in `units`."""
        self._network, self._limits, self._tables, self._times_left_out = network, limits, tables, 0
        self._junctions = JunctionTally(network.junction_ids, customers(network), limits)
        self._pipes = PipeTally(network, limits, units) if "pipes" in tables else None
        self._tanks = TankTally(network, units) if "tanks" in tables else None
        self._pumps = PumpTally(network) if "pumps" in tables else None

    def add(self, chunk: "Results") -> None:
        rows = solved_rows(chunk)
        self._times_left_out += len(chunk.times) - len(rows.times)
        for tally in (self._junctions, self._pipes, self._tanks):
            if tally and len(rows.times):
                tally.add(rows)
        if self._pumps:
            self._pumps.add(chunk)

    def tables(self, last: "Results") -> dict[str, dict[str, Cells]]:
        tallies = {"junctions": self._junctions, "pipes": self._pipes, "tanks": self._tanks}
        made = {name: tally.columns() for name, tally in tallies.items() if tally and name in self._tables}
        return made | ({"pumps": self._pumps.columns(last)} if self._pumps else {})

    def summary(self, last: "Results") -> dict[str, Any]:
        network = self._network
        service = {
            "limits": self._limits._asdict(),
            "customers": self._junctions.summary(),
            "pipes": self._pipes and self._pipes.summary(),
            "tanks": self._tanks and self._tanks.summary(),
            "tables": list(self._tables),
            "volume_unit": f"{last.units.labels['head']}³",
            "specific_gravity": network.units.specific_gravity,
            "report_start_s": report_times(network.times, last.duration_s).start,
            "report_step_s": network.times.report_step_s,
            "times_left_out": self._times_left_out,
        }
        return self._junctions.extremes() | {"service": service}
