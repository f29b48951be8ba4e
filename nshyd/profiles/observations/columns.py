"""Tell a table's columns by their headings: times, and either loggers or a long table's fields."""

from functools import lru_cache
from typing import NamedTuple

from nshyd.profiles.headings import ID_WORDS, Role, match
from nshyd.profiles.observations.loggers import Loggers, quantity_of, split_unit
from nshyd.profiles.time_column import is_time_heading
from nshyd.text.numbers import as_number
from nshyd.text.remarks import is_remark_heading, words_of
from nshyd.text.spreadsheet import Sheet, column_key

EXPECTED = "it needs a time column and one for each logger, like time_s,J5,flow:P1; or time,id,value"
_DATE_WORDS = {"date", "datum", "fecha"}
_TIME_WORDS = {"time", "zeit", "uhrzeit", "heure", "hora", "tijd"}
_STAMP_WORDS = {"timestamp", "datetime", "zeitstempel", "utc"}
_PLACES = "node junction link pipe tank element"
_DEVICES = "logger sensor meter gauge site station location point tag channel asset device series"
_ROLES = (
    Role("unit", ("unit uom",), "of measure measurement value engineering"),
    Role(
        "quantity",
        ("quantity parameter variable", "type kind measure metric"),
        "measurement reading sensor data",
    ),
    Role("logger", (_PLACES, _DEVICES, "id name"), f"{ID_WORDS} monitoring"),
    Role("value", ("value", "reading measurement observation observed measured result val obs"), "field"),
)


class Fields(NamedTuple):
    """The columns of a long table."""

    logger: int
    values: dict[int, tuple[str, str]]  # the quantity and the unit in each heading, if any
    quantity: int | None
    unit: int | None


@lru_cache(1024)
def is_time(heading: str) -> bool:
    words = words_of(heading)
    if "zone" in words or is_remark_heading(heading):
        return False
    return is_time_heading(heading) or not (_DATE_WORDS | _TIME_WORDS | _STAMP_WORDS).isdisjoint(words)


def long_fields(headings: list[str], loggers: Loggers) -> Fields | None:
    """Return None if the table is not a long one."""
    found: dict[str, list[tuple[int, int, str]]] = {role.name: [] for role in _ROLES}
    values: dict[int, tuple[str, str]] = {}
    others = [at for at, heading in enumerate(headings) if not loggers.is_id(heading)]
    for at in others:
        name, unit = split_unit(headings[at])
        name = " ".join(word for word in words_of(name) if word not in ("observed", "measured", "value"))
        if quantity_of(name) and not is_time(headings[at]):
            values[at] = quantity_of(name), unit
        elif ":" not in headings[at].rstrip(":") and (it := match(headings[at], _ROLES)):
            found[it.role].append((it.rank, at, it.unit))
    if found["value"] and ((best := min(found["value"])[0]) == 0 or not values):
        values = {at: ("", unit) for rank, at, unit in found["value"] if rank == best}
    if not found["logger"]:  # pandas melts a wide table's headings into "variable"
        found["logger"], found["quantity"] = found["quantity"], []
    if not found["logger"] or not values:
        return None
    quantity, unit_at = (min(found[role])[1] if found[role] else None for role in ("quantity", "unit"))
    return Fields(min(found["logger"])[1], values, quantity, unit_at)


def known_headings(loggers: Loggers, cells: list[str]) -> int:
    """Recognise a row of headings that has a time and a logger. pandas leaves its index without one."""
    if len(cells) < 2:
        return 0
    if not any(map(is_time, cells)):
        return 0 if cells[0] or not all(map(loggers.is_logger, cells[1:])) else len(cells)
    if long_fields(cells, loggers):
        return len(cells)
    known = sum(map(loggers.is_logger, cells))
    return known and known + 1


def likely_headings(loggers: Loggers, cells: list[str]) -> int:
    """Recognise one that lacks either, so as to say what is wrong with it."""
    words = [cell for cell in cells if cell and as_number(cell) is None]
    return sum(is_time(cell) or loggers.is_logger(cell) for cell in words) if len(cells) > 1 else 0


def time_columns(sheet: Sheet, loggers: Loggers) -> tuple[list[tuple[int, ...]], list[int]]:
    """Return each time column or pair of a date and a time, and the time columns that are not needed."""
    headings = sheet.header.words
    timely = [at for at, heading in enumerate(headings) if is_time(heading)]
    times = [at for at in timely if not loggers.is_logger(headings[at])]
    if timely and (not times or headings[timely[0]] == "time_s"):  # a node may be called so too
        times = [timely[0], *(at for at in times if at != timely[0])]
    if not times and not headings[0]:
        times = [0]
    if not times:
        sheet.report.error(sheet.header, "there is no time column", EXPECTED)
    groups: list[list[int]] = []
    is_long = long_fields(headings, loggers) is not None
    for at in times:
        if groups and (is_long or not any(map(loggers.is_logger, headings[groups[-1][-1] + 1 : at]))):
            groups[-1].append(at)
        else:
            groups.append([at])
    chosen = [_best(sheet, group) for group in groups]
    sheet.report.raise_errors()
    return chosen, [at for at in times if not any(at in group for group in chosen)]


def _best(sheet: Sheet, group: list[int]) -> tuple[int, ...]:
    """Of the time columns that stand together, those to read."""
    if len(group) == 1:
        return (group[0],)
    words = {at: set(words_of(sheet.header.words[at])) for at in group}
    own = [at for at in group if column_key(sheet.header.words[at]) == "time_s"]
    stamps = [at for at in group if words[at] & _STAMP_WORDS - {"utc"} or {"date", "time"} <= words[at]]
    dates = [at for at in group if words[at] & _DATE_WORDS and at not in stamps]
    rest = [at for at in group if at not in (*own, *stamps, *dates) and "elapsed" not in words[at]]
    rest = [at for at in rest if words[at] & _TIME_WORDS] or rest
    if len(dates) == len(rest) == 1:
        return dates[0], rest[0]
    if len(dates) == len(stamps) == 1 and not rest:
        return dates[0], stamps[0]
    if len(stamps) == 1 or (len(own) == 1 and not dates):
        return (stamps[0] if len(stamps) == 1 else own[0],)
    names = ", ".join(sheet.header.words[at] for at in group)
    sheet.report.error(
        sheet.header, f"there are several time columns: {names}", "keep one, or a date and a time"
    )
    return (group[0],)
