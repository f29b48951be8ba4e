"""Every table may be an .xlsx workbook."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

import nshyd
from nshyd.profiles.hydrants import read_hydrants
from nshyd.profiles.pressure_limits import with_pressure_limits
from nshyd.profiles.table import read_profile
from nshyd.profiles.valves import read_valves

NETWORK = """[RESERVOIRS]|R 30|[JUNCTIONS]|A 0 1|10 0 1|007 0|7 0|1.1 0|1.10 0|[TIMES]|Duration 4
[PIPES]|1 R A 1 90 130|2 A 10 1 90 130|3 A 007 1 90 130|4 A 7 1 90 130|5 A 1.1 1 90 130|6 A 1.10 1 90 130"""
HEADER = ["junction", "flow"]


@pytest.fixture
def network(inp):
    return nshyd.read(inp(NETWORK))


@pytest.fixture
def book(tmp_path):
    """Write sheets of rows. A pair is a value and its format, and `edit` changes the sheets' XML."""

    def write(rows=None, edit=(b"^$", b""), prepare=lambda _: None, **sheets):
        made, saved, path = openpyxl.Workbook(), io.BytesIO(), tmp_path / "t.xlsx"
        made.remove(made.active)
        for title, content in (sheets or {"Sheet": rows}).items():
            sheet = made.create_sheet(title)
            for line, row in enumerate(content, 1):
                for column, cell in enumerate(row, 1):
                    value, form = cell if isinstance(cell, tuple) else (cell, None)
                    written = sheet.cell(line, column, value)
                    written.number_format = form or written.number_format
        prepare(made)
        made.save(saved)
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w") as new:
            for part in old.namelist():
                new.writestr(part, re.sub(*edit, old.read(part)) if "sheets/" in part else old.read(part))
        return path

    return write


def flows(network, path):
    found = read_hydrants(network, path)
    return {network.node_ids[node]: flow for node, flow in zip(found.junction, found.flow, strict=True)}


def error_of(network, path):
    with pytest.raises(nshyd.InputError) as error:
        read_hydrants(network, path)
    return str(error.value)


def test_numbers_are_read_as_stored_and_ids_as_shown(network, book):
    rows = [HEADER, [10.0, 1.125], [(7, "000"), (1250, "#,##0")], ["7", "2,5"], ["A", (36, '0 "m3/h"')]]
    assert flows(network, book(rows)) == pytest.approx({"10": 1.125, "007": 1250, "7": 2.5, "A": 10})


def test_a_number_that_fits_two_ids(network, book):
    assert ":2: the number 1.1 may be junction 1.1 or 1.10" in error_of(network, book([HEADER, [1.1, 5]]))


def test_a_table_in_the_middle_of_a_sheet(network, book):
    rows = [["Hydrants"], *[[]] * 70, [None, None, *HEADER], [None, None, "A", 5]]
    assert flows(network, book(rows)) == {"A": 5}
    shown = error_of(network, book([*rows, [], [None, None, "Z", 5], [None, None, 10, 5, None, 1]]))
    assert "t.xlsx:75: no junction Z" in shown
    assert "t.xlsx:76: column F has a value but no heading" in shown


def test_a_bare_list(network, book):
    assert list(flows(network, book([[], [None, 10], [None, "A"]]))) == ["10", "A"]


def test_a_sheet_that_understates_its_size(network, book):
    path = book([HEADER, ["A", 5], [10, 6]], edit=(b'ref="A1:B3"', b'ref="A1:B2"'))
    assert flows(network, path) == {"A": 5, "10": 6}


def test_a_merged_cell_speaks_for_all_its_rows(network, book):
    path = book([HEADER, ["A", 5], [10]], prepare=lambda made: made.active.merge_cells("B2:B3"))
    assert flows(network, path) == {"A": 5, "10": 5}


def test_each_table_finds_its_own_sheet(network, book):
    path = book(
        Cover=[["Hydrants"], ["of the town"]],
        Limits=[["junction", "minimum", "required"], ["A", 5, 20]],
        Fire=[HEADER, [10, 30]],
        Valves=[["link", "node"], [2, 10]],
    )
    assert flows(network, path) == {"10": 30}
    assert read_valves(network, path).names == ("2@10",)
    assert with_pressure_limits(network, path).pressure_limits.required_m.tolist() == [20]


