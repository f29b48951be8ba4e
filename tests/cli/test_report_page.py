"""Reports in a browser: what they show is what the results folder's tables hold."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from browsing import Reader, chromium, coloured, is_rounded, number
from click.testing import CliRunner
from old_results import as_first_release
from reported import awkward_model, table_of

from nshyd.cli.main import cli
from nshyd.output import classes

DATA = Path(__file__).parents[2] / "data"
LOWEST = "Customers by lowest pressure"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def read(browser):
    """Every test also holds that its pages log nothing, and ask for nothing."""
    readers = []

    def opened(path, **size):
        readers.append(Reader(browser, path, **size))
        return readers[-1]

    yield opened
    for reader in readers:
        reader.page.close()
    assert [fault for reader in readers for fault in reader.faults] == []


@pytest.fixture(scope="module")
def town(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    shutil.copy(DATA / "town.inp", folder)
    with chdir(folder):
        line = "run town.inp --quality age --out town --report"
        assert CliRunner().invoke(cli, line.split(), catch_exceptions=False).exit_code == 0
    return folder / "town"


def customers_of(folder):
    junctions = table_of(folder / "junctions.csv")
    return junctions[junctions.verdict != "no_demand"]


def test_tables_equal_the_folders(read, town):
    reader = read(town / "report.html")
    customers, rows = customers_of(town), reader.all_rows(LOWEST)
    assert [row["ID"] for row in rows] == list(customers.sort_values("min_pressure", kind="stable").index)
    for row in rows:
        own = customers.loc[row["ID"]]
        assert is_rounded(row["Lowest pressure (m)"], own.min_pressure) and row["Verdict"] == own.verdict
        assert row["Lowest at"].endswith(
            f"({own.min_time_s // 3600:.0f}:{own.min_time_s % 3600 // 60:02.0f})"
        )
        assert number(row["Time too low (h)"]) == own.hours_below
    for title, name, columns in (
        ("Pipes by highest velocity", "pipes", {"Highest velocity (m/s)": "max_velocity"}),
        ("Pipes by highest velocity", "pipes", {"Greatest head loss (m/km)": "max_unit_headloss"}),
        ("Tanks, the emptiest first", "tanks", {"Least full (%)": "min_percent_full"}),
        ("Pumps by energy", "pumps", {"Energy (kWh)": "kwh", "Cost": "cost", "Starts": "starts"}),
    ):
        table, rows = table_of(town / f"{name}.csv"), reader.all_rows(title)
        assert sorted(row["ID"] for row in rows) == sorted(table.index)
        for heading, column in columns.items():
            assert all(is_rounded(row[heading], table[column][row["ID"]]) for row in rows)


def test_the_slider_changes_the_clock_the_classes_and_the_values(read, town):
    reader, pressures = read(town / "report.html"), table_of(town / "pressures.csv")
    assert reader.text("#moment") == "Day 2, 5 am (29:00)"  # the lowest pressure's
    reader.find("V56")
    is_orange = []
    for frame, clock in ((0, "Day 1, midnight (0:00)"), (27, "Day 1, 1:30 pm (13:30)"), (58, "Day 2, 5 am")):
        reader.slide(frame)
        now = pressures.iloc[frame][customers_of(town).index]
        assert reader.text("#moment").startswith(clock)
        assert is_rounded(reader.facts("#now")["Pressure"], now["V56"])
        assert reader.legend()["below 25: too low"] == [(now < 25).sum()]
        assert reader.legend()["25 to 40"] == [now.between(25, 40, "left").sum()]
        pixels = reader.pixels(reader.page.locator("#map"))
        is_orange.append(bool(coloured(pixels[len(pixels) // 2, pixels.shape[1] // 2], classes.ORANGE)))
        assert is_orange[-1] == (now["V56"] < 25)
    assert len(set(is_orange)) == 2


def test_search_shows_properties_and_every_quantity(read, town):
    reader, time_s = read(town / "report.html"), 10 * 1800
    reader.slide(10)
    reader.find("trun")
    now, fixed = reader.facts("#now"), reader.facts("#details > dl")
    assert reader.selected() == "Pipe Trunk" and (fixed["Length"], fixed["Diameter"]) == ("280 m", "300 mm")
    for label, name in (("Flow", "flows"), ("Velocity", "velocities"), ("Water age", "link_quality")):
        assert is_rounded(now[label], table_of(town / f"{name}.csv").Trunk[time_s])
    heads = table_of(town / "heads.csv").loc[time_s]
    assert is_rounded(now["Head loss"], abs(heads[fixed["From"]] - heads[fixed["To"]]) / 0.28)
    reader.find("V5")  # an exact match goes before V50
    assert reader.selected() == "Junction V5"
    assert is_rounded(reader.facts("#now")["Demand"], table_of(town / "demands.csv").V5[time_s])
    reader.page.fill("#search", "nowhere")
    assert reader.text("#matches") == "No ID matches"


def test_a_click_picks_what_is_drawn_there(read, command):
    ids = awkward_model("row.inp")
    command("run row.inp --out row --report")
    reader = read("row/report.html")
    the_map = reader.page.locator("#map")
    is_drawn = reader.pixels(the_map)[:, :-60].min(axis=-1) < 200
    y, width = len(is_drawn) / 2, the_map.bounding_box()["width"]
    step = (width - 50) / len(ids)  # the row spans the map, less a margin
    assert is_drawn[int(y), 40:].mean() > 0.95
    for place, name in ((0, "Reservoir R"), (3, "Junction 007"), (3.5, "Pipe 1e5")):
        the_map.click(position={"x": 25 + step * place, "y": y})
        assert reader.selected() == name
    the_map.click(position={"x": 200, "y": y + 100})
    assert reader.selected() is None

    box = the_map.bounding_box()
    reader.drag(box["x"] + 400, box["y"] + y + 100, step)
    the_map.click(position={"x": 25 + step * 3, "y": y})
    assert reader.selected() == "Junction <b>x</b>"  # dragged there
    reader.page.mouse.wheel(0, -280)  # which doubles the scale about the pointer
    reader.pixels(the_map)
    the_map.click(position={"x": 25 + step * 5, "y": y})
    assert reader.selected() == "Junction 007"


def test_sorting_takes_in_every_row_and_rows_lead_to_the_map(read, town):
    reader, customers = read(town / "report.html"), customers_of(town)
    heading = reader.table(LOWEST).get_by_role("button", name="Lowest pressure")
    heading.click()
    heading.click()
    shown = [number(row["Lowest pressure (m)"]) for row in reader.rows(LOWEST)]
    assert shown == list(customers.min_pressure.nlargest(10).round(2))
    reader.table(LOWEST).get_by_role("button", name="ID").click()
    assert [row["ID"] for row in reader.rows(LOWEST)][:3] == ["C1", "C2", "C3"]  # and not C10
    reader.table("Pipes by highest velocity").get_by_role("button", name="Trunk").click()
    assert (reader.selected(), reader.page.input_value("#layer")) == ("Pipe Trunk", "Velocity")
    assert is_rounded(reader.facts("#now")["Velocity"], table_of(town / "pipes.csv").max_velocity["Trunk"])


def test_a_tanks_chart_is_drawn_from_its_levels(read, town):
    reader = read(town / "report.html")
    chart = reader.page.get_by_role("img", name="Chart: Ridge")
    assert coloured(reader.pixels(chart), classes.LINE).sum() > 300
    chart.hover(position={"x": 200, "y": 80})
    when, level = reader.text("#tip").split("\n")
    hours, minutes = map(int, when.rstrip(")").split("(")[1].split(":"))
    nodes = json.loads((town / "network.json").read_text())["nodes"]
    bottom = nodes["elevation"][nodes["id"].index("Ridge")]
    assert is_rounded(level, table_of(town / "heads.csv").Ridge[3600 * hours + 60 * minutes] - bottom)


def test_the_keyboard_is_enough(read, town):
    reader = read(town / "report.html")
    keys = reader.page.keyboard
    reader.page.focus("#layer")
    keys.press("ArrowDown")
    assert "Velocity (m/s)" in reader.text("#legend")
    for key in ("Tab", "Tab", "ArrowRight"):
        keys.press(key)
    assert reader.text("#moment") == "Day 2, 5:30 am (29:30)"
    keys.press("Tab")
    keys.type("Towe")
    for key in ("ArrowDown", "Enter"):
        keys.press(key)
    assert reader.selected() == "Pipe TowerMain"
    for key in (*["Tab"] * 4, "Escape"):
        keys.press(key)
    assert reader.selected() is None
    for key in ("+", "+", "Enter"):
        keys.press(key)
    assert reader.selected() == "Pipe TowerMain"
    for key in ("0", "ArrowLeft", "Enter"):
        keys.press(key)
    assert reader.selected() not in (None, "Pipe TowerMain")


def test_a_narrow_screen_needs_no_sideways_scrolling(read, town):
    reader = read(town / "report.html", width=360, height=740)
    reader.find("Ridge")
    assert reader.page.evaluate("document.documentElement.scrollWidth") == 360
    assert reader.page.locator("#map").bounding_box()["width"] > 300


def test_print_has_the_map_and_charts_but_no_controls(read, town):
    page = read(town / "report.html").page
    charts = page.locator("figure").count()
    assert 3 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 7
    page.emulate_media(media="print")
    assert page.locator(".copy:visible").count() == charts + 1 and not page.is_visible("#time")
    assert page.locator("#caption").inner_text() == "Pressure: Day 2, 5 am (29:00)"


@pytest.mark.parametrize("coordinates", [True, False])
def test_ids_and_titles_show_as_typed(read, command, coordinates):
    ids = awkward_model("row.inp", coordinates)
    command("run row.inp --out row --report")
    reader = read("row/report.html")
    assert reader.text(".description") == "<img src=x onerror=alert(1)> & </title>"
    assert [row["ID"] for row in reader.rows(LOWEST)] == ids[::-1]
    assert reader.page.locator(".findings li").first.get_by_role("button").all_text_contents() == ids[::-1]
    for name in ids:
        reader.find(name, f"Pipe {name}")
        assert reader.selected() == f"Pipe {name}" and reader.facts("#details > dl")["To"] == name
    assert reader.page.locator("main b:not(.pane b), main img").count() == 0
    assert ("layout is drawn from its connections" in reader.text("#map-section")) != coordinates


def test_thinned_times_are_owned_up_to_and_keep_the_extremes(read, command, monkeypatch):
    monkeypatch.setattr("nshyd.studies.common.reporting.history.MOST_VALUES", 20_000)
    command("run data/town.inp --out town --report")
    reader, customers = read("town/report.html"), customers_of(Path("town"))
    shown = int(reader.page.get_attribute("#time", "max")) + 1
    assert shown < 15 and f"have {shown} of the 97 report times" in reader.text("#map-section")
    for row in reader.all_rows(LOWEST):
        assert is_rounded(row["Lowest pressure (m)"], customers.min_pressure[row["ID"]])
    reader.table(LOWEST).get_by_role("button", name="H40", exact=True).click()
    assert "the slider's nearest time to" in reader.text("#now")
    reader.page.select_option("#layer", "Lowest pressure at any time")
    assert reader.legend()["25 to 40"] == [customers.min_pressure.between(25, 40, "left").sum()]


def test_two_runs_stand_side_by_side_and_move_together(read, command):
    Path("main.inp").write_text("[PIPES]\nNew C1 H40 900 150 130\n")
    command("run data/town.inp --out now")
    command("run data/town.inp --change main.inp --units si --out later")
    command("report now later")
    reader = read("now-vs-later.html")
    assert reader.page.locator(".pane > b").all_text_contents() == ["Before: now", "After: later"]
    reader.slide(20)
    pressures = [table_of(f"{name}/pressures.csv").loc[36000] for name in ("now", "later")]
    assert reader.legend()["25 to 40"] == [
        own.filter(regex=r"^[CVH]\d").between(25, 40).sum() for own in pressures
    ]
    reader.find("H40")
    shown = reader.facts("#now")["Pressure"].split(" → ")
    assert all(is_rounded(text, own["H40"]) for text, own in zip(shown, pressures, strict=True))
    reader.find("New")
    assert reader.facts("#now")["Flow"].startswith("none → ")
    reader.find("V56")
    before, after = reader.page.locator(".pane").all()
    after.scroll_into_view_if_needed()
    box = after.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    reader.drag(x, y, -100)
    reader.page.press("#map", "Escape")
    before.click(position={"x": box["width"] / 2 - 100, "y": box["height"] / 2})
    assert reader.selected() == "Junction V56"


def test_a_local_change_is_not_drowned_in_round_off(read, command):
    Path("valve.inp").write_text("[STATUS]\nValleyPRV 36\n[TANKS]\nTower 112 2.5 0.3 7 9 0\n")
    command("run data/town.inp --out now")
    command("run data/town.inp --change valve.inp --solver schur --out later")
    command("diff now later --no-plot --out both --report")
    changes = table_of("both/junctions.csv").min_pressure_change
    for row in read("both/report.html").all_rows("Customers, the worse first"):
        shown = row["Lowest pressure, change (m)"]
        assert is_rounded(shown, changes[row["ID"]]) and len(shown.split(".")[1]) == 2


def test_negative_pressures_lead_the_legend(read, command):
    command("run data/town.inp --demand-factor 12 --duration 0 --out out --report")
    legend, lowest = read("out/report.html").legend(), customers_of(Path("out")).min_pressure
    wanted = [("below 0: too low", [(lowest < 0).sum()]), ("0 to 25: too low", [lowest.between(0, 25).sum()])]
    assert list(legend.items())[:2] == wanted


def test_absurd_pressures_are_not_clipped(read, command, inp):
    model = "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 100|B 0 1|[PIPES]|1 R A 1000 0.3 100|2 R B 100 100 100"
    command(f"run {inp(model)} --tol 1e6 --out out --report")
    lowest = table_of("out/junctions.csv").min_pressure
    shown = {row["ID"]: number(row["Lowest pressure (m)"]) for row in read("out/report.html").rows(LOWEST)}
    assert lowest["A"] < -1e14 and shown == pytest.approx(dict(lowest), abs=0.005, rel=1e-12)


def test_fire_flow_has_verdicts_and_curves(read, command):
    command("fireflow data/town.inp --flow 25 --curves --out fire --report")
    reader, table = read("fire/report.html"), table_of("fire/fireflow.csv").set_index("junction")
    failing = int((~table.meets_requirement).sum())
    assert reader.text(".headline") == f"{failing} of 320 hydrants cannot give 25 L/s."
    assert reader.legend() == {"passes": [320 - failing], "fails": [failing]}
    for row in reader.all_rows("Hydrants, the weakest first"):
        assert is_rounded(row["Available flow (L/s)"], table.available_flow[row["Hydrant"]])
    reader.find("C50")
    chart = reader.page.locator("#details .plot")
    assert coloured(reader.pixels(chart), classes.LINE).sum() > 100
    chart.hover(position={"x": 30, "y": 50})
    assert is_rounded(reader.text("#tip").split("\n")[1], table.static_pressure["C50"])


@pytest.mark.parametrize(
    ("line", "chart"),
    [
        ("run data/town.inp --duration 0", "CPU time by stage"),
        ("run data/town.inp --tables pressures --nodes V56,H1 --format parquet", "When each pump runs"),
        ("run data/town.inp --tables ''", "Water balance"),
        ("batch data/town.inp --samples 6 --nodes V56 --links Trunk", "Trunk: flow"),
        ("criticality data/village.inp", "The worst outages"),
        ("criticality data/village.inp --valves n-1 --start 6am --for 4h", "The worst outages"),
        ("calibrate data/town.inp --observed data/town-loggers.csv --suggest 2 --no-plot", "level:Ridge"),
        ("compare data/village.inp --solvers schur,nsm3", "village: where the time goes"),
    ],
)
def test_every_layer_of_every_command_draws(read, command, line, chart):
    command(f"{line} --out out --report")
    reader = read("out/report.html")
    assert reader.pixels(reader.page.get_by_role("img", name=f"Chart: {chart}")).std() > 10
    for layer in reader.layers():
        reader.page.select_option("#layer", layer)
        reader.page.press("#map", "Enter")
        assert reader.selected()


def test_a_first_release_folder_shows_the_same_extremes(read, town, command):
    command("run data/town.inp --out old")
    as_first_release("old")
    command("report old")
    old, new = (read(folder / "report.html") for folder in (Path("old"), town))
    columns = ("ID", "Verdict", "Lowest pressure (m)", "Time too low (h)")
    for own, wanted in zip(old.all_rows(LOWEST), new.all_rows(LOWEST), strict=True):
        assert [own[name] for name in columns] == [wanted[name] for name in columns]
    assert old.text("#moment") == "29:00"  # it does not say when its clock starts
