"""read_observations and elapsed_time"""

import subprocess
import sys
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nshyd
from nshyd.errors import InputError
from nshyd.profiles.observations.reading import Logger, elapsed_time, read_observations

NETWORK = """[RESERVOIRS]|R 60|[TANKS]|T1 40 3 0 6 10|[JUNCTIONS]|J5 0 1|J6 0 1|10 0 1|007 0 1
[PIPES]|P1 R J5 100 200 130|P2 J5 J6 100 200 130|10 J6 10 100 200 130|P4 10 007 100 200 130
P5 007 T1 100 200 130|[TIMES]|DURATION 2:00"""
SIX_AM = "[TIMES]|START CLOCKTIME 6 AM"
US = "[OPTIONS]|UNITS GPM"
H, DAY = 3600, 86400
BOTH = {"J5": {0: 45.5, H: 44.25}, "flow:P1": {0: 12, H: 13.5}}
BAR_M = 0.3048 / 0.4333 / 0.068948  # with EPANET's constants, in which the model reports pressures


@pytest.fixture
def observe(inp, save):
    """Text with a line end stands for a file."""

    def observe(source, *pieces, start=None):
        sources = source if isinstance(source, list) else [source]
        sources = [
            save(each, f"{'abc'[at]}.csv") if isinstance(each, str | bytes) and "\n" in str(each) else each
            for at, each in enumerate(sources)
        ]
        network = nshyd.read(inp(NETWORK, *pieces))
        found = read_observations(network, sources if isinstance(source, list) else sources[0], start)
        assert (found.logger.dtype, found.time_s.dtype) == (np.int32, np.int64)
        assert (np.diff(found.logger.astype(np.int64) * 2**40 + found.time_s) > 0).all()
        assert np.isfinite(found.value).all() and found.time_s.min() >= 0
        return found

    return observe


@pytest.fixture
def refuse(observe):
    def refuse(*arguments, **keywords):
        with pytest.raises(InputError) as caught:
            observe(*arguments, **keywords)
        return caught.value.problems

    return refuse


def readings(found):
    return {
        logger.name: dict(zip(found.time_s[own].tolist(), found.value[own].tolist(), strict=True))
        for at, logger in enumerate(found.loggers)
        for own in [found.logger == at]
    }


def codes(found):
    return [note.code for note in found.notes]


def at_times(times, heading="time"):
    return f"{heading},J5\n" + "".join(f"{cell},{at}\n" for at, cell in enumerate(times.split("|")))


def times_by_row(found):
    return found.time_s[np.argsort(found.value)].tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "time_s,J5,flow:P1\n0,45.5,12\n3600,44.25,13.5\n",
        "Survey\nDate:;3 April\n\nTime (h);J5 (m);flow:P1 [L/s];Notes\n1;44,25;13,5;\n0;45,5;12;wet\n",
        "J5\tflow:P1\thours\nm\tl/s\th\n45.5\t12\t0\n44.25\t13.5\t1\n",
        "time,J5,flow:P1\n0:00,45.5,12\n1:00,44.25,13.5\nAverage,44.9,12.75\n",
        "Date,Time,J5,flow:P1\n13/04/2026,00:00,45.5,12\n,01:00,44.25,13.5\n",
        "time_s,clock,J5,flow:P1\n0,12am,45.5,12\n3600,1am,44.25,13.5\n",
        ",J5,flow:P1\n2026-04-03 00:00:00,45.5,12\n2026-04-03 01:00:00,44.25,13.5\n",
        ",time_s,J5,flow:P1\n0,0,45.5,12\n1,3600,44.25,13.5\n",
        "time_s,J5,P1 (L/s)\n0,45.5 m,12\n3600,44.25,13.5\n",
        "time,J5,time,flow:P1\n0:00,45.5,1:00,13.5\n1:00,44.25,,\n,,0:00,12\n",
        "J5,J5 time,flow:P1,P1 time\n45.5,0:00,13.5,1:00\n44.25,1:00,12,0:00\n",
        "time_s,id,value\n0,J5,45.5\n0,flow:P1,12\n3600,J5,44.25\n3600,flow:P1,13.5\n",
        "Reading,Sensor ID,Type,Units,Time (min),QC\n45.5,J5,,m,0,ok\n44.25,J5,,m,60,ok\n"
        "12,P1,Flow,L/s,0,ok\n13.5,P1,Flow rate,,60,ok\n",
        ";Location\tTime\tValue\nJ5\t0\t45.5\n 1:00 44.25 ; wet\n\nflow:P1 0.0 12\n 1 13.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(observe, save, text, encoding):
    assert readings(observe(save(text.encode(encoding), "a.csv"))) == BOTH


