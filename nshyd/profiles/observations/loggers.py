"""Tell which logger a heading or a cell names, such as "J5 (bar)" or "flow:P1", and convert its unit."""

import re
from typing import NamedTuple

from nshyd.network.model import Network
from nshyd.network.units import FLOW_UNITS, FOOT_M, Units
from nshyd.profiles.names import Names
from nshyd.profiles.observations.readings import Logger
from nshyd.text.report import Report, Row
from nshyd.text.spelling import did_you_mean
from nshyd.text.unit_names import UNSTATED, is_measure, spelling, unit_of

QUANTITIES = ("pressure", "head", "level", "flow")
_SYNONYMS = {
    "pressure": "pressure pressures press pres pressurehead p",
    "head": "head heads totalhead hydraulichead hgl hydraulicgrade h",
    "level": "level levels tanklevel tanklevels waterlevel depth l",
    "flow": "flow flows flowrate discharge q",
}
_QUANTITY_OF = {word: quantity for quantity, words in _SYNONYMS.items() for word in words.split()}
_BRACKETED_END = re.compile(r"(.+?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.+?)[\s_,]+([^\s_,]+)")
_SEPARATOR = re.compile(r"\s+(?:at|in)\s+|[\s_:@.-]+")
_LENGTHS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": FOOT_M, "in": FOOT_M / 12}
_PRESSURES = {
    "psi": ("PSI", 1.0),
    "kPa": ("KPA", 1.0),
    "bar": ("BAR", 1.0),
    "mbar": ("BAR", 1e-3),
    "pa": ("KPA", 1e-3),
    "mpa": ("KPA", 1e3),
}
_EXAMPLES = {
    "pressure": "m, ft, psi, kPa or bar",
    "head": "m or ft",
    "level": "m or ft",
    "flow": "L/s, m3/h or gpm",
}


def quantity_of(text: str) -> str:
    """The quantity that a word such as "Flow rate" stands for, or an empty string."""
    return _QUANTITY_OF.get(re.sub(r"[\s_-]", "", text.casefold()), "")


def split_unit(text: str) -> tuple[str, str]:
    """Part "J5 (bar)" or "J5_bar" from its unit, which in brackets need not be a known one."""
    if found := _BRACKETED_END.fullmatch(text):
        return found[1], found[2]
    found = _LAST_WORD.fullmatch(text)
    return (found[1], found[2]) if found and is_measure(found[2]) else (text, "")


class Label(NamedTuple):
    """What a heading or a cell says. The quantity and the unit may be empty."""

    name: str
    quantity: str
    id: str
    unit: str


