"""Find the header of a scenario table, and what each of its columns means."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from nshyd.errors import InputError
from nshyd.network.model import Network
from nshyd.scenarios.checks import CONTROL_NUMBERS, Elements, accepted, elements_of
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.stated_units import check_unit, is_size_unit
from nshyd.scenarios.unknown_columns import Judge
from nshyd.text.numbers import as_number
from nshyd.text.remarks import is_amount, or_mark
from nshyd.text.report import Row
from nshyd.text.spelling import one_of
from nshyd.text.spreadsheet import Sheet, column_key
from nshyd.text.unit_names import is_measure

NAME, CHANGE = "name", "change"
LEAK_SIZES = ("leak_coefficient", "leak_area")
_INCIDENTS = {  # each with the noun of its IDs
    **dict.fromkeys(("leak", *LEAK_SIZES, "leak_start", "leak_end"), "junction"),
    **dict.fromkeys(("outage", "outage_start", "outage_end"), "link"),
}
_LISTS = ("closed", "leak", "outage")  # their cells hold IDs
_HEADINGS = {
    NAME: ("scenario", "name", "scenario_name", "id", "scenario_id"),
    **{name: parameter.headings for name, parameter in PARAMETERS.items() if parameter.headings},
    **{name: (name,) for name in _INCIDENTS},
    CHANGE: ("change", "change_file"),
}
_KIND_OF = {word + end: kind for kind, words in _HEADINGS.items() for word in words for end in ("", "s")}
_NEED_AN_ID = {
    name for name, each in PARAMETERS.items() if not (each.is_listed or each.is_factor or each.is_global)
}
_FIRST = "name demand_factors roughness_factors diameters reservoir_heads tank_levels settings closed"
# The first release lacked these. It took such a word for a title, a name or a remark wherever it could be
# nothing else, and those tables keep their meaning.
_LATER = set(_HEADINGS) - set(_FIRST.split())
_EXPECTED = "name the columns " + one_of(
    [words[0] + ":ID" * (kind in _NEED_AN_ID) for kind, words in _HEADINGS.items()]
)


@dataclass(frozen=True, eq=False)
class Column:
    at: int
    heading: str
    kind: str  # NAME, a parameter's name, or the heading of a part of a leak or outage
    element: int | None  # None if the heading has no ID


def open_sheet(path: str) -> Sheet:
    """Look first for the first release's headings, since a title or a scenario may be called "outage"."""
    with suppress(InputError):
        sheet = Sheet(path, lambda cells: _known_headings(cells, _LATER), _EXPECTED)
        if set(map(kind_of, sheet.header.words)) - {NAME, None}:  # or else it is a title, or a row of units
            return sheet
    return Sheet(path, lambda cells: _known_headings(cells, set()), _EXPECTED)


def states_leaks(path: str) -> bool:
    """Whether a table gives the size of a leak, whatever the network. Reading it will report any fault."""
    with suppress(InputError):
        sheet = open_sheet(path)
        sizes = [at for at, heading in enumerate(sheet.header.words) if kind_of(heading) in LEAK_SIZES]
        return any(is_amount(cell) for cells in sheet.cells(sizes).values() for cell in cells)
    return False


def read_columns(sheet: Sheet, network: Network, lines: Collection[int] | None = None) -> list[Column]:
    """Return those that are understood, and set aside any row of units.

    In a table with change files, `lines` are those of the rows that have this network. Columns that those
    leave empty are left out, since they may name elements that only other rows' networks have.
    """
    headings, report = sheet.header.words, sheet.report
    kinds = {at: kind_of(heading) for at, heading in enumerate(headings) if heading}
    # `table_files.py` reads a column of change files. If it found none, this is any other column.
    kinds = {
        at: None if kind == CHANGE else kind for at, kind in kinds.items() if kind != CHANGE or lines is None
    }
    known = {at: kind for at, kind in kinds.items() if kind and kind not in _LATER}
    _find_units(sheet, known, network)
    judge, remarks = _judge(network), []
    for at, cells in sheet.cells([at for at in kinds if at not in known]).items():
        kind, doubt = kinds[at], judge.doubt(headings[at], cells)
        if kind and doubt and (kind not in _NEED_AN_ID or _id_in(headings[at])):
            known[at] = kind
        elif doubt:
            _refuse(sheet, headings[at], *doubt)
        elif cells or not kind_of(headings[at]):
            remarks.append(at)
    if sheet.units.line is None and _LATER.intersection(known.values()):
        _find_units(sheet, known, network)
    places = dict.fromkeys(known, sheet.header) if lines is None else _first_uses(sheet, known, lines)
    columns = _with_elements(sheet, {at: known[at] for at in places}, places, network)
    numeric = [column for column in columns if column.kind not in (NAME, *_LISTS)]
    for column in numeric:
        check_unit(sheet, column.at, column.kind, column.element, network)
    sheet.ignore(remarks, [column.at for column in numeric])
    if set(known.values()) <= {NAME} and lines is None and not report.errors:
        report.error(sheet.header, "no column changes anything", _EXPECTED)
    report.raise_errors()
    return columns


