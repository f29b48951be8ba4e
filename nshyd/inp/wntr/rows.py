"""Parts of a user's WNTR model as the rows of a file, so that they get the same checks and conversion."""

from collections import defaultdict
from collections.abc import Sequence
from numbers import Real
from typing import Any

from nshyd.inp.rows import GROUPS
from nshyd.network.codes import SET_BY_PRESSURE, Kind
from nshyd.network.units import FLOW_UNITS, PRESSURE_UNITS, US_FLOW_UNITS, Units
from nshyd.text.report import Report, Row
from nshyd.text.wording import listed

# The codes of notes: nshyd departs from EpanetSimulator, or from WNTRSimulator alone, or drops something.
UNLIKE_EPANET, UNLIKE_WNTR, IGNORED = (
    "epanet_simulator_differs",
    "wntr_simulator_differs",
    "attribute_ignored",
)
_STATUS_WORDS: dict[Any, str] = {0: "CLOSED", 1: "OPEN", 2: "ACTIVE", 3: "CV"}  # by WNTR's number for each


def row(section: str, *values: Any) -> Row:
    words = ["" if value is None else str(value) for value in values]
    return Row(section, None, " ".join(words), words)


def per(value: Any, unit: float) -> Any:
    """Express a value in a unit. What is no number stays as it is, for the row's checks to name."""
    return value / unit if isinstance(value, float | int | Real) else value


def status_word(value: Any) -> str:
    number = float(value) if isinstance(value, int | Real) else None  # WNTR's enum has no hash
    return _STATUS_WORDS.get(number) or str(value).upper()


class ModelRows:
    """The rows, in the units that the model names for its files. WNTR's own values are in exact SI.

    `gravity` is the model's pressure for one metre of head.
    """

    def __init__(self, model: Any, gravity: float) -> None:
        self.model, self.gravity = model, gravity
        self.report = Report(str(model.name or "WNTR model"))
        self.sections: defaultdict[str, list[Row]] = defaultdict(list)
        hydraulic = model.options.hydraulic
        flow = str(hydraulic.inpfile_units).upper()
        flow = flow if flow in FLOW_UNITS else "LPS"
        self.usual_units = Units(flow, "PSI" if flow in US_FLOW_UNITS else "METERS")
        pressure = str(hydraulic.inpfile_pressure_units).upper()
        self.units = Units(
            flow,
            pressure if pressure in PRESSURE_UNITS else self.usual_units.pressure,
            specific_gravity(model),
        )
        self.pressure_unit = self.units.pressure_m * gravity  # in the model's terms
        self._unwritten_curves = set(model.curve_name_list)
        self._noted: dict[tuple[str, str], list[str]] = {}

    def add(self, section: str, *values: Any) -> None:
        self.sections[GROUPS.get(section, section)].append(row(section, *values))

    def refuse(self, what: str, why: str, fix: str = "") -> None:
        self.report.error(None, f"{what}: {why}", fix)

    def note(self, code: str, cause: str, names: Sequence[str] | None = None) -> None:
        """Elements with one cause share a note, in the place of its {}. An empty list makes none."""
        if names is None or names:
            self._noted.setdefault((code, cause), []).extend(names or ())

    def report_notes(self) -> None:
        for (code, cause), names in self._noted.items():
            ids = tuple(dict.fromkeys(map(str, names)))
            self.report.note(row(""), code, ids[0] if len(ids) == 1 else "", cause.replace("{}", listed(ids)))

    def setting(self, link: Any, value: Any) -> Any:
        """Convert a valve's setting or a pump's speed."""
        kind = Kind[link.valve_type] if link.link_type == "Valve" else Kind.PUMP
        if kind in SET_BY_PRESSURE:
            return per(value, self.pressure_unit)
        return per(value, self.units.exact_flow_m3s if kind == Kind.FCV else 1)

    def curve(self, name: str, x_unit: float, y_unit: float) -> str:
        if name in self._unwritten_curves:
            self._unwritten_curves.remove(name)
            for x, y in self.model.get_curve(name).points:
                self.add("CURVES", name, per(x, x_unit), per(y, y_unit))
        return name


def specific_gravity(model: Any) -> float:
    given = model.options.hydraulic.specific_gravity
    return float(given) if given > 0 else 1.0  # its row is refused
