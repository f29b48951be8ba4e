"""Demand profiles, as spreadsheets save them."""

from contextlib import suppress
from random import Random

import numpy as np
import pytest
from specimens import assert_same_results, content, loop, problems, simulate

import nshyd
from nshyd.profiles.profile import with_profile

CLEAN = "time_s,multiplier|0,0.5|3600,1.25|7200,2"
ALIKE = {
    "semicolons": "time_s;multiplier|0;0,5|3600;1,25|7200;2",
    "tabs": "time_s\tmultiplier|0\t0,5|3600\t1,25|7200\t2",
    "quoted commas": 'time_s,multiplier|0,"0,5"|3600,"1,25"|7200,2',
    "title and empty rows": "Demand, by time,|,|time_s,multiplier|0,0.5||3600,1.25|,|7200,2|,",
    "excel's separator line": "sep=;|time_s;multiplier|0;0.5|3600;1.25|7200;2",
    "header case and spaces": " Time (S) , Demand MULTIPLIER |0,0.5|3600,1.25|7200,2",
    "columns swapped": "multiplier,time|0.5,0|1.25,3600|2,7200",
    "remarks": "time,multiplier,Remarks|0,0.5,night|3600,1.25|7200,2,peak",
    "remarks with numbers": "time,multiplier,Remarks|0,0.5,2 pumps on|3600,1.25,2024|7200,2,10% up",
    "remarks under any heading": "time;Event;multiplier|0;3rd shift;0,5|3600;2024-01-31;1,25|7200;7;2",
    "marked remarks": "time,multiplier,note:°C,Factor notes|0,0.5,12.5|3600,1.25,13|7200,2,13.5,x",
    "units": "time,multiplier|s,-|0,0.5|3600,1.25|7200,2",
    "units in brackets": "time;multiplier;Remarks|[h];[%];free text|0;50|1;125%|2;200",
    "units like headings": "time,multiplier|min,factor|0,0.5|60,1.25|120,2",
    "dashes for units": "time,multiplier|,-|0,0.5|3600,1.25|7200,2",
    "clock format": "time,multiplier|hh:mm,(-)|0:00,0.5|1:00,1.25|2:00,2",
    "percent in the heading": "time,multiplier (%)|0,50|3600,125|7200,200",
    "row numbers": ",time,multiplier|0,0,0.5|1,3600,1.25|2,7200,2",
    "percent": "time,factor|0,50%|3600,125%|7200,200 %",
    "thousands": "time_s;multiplier|0;0,5|3 600;1,25|7 200;2",
    "hours": "hour,multiplier|0,0.5|1,1.25|2,2",
    "minutes": "Time (m),multiplier|0,0.5|60,1.25|120,2",
    "milliseconds": "time_ms,multiplier|0,0.5|3600000,1.25|7200000,2",
    "h:mm": "time,multiplier|0:00,0.5|1:00,1.25|02:00:00,2",
    "past midnight": "time,multiplier|23:00,0.5|0:00,1.25|1:00,2",
    "am and pm": "time,multiplier|11:00 AM,0.5|12:00 PM,1.25|1 pm,2",
    "iso": "timestamp,multiplier|2024-02-29T23:00,0.5|2024-03-01T00:00,1.25|2024-03-01T01:00,2",
    "day first": "time,multiplier|01/02/2024 23:00,0.5|02/02/2024 00:00,1.25|02/02/2024 01:00,2",
    "month first": "time,multiplier|2/1/2024 11:00 PM,0.5|2/2/2024 12:00 AM,1.25|2/2/2024 1:00 AM,2",
    "date and time": "Date;Time;Factor|31.01.2024;23:00;0,5|01.02.2024;00:00;1,25|01.02.2024;01:00;2",
    "summer": "time,factor|2024-03-31T01:00+01:00,.5|2024-03-31T03:00+02:00,1.25|2024-03-31T04:00+02:00,2",
    "latest first": "time_s,multiplier|7200,2|3600,1.25|0,0.5",
}
# A table, the line at fault, and what the message must say.
UNCLEAR = [
    ("time,multiplier|0,1|3600,1|7200,1|14400,1", 5, "a gap of 7200 s"),
    ("time,multiplier|0,1|3600,1|3600,1|7200,1", 4, "is repeated"),
    ("time,multiplier|0,1|1,1|2,1", 1, "may be seconds, minutes"),
    ("date,multiplier|01/02/2024,1|01/03/2024,1", 2, "its day or its month first"),
    ("time,multiplier|0:00,1|1:00,1|Total,2|2:00,1", 4, "Total is not a time"),
    ("time,J1|0,1|3600,1", 1, "no junction J1; did you mean J-1?"),
    ("time,R1|0,1|3600,1", 1, "R1 is a tank or reservoir"),
    ("time,J-1,j-1|0,1,1|3600,1,1", 1, "two columns"),
    ("time,J-1,multiplier|0,1,1|3600,1,1", 1, "the columns conflict"),
    ("time,Remarks|0,a|3600,b", 1, "no column of values"),
    ("time,multiplier|0,1|3600,1|7200,1,5", 4, "decimal commas"),
    ("time,multiplier,Remarks|0,1|3600,1,5", 3, "1,5 may be one number"),
    ("time,J-1,Remarks|0,1.5|3600,1,250", 3, "1,250 may be one number"),
    ("time,J-1,Mill|0,1,2|3600,1,2|7200,1,off", 1, "if it is only a remark, call it note:Mill"),
    ("time,J-1,J2|0,1,off|3600,1,2|7200,1,off", 1, "no junction J2; did you mean J-2?"),
    ("time,J-1 factor|0,1|3600,2", 1, "a multiplier is for every junction"),
    ("time,demand_factor:J-2|0,1|3600,2", 1, "names junction J-2"),
    ("time,J-1|s,m³/h|0,1|3600,2", 2, "given as m³/h, but it must be in LPS"),
    ("time,J-1|-,L/h|0,1|3600,2", 2, "given as L/h"),
    ("time,J-1|hours,factor|0,1|1,2", 2, "given as factor"),
    ("time,J-1|s,%|0,1|3600,2", 2, "given as %"),
    ("time,multiplier|s,L/s|0,1|3600,2", 2, "must be a plain factor"),
    ("time_s,multiplier|min,-|0,1|60,2", 2, "min contradicts the heading time_s"),
    ("time,multiplier|hhmm,%|0000,1|0100,2", 2, "hhmm is no unit for those"),
    ("time,multiplier|mm:ss,-|00:00,1|15:00,2", 2, "read as hours and minutes"),
    ('time,multiplier,Remarks|0,1|3600,1,"peak|7200,2', 3, "never closed"),
    ("time;J-1|0;1,250|3600;2", 2, "ambiguous"),
    ("time,multiplier|0,1|3600,", 3, "not empty"),
    ("time,multiplier|0,nan|3600,1", 2, "finite"),
    ("time,multiplier|0,1", None, "at least two rows"),
    ("0,1|3600,1", None, "no row of headings"),
]


