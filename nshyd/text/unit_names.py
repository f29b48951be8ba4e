"""Units as people write them under a table's headings."""

import re
import unicodedata

from nshyd.text.durations import SUFFIXES_S

UNSTATED, FACTOR, PERCENT = "", "factor", "%"
SIZES_S = {**SUFFIXES_S, **dict.fromkeys(("ms", "milliseconds"), 1e-3)}

_PER = {
    "s": "s sec second",
    "min": "m min minute",
    "h": "h hr hour",
    "d": "d day",
}
_LITRES, _CUBIC_METRES = "l lt litre litres liter liters dm3", "m3 cum cbm cubicmetres cubicmeters"
_METRES, _FEET = "m metre metres meter meters", "ft foot feet"
_OF_HEAD = ("", "h2o", "wc", "wg", "head", "ofhead", "ofwater", "asl", "aod", "ahd", "amsl", "msl")


def _flows(volumes: str, time: str) -> str:
    return " ".join(f"{volume}/{per}" for volume in volumes.split() for per in _PER[time].split())


def _heads(lengths: str) -> str:
    return " ".join(length + end for length in lengths.split() for end in _OF_HEAD)


# Each under the name that `Units` gives it, in lower case and without spaces.
_SPELLINGS = {
    UNSTATED: "unit units text string str name label number date time clock list"
    " id ids link links linkid linkids pipeids",
    FACTOR: "factor multiplier x × ratio fraction relative rel dimensionless unitless nounit nounits pu 1",
    PERCENT: "% percent pct %open",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "cm": "cm",
    "in": 'in inch inches "',
    "m": _heads(_METRES) + " mws mca mce",
    "ft": _heads(_FEET),
    "psi": "psi psig",
    "kPa": "kpa",
    "bar": "bar barg",
    "rpm": "rpm",
    "LPS": "lps ls ls-1 " + _flows(_LITRES, "s"),
    "LPM": "lpm lmin " + _flows(_LITRES, "min"),
    "MLD": "mld " + _flows("ml megalitres megaliters", "d"),
    "CMS": "cms m3s m3s-1 " + _flows(_CUBIC_METRES, "s"),
    "CMH": "cmh m3h m3h-1 " + _flows(_CUBIC_METRES, "h"),
    "CMD": "cmd m3d m3d-1 " + _flows(f"{_CUBIC_METRES} kl", "d"),
    "CFS": "cfs " + _flows("ft3 cuft cubicfeet", "s"),
    "GPM": "gpm usgpm " + _flows("gal gallons usgal usgallons", "min"),
    "MGD": "mgd usmgd " + _flows("mgal", "d"),
    "IMGD": "imgd",
    "AFD": "afd " + _flows("acre-ft ac-ft acre-feet af", "d"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_DASH = re.compile(r"[-–—−]*")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_OF_CHEMICAL = re.compile(r"[mμun]g/l|perday")
_AFTER_NUMBER = re.compile(r"(.*?\d)\s*((?![eE][-+]?\d)[^\W\d].*)")
_TIME_FORMAT = re.compile(r"((y+|m+|d+|h+|s+)[-/.:t]?){2,7}(am/pm)?")


def spelling(cell: str) -> str:
    """A unit without its case, brackets and spaces: "[m³ per h]" gives "m3/h"."""
    text = unicodedata.normalize("NFKC", cell).casefold().strip()
    if inner := _BRACKETED.fullmatch(text):
        text = inner[1]
    text = re.sub(r"^in (?=\S)", "", text).replace(" per ", "/").replace("−", "-")
    return re.sub(r"[\s^*·]", "", text).strip("#:.")


def split_unit(cell: str) -> tuple[str, str]:
    """Part "3.2 bar" into its number and what may be a unit. Without such an ending, the second is empty."""
    both = _AFTER_NUMBER.fullmatch(cell)
    return (both[1], both[2]) if both else (cell, "")


def unit_of(cell: str) -> str | None:
    """Return the unit's usual name; UNSTATED for a dash or the like; None if it is not known."""
    spelt = spelling(cell)
    return UNSTATED if _DASH.fullmatch(spelt) else _UNITS.get(spelt) or _UNITS.get(spelt.replace(".", ""))


def is_time_format(cell: str) -> bool:
    """Such as hh:mm or dd/mm/yyyy."""
    spelt = spelling(cell)
    return len(spelt) < 30 and bool(re.search("[-/.:]", spelt) and _TIME_FORMAT.fullmatch(spelt))


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units. An empty one could."""
    return unit_of(cell) is not None or is_measure(cell)


def is_measure(cell: str) -> bool:
    """Whether a cell is surely a unit, known or not. A dash is not, since it may stand for no value."""
    spelt = spelling(cell)
    return (
        unit_of(cell) not in (None, UNSTATED, FACTOR)
        or spelt in SIZES_S
        or is_time_format(cell)
        or bool(_OF_CHEMICAL.fullmatch(spelt))
        or ("/" in spelt and spelt.rpartition("/")[2] in SIZES_S)
    )