def test_several_sheets_are_named(network, book):
    sheets = {"Old": [HEADER, ["Z", 1]], "Now": [HEADER, ["A", 2]], "Later": [HEADER, ["A", 3]]}
    assert "t.xlsx[Old]:2: no junction Z" in error_of(network, book(**sheets))
    found = read_hydrants(network, book(prepare=lambda made: hide(made, "Old"), **sheets))
    assert found.flow.tolist() == [2]
    assert "t.xlsx[Now]: this sheet is read, but the headings are also in Later" in str(found.notes[0])
    assert "t.xlsx: no sheet has a row of headings" in error_of(network, book(One=[["x"]], Two=[]))


def hide(made, title):
    made.active = 1
    made[title].sheet_state = "hidden"


@pytest.mark.parametrize(
    ("stored", "flow"), [(b"><f>2*3</f><v>6</v>", 6), (b' t="str"><f>""</f><v></v>', float("nan"))]
)
def test_a_formula_gives_its_saved_value(network, book, stored, flow):
    path = book([HEADER, ["A", "=2*3"]], edit=(rb"><f>2\*3</f><v ?(/>|></v>)", stored))
    assert flows(network, path) == pytest.approx({"A": flow}, nan_ok=True)


@pytest.mark.parametrize("stored", [b"<v/>", b"<v>0</v>"])
def test_a_formula_without_a_value(network, book, stored):
    path = book([HEADER, ["A", "=2*3"]], edit=(b"<v ?(/>|></v>)", stored))
    assert "t.xlsx:2: cell B2 has a formula that was never worked out" in error_of(network, path)


def test_errors_count_only_where_they_are_read(network, book):
    assert flows(network, book([[*HEADER, "Notes"], ["A", 5, "#REF!"], [10, 6, "=A1"]])) == {"A": 5, "10": 6}
    shown = error_of(network, book([HEADER, ["A", "#DIV/0!"], ["#N/A"]]))
    assert ":2: cell B2 holds the error #DIV/0!" in shown
    assert ":3: cell A3 holds the error #N/A" in shown


@pytest.mark.parametrize(
    "times",
    [
        [time(22), time(22, 59, 59, 990000), time(0)],
        [timedelta(hours=hours) for hours in (22, 23, 24)],
        [(hours / 24, "h:mm") for hours in (22, 23, 24)],
        [datetime(2024, 1, 2, 22) + timedelta(hours=hours) for hours in range(3)],
    ],
)
def test_a_profiles_times_and_percentages(network, book, times):
    factors = [(0.85, "0%"), (110, '0"%"'), 1.125]
    profile = read_profile(book([["Time", "Multiplier"], *zip(times, factors, strict=True)]), network)
    assert (profile.first_s, profile.step_s) == (22 * 3600, 3600)
    assert profile.values.ravel().tolist() == [0.85, 1.1, 1.125]


def test_a_profile_with_dates_beside_times(network, book):
    rows = [["Date", "Time", 10], [date(2024, 1, 2), time(23), 4], [date(2024, 1, 3), time(0), 5]]
    profile = read_profile(book(rows), network)
    assert (profile.step_s, profile.junctions, profile.values.tolist()) == (3600, (1,), [[4], [5]])


def test_scenarios_give_what_their_csv_gives(call, inp, save, book):
    header = ["scenario", "demand_factor", "closed"]
    tables = (
        book([header, [2030, (1.125, "0%")], ["cut", None, 2]]),
        save(f"{','.join(header)}\n2030,1.125,\ncut,,2\n", "t.csv"),
    )
    for table in tables:
        call("batch", inp(NETWORK), "--scenarios", table, "--out", table.suffix[1:])
    assert Path("xlsx/scenarios.csv").read_text() == Path("csv/scenarios.csv").read_text()


def archive(part):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        file.writestr(part, "x")
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + "Workbook".encode("utf-16-le"), "old .xls workbook"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (archive("content.xml"), "OpenDocument"),
        (archive("xl/workbook.bin"), ".xlsb"),
        (archive("table.csv"), "zip archive"),
        (archive("xl/workbook.xml"), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_workbook(network, save, data, message):
    assert message in error_of(network, save(data, "t.xlsx"))


def test_damage(network, book, save):
    rows = [HEADER, *[["A", 5]] * 60]
    assert "damaged" in error_of(network, save(book(rows).read_bytes()[:2000], "cut.xlsx"))
    assert "damaged" in error_of(network, book(rows, edit=(b'<row r="60".*', b"")))