def elements_in(kind: str, network: Network) -> Elements:
    """What the IDs in such a column's heading or cells name."""
    return elements_of(network, _INCIDENTS.get(kind) or PARAMETERS[kind].noun)


def find(sheet: Sheet, row: Row, name: str, elements: Elements) -> int | None:
    """An ID may be in another letter case, if only one fits."""
    if name in elements.index:
        return elements.index[name]
    alike = [place for place, other in enumerate(elements.ids) if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    fix = CONTROL_NUMBERS if elements.noun == "control" else sheet.report.guess(name, elements.ids)
    sheet.report.error(row, f"no {elements.noun} {name}", fix)
    return None


def _known_headings(cells: list[str], left_out: set[str]) -> int:
    has_numbers = any(as_number(cell.replace(",", ".")) is not None for cell in cells)
    return 0 if has_numbers else sum(kind_of(cell) not in (None, *left_out) for cell in cells)


def kind_of(heading: str) -> str | None:
    """A heading in percent is not understood, since its numbers would pass for factors."""
    word = heading.partition(":")[0]
    return None if "%" in word else _KIND_OF.get(column_key(word))


def _id_in(heading: str) -> str:
    return heading.partition(":")[2].strip()


def _judge(network: Network) -> Judge:
    first = [word for word, kind in _KIND_OF.items() if kind not in (NAME, *_LATER)]
    later = [_HEADINGS[kind][0] + ":ID" * (kind in _NEED_AN_ID) for kind in _HEADINGS if kind in _LATER]
    return Judge(network, first, first + later)


def _refuse(sheet: Sheet, heading: str, why: str, guess: str) -> None:
    fix = "put % in each cell instead" if "%" in heading else guess or _EXPECTED
    cause = f"column {heading} is not understood, and could be a change: {why}"
    sheet.report.error(sheet.header, cause, or_mark(fix, heading))


def _find_units(sheet: Sheet, kinds: dict[int, str], network: Network) -> None:
    if (first := sheet.first_row()) is None:
        return
    cells = {at: first.words[at] for at, kind in kinds.items() if kind != NAME}
    for at, cell in cells.items():
        ids = elements_in(kinds[at], network).ids if kinds[at] in _LISTS else ()
        if ids and (cell.casefold() in map(str.casefold, ids) or is_measure(cell)):  # one may be called M
            return
    if any(kinds[at] in LEAK_SIZES and is_size_unit(cell) for at, cell in cells.items()):
        sheet.units = first
    else:
        sheet.find_units(cells, next((at for at, kind in kinds.items() if kind == NAME), None))


def _first_uses(sheet: Sheet, kinds: dict[int, str], lines: Collection[int]) -> dict[int, Row]:
    """For each column that has a value on these lines, the first."""
    places = {at: sheet.header for at, kind in kinds.items() if kind == NAME}
    for at, cells in sheet.cells(kinds).items():
        if used := [line for found in cells.values() for line in found if line in lines]:
            places.setdefault(at, Row("", min(used), "", []))
    return places


def _with_elements(
    sheet: Sheet, kinds: dict[int, str], places: dict[int, Row], network: Network
) -> list[Column]:
    """`places` has the row to blame if the network lacks a column's element."""
    header, report = sheet.header, sheet.report
    columns: dict[tuple[str, int | None], Column] = {}
    for at, kind in sorted(kinds.items()):
        heading, element = header.words[at], None
        if (name := _id_in(heading)) and kind in (NAME, *_LISTS):
            others = {
                "leak": one_of(f"{size}:{name}" for size in LEAK_SIZES),
                "outage": f"outage_start:{name}",
            }
            fix = "put the IDs in its cells" + (f", or write {others[kind]}" if kind in others else "")
            report.error(header, f"column {heading} takes no ID", fix)
            continue
        if not name and kind in _NEED_AN_ID:
            report.error(header, f"column {heading} names no element", f"write {heading.strip(':')}:ID")
            continue
        if name and (element := find(sheet, places[at], name, elements_in(kind, network))) is None:
            continue
        if name and kind in PARAMETERS and not accepted(PARAMETERS[kind], network).applies[element]:
            report.error(places[at], f"column {heading} can be given only for {PARAMETERS[kind].scope}")
        if (kind, element) in columns:
            report.error(header, f"column {heading} repeats an earlier one")
        columns[kind, element] = Column(at, heading, kind, element)
    return list(columns.values())
