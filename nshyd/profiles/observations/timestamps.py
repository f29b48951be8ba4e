"""Dates with times of day, read in each order of day and month that fits them all."""

import re
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nshyd.network.model import Seconds
from nshyd.profiles.observations.readings import TimeColumn
from nshyd.profiles.time_column import clock_time
from nshyd.text.durations import DAY_S
from nshyd.text.report import Report, Row

EPOCH = datetime(1970, 1, 1)
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day first", "month first", "year first")
AS_ISO = "write dates like 2026-01-31 06:00"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_LIKE_DATE = re.compile(rf"\d[-/.]\d\d?[-/.]\d|{_MONTH}.*\d|^\d{{8}}[T ]|^(19|20)\d{{10}}(\d\d)?$", re.I)
_STAMP = re.compile(
    r"(.*?[^\s,])(?:(?:T|[\s,_]+(?:at |- )?)(\d\d?(?:[:.]\d\d?){1,2}|\d\d?(?=\s*[ap]\.?m))([.,]\d+)?"
    r"(\s*[ap]\.?m\.?(?![a-z]))?\s*(?:([a-z]{1,5})?\s*(?:([-+])(\d\d?):?(\d\d)?)?))?",
    re.I,
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(\d\d)?(?!\d)")
_NUMERIC = re.compile(r"(?:[a-z]{2,9}\.?,? )?(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})\.?", re.I)
_UTC = ("Z", "UTC", "GMT")

Days = tuple[int | None, ...]  # since 1970, in each of ORDERS; None where there is no such date


class Stamp(NamedTuple):
    days: Days
    clock_s: int | None  # None for a date alone
    offset_s: int | None
    zone: str  # a name that does not tell its offset


def is_like_date(cell: str) -> bool:
    return _LIKE_DATE.search(cell) is not None


def parse_stamp(cell: str) -> Stamp | None:
    if cell[:8].isdigit():
        cell = _COMPACT.sub(lambda at: "{}-{}-{} {}:{}:{}".format(*at.groups("00")), cell)
    found = _STAMP.fullmatch(cell) if len(cell) < 80 else None
    if not found or (days := _days(found[1])) is None:
        return None
    _, time, fraction, half, zone, sign, hours, minutes = found.groups("")
    if not time:
        return Stamp(days, None, None, "")
    clock_s = _clock_s(time, fraction, half)
    if clock_s is None or int(hours or 0) > 14 or int(minutes or 0) > 59:
        return None
    if sign or zone.upper() in _UTC:
        return Stamp(days, clock_s, int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0)), "")
    return Stamp(days, clock_s, None, zone)


@lru_cache(4096)
def _clock_s(time: str, fraction: str, half: str) -> int | None:
    time = time.replace(".", ":")
    seconds = clock_time(time + half)
    if seconds is None or seconds > DAY_S or (fraction and time.count(":") < 2):
        return None
    return seconds + (fraction[1:2] >= "5")


@lru_cache(4096)
def _days(text: str) -> Days | None:
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if found := _NUMERIC.fullmatch(text):
        a, b, c = found[1], found[3], found[4]
        parts = [(a, b, c)] * 3 if len(a) == 4 else [(c, b, a), (c, a, b), (a, b, c)]
        days = tuple(_day(*each) for each in parts)
    else:
        days = (_named_day(text),) * 3
    return None if days == (None,) * 3 else days


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return _since_epoch(date(century + int(year), int(month), int(day)))
    except ValueError:
        return None


def _named_day(text: str) -> int | None:
    """Such as "3 April 2026". Two defaults show whether the parser has made up a part."""
    if not re.search(_MONTH, text, re.I) or ":" in text:
        return None
    from dateutil import parser

    try:
        one, other = (
            parser.parse(text, default=default, dayfirst=True, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
    except (ValueError, OverflowError):
        return None
    return _since_epoch(one.date()) if one == other and one.time() == EPOCH.time() else None


def _since_epoch(day: date) -> int | None:
    return (day - EPOCH.date()).days if 1900 <= day.year < 9999 else None


def read_timestamps(report: Report, rows: list[Row], cells: list[str], form: str = "") -> TimeColumn:
    """`form` is the heading and its unit, which may state the order, as in dd/mm/yyyy."""
    stamps = {cell: parse_stamp(cell) for cell in dict.fromkeys(cells)}
    if None in stamps.values():
        for row, cell in zip(rows, cells, strict=True):
            if stamps[cell] is None:
                report.error(row, f"{cell} is not a date and time", AS_ISO)
        report.raise_errors()
    good = [stamp for stamp in stamps.values() if stamp]
    number = {cell: at for at, cell in enumerate(stamps)}
    which = np.fromiter(map(number.__getitem__, cells), np.intp, len(cells))
    column = TimeColumn(report, rows, cells, {}, is_dated=True)
    days = np.array([stamp.days for stamp in good], np.float64)[which].T
    clock_s = np.array([stamp.clock_s or 0 for stamp in good], np.int64)[which]
    for order in _possible_orders(column, days, form):
        column.by_order[order] = days[ORDERS.index(order)].astype(np.int64) * DAY_S + clock_s
    kinds = [(stamp.offset_s is None, stamp.zone) for stamp in good]
    if odd := next((at for at, kind in enumerate(kinds) if kind != kinds[0]), None):
        at = int(np.argmax(which == odd))
        cause = f"{cells[at]} does not give its time zone as {cells[0]} does"
        report.error(rows[at], cause, "give every time its offset from UTC, like 2026-10-25 01:30+01:00")
    elif good[0].offset_s is not None:
        column.offset_s = np.array([stamp.offset_s for stamp in good], np.int64)[which]
    report.raise_errors()
    return column


def are_consecutive(seconds: Seconds) -> bool:
    return bool((np.diff(np.sort(seconds // DAY_S)) <= 1).all())


def _possible_orders(column: TimeColumn, days: np.ndarray, form: str) -> list[str]:
    is_bad = dict(zip(ORDERS, np.isnan(days), strict=True))
    fitting = [order for order in ORDERS if not is_bad[order].any()]
    if stated := re.search(r"\b([dmy])\1*[-/.](m+|d+)[-/.][dy]", form.casefold()):
        order = ORDERS["dmy".index(stated[1])]
        for at in np.flatnonzero(is_bad[order]):
            column.report.error(column.rows[at], f"{column.cells[at]} is no date with the {order}", AS_ISO)
        return [order] if order in fitting else []
    daily = [order for order in fitting if are_consecutive(days[ORDERS.index(order)] * DAY_S)]
    # 26-04-03 has its year first only if nothing else makes sense.
    orders = daily if daily == [YEAR_FIRST] else [order for order in fitting if order != YEAR_FIRST]
    is_iso = (days == days[0]).all(axis=0)
    if not orders:
        earlier, later = sorted(int(is_bad[order].argmax()) for order in ORDERS[:2])
        cause = f"{column.cells[later]} has its day and month in another order than {column.cells[earlier]}"
        column.report.error(column.rows[later], f"{cause} on line {column.rows[earlier].line}", AS_ISO)
    elif not daily and is_iso.any() and np.isnan(days[2]).any():
        odd = int(np.argmax(is_iso != is_iso[0]))
        cause = f"{column.cells[odd]} is written otherwise than {column.cells[0]}"
        column.report.error(
            column.rows[odd], f"{cause}, so a spreadsheet may have swapped days and months", AS_ISO
        )
    return orders