def test_loggers_know_their_quantity_and_element(observe):
    found = observe("time_s,j6,Head: R,level:T1 (m),flow:10,10,7,T1,J5_pressure\n0,1,2,3,4,5,6,7,8\n")
    assert found.loggers == (
        Logger("j6", "pressure", 1),
        Logger("Head: R", "head", 4),
        Logger("level:T1", "level", 5),
        Logger("flow:10", "flow", 2),
        Logger("10", "pressure", 2),
        Logger("7", "pressure", 3),
        Logger("T1", "pressure", 5),
        Logger("J5_pressure", "pressure", 0),
    )
    assert found.start is None and not found.notes


def test_long_table_with_a_column_for_each_quantity(observe):
    found = observe("hours,site,Pressure (m),Flow (m3/h)\n0,J5,45,\n0,P1,,36\n")
    assert readings(found) == {"pressure:J5": {0: 45}, "flow:P1": {0: pytest.approx(10)}}


def test_a_bare_tank_is_noted_where_its_level_would_differ(observe):
    assert codes(observe("time_s,T1\n0,3\n", US)) == ["quantity_assumed"]


@pytest.mark.parametrize(
    ("heading", "cell", "pieces", "value"),
    [
        ("J5 (bar)", "2", (), 2 * BAR_M),
        ("J5_kPa", "200", (), 2 * BAR_M),
        ("J5", "2 bar", (), 2 * BAR_M),
        ("J5 (bar)", "2", ("[OPTIONS]|SPECIFIC GRAVITY 2",), BAR_M),
        ("J5 [ft]", "100", (US,), 43.33),
        ("head:J5 (m)", "30.48", (US,), 100),
        ("level:T1 (cm)", "250", (), 2.5),
        ("flow:P1 [m³/h]", "36", (), 10),
        ("flow:P1 (L/s)", "3.785411784", (US,), 60),
    ],
)
def test_units_are_converted(observe, heading, cell, pieces, value):
    found = observe(f"time_s,{heading}\n0,{cell}\n", *pieces)
    assert found.value[0] == pytest.approx(value, rel=5e-5) and codes(found) == ["unit_converted"]


@pytest.mark.parametrize("gap", ["", "NaN", "N/A", "#N/A", "-", "null", "-9999", "9999", "-999.9", "3.4e38"])
def test_gaps(observe, gap):
    found = observe(f"time_s,J5,J6\n0,{gap},{gap}\n60,45,{gap}\n")
    assert readings(found) == {"J5": {60: 45}} and "J6" in found.notes[-1].cause
    assert ("sentinel_value" in codes(found)) == gap[-1:].isdigit()


def test_a_code_among_readings_of_its_size_is_a_reading(observe):
    assert observe("time_s,flow:P1\n0,980\n60,999\n120,-9999\n").value.tolist() == [980, 999]


def test_marks_in_numbers(observe, refuse):
    assert observe("time_s;J5\n0;45,123\n60;44,500\n").value.tolist() == [45.123, 44.5]
    assert observe('time_s,flow:P1\n0,"1,250"\n60,"1,980.5"\n').value.tolist() == [1250, 1980.5]
    assert observe("time_s;J5\n0;45,5\n3\u202f600;44,5\n7\xa0200;44\n").time_s.tolist() == [0, H, 2 * H]
    assert "ambiguous" in refuse("time_s;J5\n0;45,5\n3.600;44,5\n")[0].cause
    assert "ambiguous" in refuse("time_s;flow:P1\n0;1,250\n60;980\n")[0].cause


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("time", "0|300|600", [0, 300, 600]),
        ("time", "0", [0]),
        ("Time (min)", "0|15", [0, 900]),
        ("hours", "0.5|30", [1800, 30 * H]),
        ("time", "23:00|25:30:15", [23 * H, 25.5 * H + 15]),
        ("time", "22:00|23:00|0:00|1:00", [22 * H, 23 * H, 24 * H, 25 * H]),
        ("time", "1:00|0:00|23:00|22:00", [25 * H, 24 * H, 23 * H, 22 * H]),
        ("time", "0:00|18:00|6:00|12:00", [0, 18 * H, 6 * H, 12 * H]),
        ("time", "noon|6pm|12 AM|6:30 am", [12 * H, 18 * H, 24 * H, 30.5 * H]),
        ("time", "0|90m|2d", [0, 5400, 2 * DAY]),
        ("time", "0 days 06:00:00|1 days 00:00:00", [6 * H, DAY]),
        ("time", "2026-04-03T06:00|2026-04-03 24:00|2026/04/05", [6 * H, DAY, 2 * DAY]),
        ("time", "2026-04-03 06:00:00.6|20260403T070000", [6 * H + 1, 7 * H]),
        ("time", "3-Apr-26 6:00 PM|4 April 2026 06:00", [18 * H, 30 * H]),
        ("time", "04/12/2026 06:00|04/14/2026 06:00", [6 * H, 54 * H]),
        ("time", "12/04/26 06:00|14/04/26 06:00", [6 * H, 54 * H]),
        ("time", "03/04/2026 06:00|04/04/2026 06:00", [6 * H, 30 * H]),
        ("time", "04/03/2026 06:00|04/04/2026 06:00", [6 * H, 30 * H]),
        ("time", "26-04-03 06:00|26-04-04 06:00", [6 * H, 30 * H]),
        ("time", "03/04/2026 06:00|03/04/2026 07:00", [6 * H, 7 * H]),
        ("time", "03.04.2026 06.00|05.04.2026 06.00", [6 * H, 54 * H]),
        ("time (mm/dd/yyyy)", "03/04/2026|05/04/2026", [0, 61 * DAY]),
        ("time", "2026-10-25 01:30+01:00|2026-10-25 01:30Z", [1.5 * H, 2.5 * H]),
        ("timestamp", "46115.25|46115.5", [6 * H, 12 * H]),
        ("timestamp", "1775196000|1775199600", [6 * H, 7 * H]),
    ],
)
def test_times(observe, heading, times, expected):
    assert times_by_row(observe(at_times(times, heading))) == expected