@pytest.fixture
def profiled(save):
    def apply(table, network=None, encoding="utf-8"):
        path = save(table.replace("|", "\r\n").encode(encoding), "profile.csv")
        return with_profile(nshyd.read(save(network or loop())), path)

    return apply


def test_multiplier_replaces_the_demand_patterns(profiled, save):
    ours = profiled(CLEAN, loop("[PATTERNS]|1 9 9"))
    assert_same_results(simulate(ours), simulate(save(loop("[PATTERNS]|1 0.5 1.25 2|[TIMES]|Duration 2"))))


@pytest.mark.parametrize("form", ALIKE)
def test_form(form, profiled):
    assert content(profiled(ALIKE[form])) == content(profiled(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding(encoding, profiled):
    assert content(profiled(f"Été|{CLEAN}", encoding=encoding)) == content(profiled(CLEAN))


@pytest.mark.parametrize(("table", "line", "words"), UNCLEAR, ids=[words for *_, words in UNCLEAR])
def test_unclear_table_stops(table, line, words, profiled):
    (problem,) = problems(profiled, table)
    assert problem.file.endswith("profile.csv") and problem.line == line and words in str(problem)


def test_junction_columns_are_final_demands(profiled):
    network = loop("[OPTIONS]|Demand Multiplier 2|[PATTERNS]|1 1 0.5")
    results = simulate(profiled("time,J-3,j-1|0,1,0|1800,2,0|3600,3,-4", network))
    np.testing.assert_allclose(results.demands[:, :3], [[0, 40, 1], [0, 40, 2], [-4, 20, 3]], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "heading"), [("=A1", "'=A1"), ("time_s", "'time_s"), ("007", "007"), ("a,b", '"a,b"')]
)
def test_headings_as_results_write_them(name, heading, profiled):
    results = simulate(profiled(f"time_s,{heading}|0,7|3600,8", loop().replace("J-2", name)))
    np.testing.assert_allclose(results.demands[:, 1], [7, 8])


def test_ids_that_differ_only_in_case_are_not_guessed(profiled):
    network = loop().replace("J-1", "Ab").replace("J-2", "aB")
    assert "no junction ab" in problems(profiled, "time,ab|0,1|3600,2", network)[0].cause


def test_other_patterns_keep_their_timing(profiled, save):
    tide = "[TIMES]|Duration 3|Pattern Start 1|[PATTERNS]|Tide 1 0.9 0.8"
    results = simulate(profiled("time,multiplier|0,1|1800,2", loop(tide).replace("R1 80", "R1 80 Tide")))
    np.testing.assert_allclose(results.heads[:, -1], [72, 72, 64, 64, 80, 80, 72])
    np.testing.assert_allclose(results.demands[:, 0], [10, 20, 10, 20, 10, 20, 10])


def test_profile_that_starts_at_another_time_is_noted(profiled):
    assert not profiled(CLEAN).notes
    (note,) = profiled(ALIKE["am and pm"]).notes
    assert note.code == "profile_timing" and "11:00" in note.cause


@pytest.mark.parametrize("unit", ["L/s", "l/sec", "[LPS]", "litres per second", "-"])
def test_demands_under_the_networks_unit(unit, profiled):
    results = simulate(profiled(f"time,J-1|hours,{unit}|0,7|1,8"))
    assert results.times.tolist() == [0, 3600]
    np.testing.assert_allclose(results.demands[:, 0], [7, 8])


@pytest.mark.parametrize(("form", "days"), [("mm/dd/yyyy", 1), ("DD/MM/YYYY", 29)])
def test_a_stated_format_settles_the_dates(form, days, profiled):
    network = profiled(f"date,multiplier|{form},-|01/02/2024,1|01/03/2024,2")
    assert network.times.duration_s == days * 86400


@pytest.mark.parametrize(
    "rows",
    ["Total,3.75", "Grand total:,3.75", "Daily average,1.25", "SUM,3.75|Mean,1.25|Max,2", ",3.75,Totals"],
)
def test_totals_are_left_out_with_a_warning(rows, profiled):
    network = profiled(f"{CLEAN.replace('multiplier', 'multiplier,Notes')}|{rows}")
    assert content(network) == content(profiled(CLEAN))
    lines = [note.line for note in network.notes if note.code == "totals_row"]
    assert lines == list(range(5, 6 + rows.count("|")))


def test_remarks_are_named(profiled):
    (note,) = profiled(ALIKE["remarks"]).notes
    assert (note.code, note.line) == ("column_ignored", 1) and "Remarks" in note.cause
    assert not profiled(ALIKE["row numbers"]).notes and not profiled(ALIKE["units"]).notes


def test_multipliers_with_no_demand_to_multiply(profiled, save):
    dry = loop("[DEMANDS]|J-1 0|J-2 0|J-3 0")
    for network in (profiled(CLEAN, dry), with_profile(nshyd.read(save(dry)), "diurnal")):
        assert [note.code for note in network.notes] == ["factor_without_demand"]
    assert not profiled("time,J-1|0,1|3600,2", dry).notes


def test_diurnal_day(save):
    demands = simulate(with_profile(nshyd.read(save(loop())), "diurnal")).demands[:, 0]
    assert len(demands) == 96 and demands.mean() == pytest.approx(10)
    assert 6 < demands.argmax() / 4 < 9 and demands[12] < 5


def test_unknown_profile(save):
    assert "use diurnal or a CSV file" in str(problems(with_profile, nshyd.read(save(loop())), "durnal")[0])


def test_damaged_table_is_read_or_refused(save):
    random, network, read = Random(0), nshyd.read(save(loop())), 0
    for _ in range(600):
        text = list(random.choice(list(ALIKE.values())).replace("|", "\n"))
        text[random.randrange(len(text))] = random.choice([*'0159,;:."-/e \n', "", "99999999999"])
        with suppress(nshyd.InputError):
            assert np.isfinite(with_profile(network, save("".join(text), "p.csv")).patterns.factor).all()
            read += 1
    assert 0 < read < 600
