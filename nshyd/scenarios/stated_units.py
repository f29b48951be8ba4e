"""The unit in which a column of a scenario table is read, by the name that a row of units must match."""

from nshyd.network.codes import Kind
from nshyd.network.model import Network
from nshyd.scenarios.parameters import Parameter
from nshyd.text.unit_names import FACTOR, PERCENT


def unit_name(parameter: Parameter, element: int | None, network: Network) -> str:
    labels = network.units.labels
    if parameter.is_factor or element is None:
        return FACTOR
    if parameter.name == "settings":
        names = dict.fromkeys((Kind.PRV, Kind.PSV, Kind.PBV), labels["pressure"])
        names |= {Kind.FCV: labels["flow"], Kind.PCV: PERCENT}
        return names.get(Kind(network.links.kind[element]), FACTOR)
    return {
        "diameters": "mm" if network.units.is_metric else "in",
        "reservoir_heads": labels["head"],
        "tank_levels": labels["head"],
    }.get(parameter.name, "the file's own unit")  # which no stated unit matches, so none is misread