@pytest.mark.parametrize(
    ("heading", "times", "expected"),
    [
        ("elapsed", "0:00|7:00", [0, 7 * H]),
        ("clock", "6:00|7:00", [0, H]),
        ("time", "7am|6pm", [H, 12 * H]),
        ("time", "23:00|0:00", [17 * H, 18 * H]),
        ("time", "7:00|25:00", [7 * H, 25 * H]),
        ("time", "2026-04-03 07:00|2026-04-04 05:00", [H, 23 * H]),
        ("time", "2026-04-03 05:00|2026-04-03 07:00", [23 * H, 25 * H]),
    ],
)
def test_times_when_the_clock_starts_at_six(observe, heading, times, expected):
    assert times_by_row(observe(at_times(times, heading), SIX_AM)) == expected


def test_a_long_table_passes_midnight_by_time_or_by_logger(observe):
    rows = [(cell, name) for cell in ("22:00", "23:00", "0:00") for name in ("J5", "J6")]
    for order in (rows, sorted(rows, key=lambda row: row[1])):
        found = observe("time,id,value\n" + "".join(f"{cell},{name},1\n" for cell, name in order))
        assert found.time_s.tolist() == [22 * H, 23 * H, 24 * H] * 2


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (at_times("0|1|2"), 3, "time_h"),
        (at_times("|".join(map(str, range(0, 1441, 60)))), 3, "time_min"),
        (at_times("0000|0100|0200"), 3, "does not say"),
        (at_times("1:30|2:30", "time (min)"), 2, "contradicts"),
        (at_times("0:00|1:00|soon"), 4, "soon is not a time"),
        (at_times("19:00|20:00|21:00|22:00|23:00|5:00"), 7, "next day, or out of order"),
        (at_times("03/04/2026|05/04/2026"), 2, "day or its month first"),
        (at_times("13/04/2026|04/14/2026"), 3, "another order than 13/04/2026 on line 2"),
        (at_times("2026-12-04|13/04/2026"), 3, "swapped"),
        (at_times("2026-02-28|2026-02-30"), 3, "not a date"),
        (at_times("2026-10-25 00:00|2026-10-25 01:00|2026-10-25 01:00"), 4, "clock change"),
        (at_times("2026-10-25 01:10|2026-10-25 01:50|2026-10-25 01:30"), 4, "clock change"),
        (at_times("2026-04-03 01:00Z|2026-04-03 02:00"), 3, "time zone"),
        (at_times("0|1e300", "time_s"), 3, "too far"),
        (at_times("0|0", "time_s"), 3, "reads 1 at 0, but 0 at the same time on line 2"),
        (at_times("0|", "time_s"), 3, "time is missing"),
        ("time_s,J55\n0,1\n", 1, "no node J55; did you mean J5?"),
        ("time_s,P1\n0,1\n", 1, "write flow:P1"),
        ("time_s,flow:J5\n0,1\n", 1, "J5 is a node"),
        ("time_s,level:J5\n0,1\n", 1, "not a tank"),
        ("time_s,presure:J5\n0,1\n", 1, "did you mean pressure?"),
        ("time_s,J5 (furlong)\n0,1\n", 1, "no unit of pressure"),
        ("time_s,head:J5 (bar)\n0,1\n", 1, "no unit of head"),
        ("time_s,J5 (bar)\ns,m\n0,1\n", 2, "both the units"),
        ("time_s,level:T1\n0,50%\n", 2, "percentage"),
        ("time_s,J5\n0,4S\n", 2, "unit of pressure"),
        ("time_s,J5\n0,inf\n", 2, "finite"),
        ("time_s,J5\n0,45,5\n", 2, "decimal commas"),
        ("time_s,J5\n", 1, "no rows"),
        ("time_s,J5\n0,\n", None, "no readings"),
        ("J5,J6\n1,2\n", 1, "no time column"),
        ("day,time,J5\n1,6:00,2\n", 1, "several time columns"),
        ("time_s,id,value\n0,J5,1\n0,J66,1\n", 3, "did you mean J6?"),
        ("time_s,id,type,value\n0,J5,chlorine,1\n", 2, "no quantity"),
        ("time_s,id,type,value\n0,head:J5,pressure,1\n", 2, "both as a head and as a pressure"),
        ("J5 0 45\n 1 44\nJ6 2\n", 3, "J6 is not a time"),
        ("; survey\nJ55 0 45\n", 2, "did you mean J5?"),
    ],
)
def test_errors_name_their_line(refuse, text, line, words):
    (problem,) = refuse(text)
    assert problem.file.endswith("a.csv") and problem.line == line and words in str(problem)


