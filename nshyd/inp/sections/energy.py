"""[ENERGY]: what pumping costs."""

from collections.abc import Sequence
from dataclasses import replace

from nshyd.inp.draft import Draft, Pump
from nshyd.inp.fields import Column, Keywords, Sign, number
from nshyd.inp.sections.curves import Use, use_curve
from nshyd.network.codes import NONE
from nshyd.text.report import Row

_SUBJECTS = Keywords("energy keyword", {"GLOBal": "global", "PUMP": "pump", "DEMANd": "charge"})
_PROPERTIES = Keywords(
    "energy property", {"PRICE": "price", "PATTern": "pattern", "EFFIciency": "efficiency"}
)
_CHARGE = Column("demand charge", Sign.NOT_NEGATIVE)
_PRICE = Column("price", Sign.NOT_NEGATIVE)
_EFFICIENCY = Column("efficiency", Sign.POSITIVE)


def read_energy(rows: Sequence[Row], draft: Draft) -> None:
    report = draft.report
    shared = Pump()
    for row in rows:
        match _SUBJECTS.read(row, 0, report):
            case "charge":
                draft.options = replace(draft.options, demand_charge=number(row, 2, _CHARGE, report))
            case "global":
                _set_property(shared, row, max(len(row.words) - 2, 1), draft, is_global=True)
            case "pump":
                link = draft.link_names.find(row, 1, "pump")
                if link in draft.pumps:
                    _set_property(draft.pumps[link], row, max(len(row.words) - 2, 2), draft, is_global=False)
                elif link != NONE:
                    report.error(row, f"link {row.words[1]} is not a pump")
    for pump in draft.pumps.values():
        pump.efficiency_percent = shared.efficiency_percent
        pump.price_per_kwh = pump.price_per_kwh or shared.price_per_kwh
        if pump.price_pattern == NONE:
            pump.price_pattern = shared.price_pattern


def energy_subject(words: list[str]) -> tuple[str, ...]:
    """The same for all rows that set one value: a keyword, any pump's ID, and any property."""
    subject = _SUBJECTS.find(words[0])
    pump = words[1:2] if subject == "pump" else []
    return (
        _SUBJECTS.stem(words[0]),
        *pump,
        *(map(_PROPERTIES.stem, words[-2:-1]) if subject != "charge" else ()),
    )


def _set_property(pump: Pump, row: Row, at: int, draft: Draft, *, is_global: bool) -> None:
    match _PROPERTIES.read(row, at, draft.report):
        case "price":
            pump.price_per_kwh = number(row, at + 1, _PRICE, draft.report)
        case "pattern":
            pump.price_pattern = draft.pattern_names.find(row, at + 1)
        case "efficiency" if is_global:
            pump.efficiency_percent = number(row, at + 1, _EFFICIENCY, draft.report)
        case "efficiency":
            pump.efficiency_curve = use_curve(row, at + 1, Use.EFFICIENCY, draft)
