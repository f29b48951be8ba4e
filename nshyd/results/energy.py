"""The pumps' use and cost over a run, from their meters."""

from nshyd.compiled.records import Floats
from nshyd.network.frozen import Value, frozen
from nshyd.network.model import Network
from nshyd.simulation.energy import (
    COST,
    EFFICIENCY_HOURS,
    HOURS,
    INTENSITY_HOURS,
    KWH,
    PEAK_KW,
    TOTALS,
    VOLUME,
)


@frozen
class PumpEnergy(Value):
    """One pump's use and cost. Means are over the time that it ran. A steady state counts as one hour.

    Attributes
    ----------
    pump : str
    utilisation_percent, mean_efficiency_percent : float
    kwh, kwh_per_m3, mean_kw, peak_kw : float
    cost, cost_per_day : float
        In the currency of the file's prices, without the demand charge.
    hours_running, volume_m3 : float
    """

    pump: str
    utilisation_percent: float
    mean_efficiency_percent: float
    kwh: float
    kwh_per_m3: float
    mean_kw: float
    peak_kw: float
    cost: float
    cost_per_day: float
    hours_running: float
    volume_m3: float


def pump_energy(network: Network, totals: Floats) -> list[PumpEnergy]:
    all_hours = float(totals[-1]) or 1.0
    report = []
    for link, row in zip(network.pumps.link, totals[:-2].reshape(-1, TOTALS).tolist(), strict=True):
        hours = row[HOURS] or 1.0
        report.append(
            PumpEnergy(
                pump=network.link_ids[link],
                utilisation_percent=100 * row[HOURS] / all_hours,
                mean_efficiency_percent=row[EFFICIENCY_HOURS] / hours,
                kwh=row[KWH],
                kwh_per_m3=row[INTENSITY_HOURS] / hours / 3600,
                mean_kw=row[KWH] / hours,
                peak_kw=row[PEAK_KW],
                cost=row[COST],
                cost_per_day=row[COST] * 24 / all_hours,
                hours_running=round(row[HOURS], 9),
                volume_m3=row[VOLUME] * network.units.exact_flow_m3s / network.units.flow_m3s,
            )
        )
    return report


def demand_charge(network: Network, totals: Floats) -> float:
    return network.options.demand_charge * float(totals[-2])