def test_clock_or_elapsed_is_refused_when_they_differ(refuse):
    (problem,) = refuse(at_times("7:00|8:00"), SIX_AM)
    assert (problem.line, problem.fix) == (2, "call the column clock or elapsed")


def test_errors_of_all_files_come_together(refuse):
    problems = refuse(["time_s,J7,J5\n0,1,x\n", "time_s,flow:P9\n0,1\n", 5])
    assert [(each.file[-5:], each.line) for each in problems] == [
        ("a.csv", 1),
        ("a.csv", 2),
        ("b.csv", 1),
        ("", None),
    ]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2026-04-03", [H, 2 * DAY + H]),
        (date(2026, 3, 3), [DAY + H, 62 * DAY + H]),
        (datetime(2026, 4, 2, 6), [DAY + H, 3 * DAY + H]),
    ],
)
def test_the_start_decides_the_order_of_dates(observe, start, expected):
    found = observe(at_times("03/04/2026 07:00|05/04/2026 07:00"), SIX_AM, start=start)
    assert found.time_s.tolist() == expected and codes(found) == ["date_order"]


def test_the_start(observe, refuse):
    text = at_times("2026-04-03 05:00|2026-04-03 08:00")
    assert observe(text, SIX_AM).start == datetime(2026, 4, 2, 6)
    found = observe(text, SIX_AM, start="03/04/2026 07:00")
    assert found.start == datetime(2026, 4, 3, 7) and found.time_s.tolist() == [H]
    assert codes(found) == ["date_order", "start_clock", "before_start"]
    assert "every reading is before" in refuse(text, start="2027-01-01")[0].cause
    assert "start must be" in refuse(text, start="6am")[0].cause
    assert codes(observe("time_s,J5\n0,1\n", start="2026-04-03")) == ["start_unused"]
    zoned = at_times("2026-04-03 05:00+02:00")
    assert observe(zoned, start="2026-04-03").time_s.tolist() == [5 * H]
    assert observe(zoned, start=datetime(2026, 4, 3, tzinfo=UTC)).time_s.tolist() == [3 * H]


def test_an_hour_skipped_in_spring_is_noted(observe):
    found = observe(at_times("|".join(f"2026-03-29 0{hour}:00" for hour in (0, 1, 3, 4))))
    assert [(note.code, note.line) for note in found.notes] == [("clock_change", 4)]


def test_files_are_merged(observe, refuse):
    first = "time,J5\n2026-03-05 01:00,2\n"
    found = observe([first, "time,J6,pressure:J5\n03/04/2026 01:00,7,1\n03/05/2026 01:00,,2\n"])
    assert readings(found) == {"J5": {H: 1, DAY + H: 2}, "J6": {H: 7}} and "reading_repeated" in codes(found)
    assert observe([first, "time,J5\n03/04/2026 01:00,1\n"]).time_s.tolist() == [H, DAY + H]
    (problem,) = refuse([first, "time,J5\n\n2026-03-05 01:00,3\n"])
    assert problem.line == 3 and "on line 2 of" in problem.cause and problem.cause.endswith("a.csv")
    assert "no time zone" in refuse([first, "time,J6\n2026-03-05 01:00Z,3\n"])[0].cause