class Loggers:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._nodes, self._links = Names("node", network.node_ids), Names("link", network.link_ids)

    def is_id(self, text: str) -> bool:
        return bool(self._nodes.meant_by(text) or self._links.meant_by(text))

    def is_logger(self, text: str) -> bool:
        label = self.label(text)
        return bool(label.quantity) or self.is_id(label.id)

    def label(self, text: str) -> Label:
        """An ID may itself hold a colon or brackets, so the longest one that exists is taken."""
        whole = self._label(text, "")
        name, unit = split_unit(text)
        if self.is_id(whole.id) or name == text:
            return whole
        if len(unit) > 1 and quantity_of(unit):
            return Label(text, quantity_of(unit), name, "")
        if quantity_of(name) and self.is_id(unit):
            return Label(text, quantity_of(name), unit, "")
        return self._label(name, unit)

    def _label(self, name: str, unit: str) -> Label:
        if self.is_id(name):
            return Label(name, "", name, unit)
        prefix, colon, rest = name.partition(":")
        if colon and quantity_of(prefix):
            return Label(name, quantity_of(prefix), rest.strip(), unit)
        for gap in _SEPARATOR.finditer(name):
            before, after = name[: gap.start()], name[gap.end() :]
            for word, element in ((before, after), (after, before)):
                # A letter will not do: P-12 is more likely a misspelt ID than the pressure at node 12.
                if len(word) > 1 and quantity_of(word) and self.is_id(element):
                    return Label(name, quantity_of(word), element, unit)
        return Label(name, "", name, unit)

    def find(self, label: Label, implied: str, row: Row, report: Report) -> Logger | None:
        """Return the logger, or None after an error. `implied` is the quantity of a bare ID, if known."""
        is_link = bool(self._links.meant_by(label.id))
        implied = implied or ("flow" if is_link and unit_of(label.unit) in FLOW_UNITS else "")
        quantity = label.quantity or implied or "pressure"
        names = self._links if quantity == "flow" else self._nodes
        if not names.meant_by(label.id) and (fault := self._fault(label, quantity)):
            report.error(row, *fault)
            return None
        if (element := names.find(label.id, row, report)) is None:
            return None
        is_tank = quantity != "flow" and self._is_tank(element)
        if quantity == "level" and not is_tank:
            fix = f"write head:{label.id} or pressure:{label.id}"
            report.error(row, f"{label.id} is not a tank, and has no level", fix)
            return None
        units = self.network.units.labels
        if is_tank and not (label.quantity or implied or label.unit) and units["pressure"] != units["head"]:
            cause = f"the readings of tank {label.id} are taken for pressures, in {units['pressure']}"
            report.warn(row, "quantity_assumed", cause, f"if they are levels, write level:{label.id}")
        name = label.name if label.quantity or not implied else f"{quantity}:{label.name}"
        return Logger(str(name), quantity, element)

    def _is_tank(self, node: int) -> bool:
        source = node - self.network.junction_count
        return source >= 0 and bool(self.network.sources.is_tank[source])

    def _fault(self, label: Label, quantity: str) -> tuple[str, str] | None:
        """Explain an ID of the wrong kind, or an unknown prefix."""
        if self.is_id(label.id) and quantity == "flow":
            return f"{label.id} is a node, and a flow is measured in a link", "name the link with the meter"
        if self.is_id(label.id):
            fix = f"write flow:{label.id}, or put flow: before the file's name"
            return f"{label.id} is a link, and has no {quantity}", fix
        prefix, colon, rest = label.id.partition(":")
        if colon and self.is_id(rest.strip()):
            return unknown_quantity(prefix)
        return None

    def factor(self, logger: Logger, unit: str, row: Row, report: Report) -> float:
        """What turns a reading in this unit into one in the network's; 1 after an error."""
        if unit_of(unit) == UNSTATED:
            return 1.0
        units, quantity = self.network.units, logger.quantity
        size = _size(unit_of(unit) or spelling(unit), quantity, units)
        if size is None:
            cause = f"logger {logger.name}: {unit.strip('()[]')} is no unit of {quantity} that nshyd knows"
            report.error(row, cause, f"use one such as {_EXAMPLES[quantity]}")
            return 1.0
        own = {"flow": units.exact_flow_m3s, "pressure": units.pressure_m}.get(quantity, units.length_m)
        wanted = units.labels.get(quantity, units.labels["head"])
        cause = f"{quantity}s in {unit.strip('()[]')} are converted to the network's {wanted}"
        if size != own and all(note.cause != cause for note in report.warnings):
            report.warn(None, "unit_converted", cause)
        return size / own


def unknown_quantity(word: str) -> tuple[str, str]:
    fix = did_you_mean(word, QUANTITIES) or "use pressure, head, level or flow"
    return f"{word} is no quantity that nshyd compares", fix


def _size(unit: str, quantity: str, units: Units) -> float | None:
    """In m³/s, or in metres of head."""
    if quantity == "flow":
        return FLOW_UNITS[unit][1] if unit in FLOW_UNITS else None
    if unit in _PRESSURES and quantity != "head":  # a tank's level is often logged as a pressure
        name, multiple = _PRESSURES[unit]
        return multiple * Units(units.flow, name, units.specific_gravity).pressure_m
    return _LENGTHS_M.get(unit)