def test_a_prefix_gives_the_quantity(observe, save):
    path = save("10 0 12\n 27.5 13\nP1 6:30 -4\n", "meters.dat")
    assert readings(observe(f"flow:{path}")) == {"flow:10": {0: 12, 27.5 * H: 13}, "flow:P1": {6.5 * H: -4}}


@pytest.mark.skipif(sys.platform == "win32", reason="a file's name cannot hold a colon")
def test_a_file_with_the_whole_name_wins(observe, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("10 0 12\n", "flow:meters.dat")
    assert observe("flow:meters.dat").loggers == (Logger("10", "pressure", 2),)


def test_workbook(observe, refuse, tmp_path):
    day = datetime(2026, 4, 3)
    path = workbook(
        tmp_path / "survey.xlsx",
        About=[["Spring survey"]],
        Loggers=[
            ["Time", "J5"],
            [day, 45.5],
            [day + timedelta(hours=1), 44.25],
            [day.replace(hour=2), "#N/A"],
        ],
        Flow=[["Date", "Time", "P1"], [day, time(0), 12], [day, time(1), 13.5]],
    )
    found = observe(path)
    assert readings(found) == BOTH and found.start == day and "several_sheets" in codes(found)
    path = workbook(tmp_path / "broken.xlsx", A=[["time_s", "J5"], [0, "#REF!"], [60, 1]])
    assert "cell B2" in refuse(path)[0].cause


def test_data_frames(observe, refuse):
    wide = pd.DataFrame({"J5": [45.5, 44.25, np.nan], "flow:P1": [12, 13.5, None]})
    seconds = pd.Index([0, H, 2 * H])
    spans, stamps = pd.to_timedelta(seconds, "s"), pd.date_range("2026-04-03", periods=3, freq="h")
    for times in (seconds, spans, stamps, stamps.tz_localize("Europe/Paris")):
        column = wide.assign(time=times)
        for frame in (
            wide.set_axis(times),
            column,
            column.set_index("time"),
            column.melt("time", var_name="id"),
        ):
            assert readings(observe(frame)) == BOTH
    assert readings(observe(column.melt("time"))) == BOTH
    assert readings(observe(wide.set_axis(spans), SIX_AM)) == BOTH
    assert readings(observe(wide.set_axis(pd.Index([0, 1, 2], name="hours")))) == BOTH
    assert "no time column" in refuse(wide)[0].cause


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_results_open_as_they_are(inp, command, tmp_path, layout):
    path, out = inp(NETWORK), tmp_path / "out"
    command(f"run {path.as_posix()} --out {out.as_posix()} --layout {layout}")
    network, results = nshyd.read(path), nshyd.Simulator(nshyd.read(path)).run()
    for quantity in ("pressure", "head", "flow"):
        found = read_observations(network, out / f"{quantity}s.csv")
        assert {logger.quantity for logger in found.loggers} == {quantity}
        assert_allclose(found.value, getattr(results, f"{quantity}s").T.ravel())


def test_a_file_needs_no_pandas(inp, save):
    path = save(at_times("13/04/2026 06:00"), "a.csv")
    code = (
        "import sys, nshyd; from nshyd.profiles.observations.reading import read_observations;"
        "read_observations(nshyd.read(sys.argv[1]), sys.argv[2]); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, inp(NETWORK), path], check=True)


def test_elapsed_time(inp, observe):
    network = nshyd.read(inp(NETWORK, SIX_AM))
    found = observe(at_times("2026-04-03 07:00|2026-04-06 07:00"), SIX_AM)
    for given, expected in [
        (90, 90),
        ("3600", H),
        ("18:00", 18 * H),
        ("2d", 2 * DAY),
        ("6pm", 12 * H),
        (timedelta(hours=2), 2 * H),
        ("2026-04-04", DAY),
        ("05/04/2026 07:00", 2 * DAY + H),
        (np.datetime64("2026-04-03T08:00"), 2 * H),
    ]:
        assert elapsed_time(network, found, given, "--from") == expected
    for given in ("soon", -1, None, "2026-04-02", "2026-02-30"):
        with pytest.raises(InputError, match="--from"):
            elapsed_time(network, found, given, "--from")
    with pytest.raises(InputError, match="the readings have none"):
        elapsed_time(network, found._replace(start=None), "2026-04-04", "--from")
