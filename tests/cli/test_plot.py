import json
import re
import shutil
from pathlib import Path

import pytest
from old_results import as_first_release

from nshyd.output.store.saved import SavedResults


def drawn(folder, suffix="png"):
    return {path.stem for path in Path(folder).glob(f"*.{suffix}")}


def words(svg):
    """Matplotlib draws text as shapes, and puts the words in a comment beside them."""
    return re.findall(r"<!-- (.*?) -->", Path(svg).read_text(encoding="utf-8"))


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


def test_every_picture_is_drawn_without_the_input_file(command):
    command("run data/town.inp --format parquet --layout long")
    shutil.rmtree("data")
    command("plot town-results --image-format svg")
    assert drawn("town-results", "svg") == {"map", "pressures", "flows", "tanks", "pumps"}
    lowest = SavedResults("town-results").summary["lowest_customer_pressure"]
    labels = {f"lowest: {lowest['node']}, {lowest['value']:.1f} m", "Pressure (m)", "Flow (LPS)", "Ridge"}
    assert labels <= set(words("town-results/map.svg"))
    assert {"Flow (LPS)", "Time since start (h)"} <= set(words("town-results/flows.svg"))


def test_chosen_time_and_elements_with_awkward_ids(command):
    edit("data/village.inp", "Mill", "_$M^$")
    command("run data/village.inp --format json")
    command("plot village-results --time 18:00 --nodes '_$M^$,Farm' --links P3 --out art --image-format svg")
    assert "village.inp: pressure and flow at 18:00 (6 pm)" in words("art/map.svg")
    assert {"_$M^$", "Farm"} <= set(words("art/pressures.svg"))
    assert "P3" in words("art/flows.svg")


def test_clock_times(command):
    edit("data/village.inp", "[END]", "[TIMES]\nStart ClockTime 7 AM\n[END]")
    assert "time 16:00 (11 pm)" in command("run data/village.inp").stdout
    for time, title in (("6pm", "11:00 (6 pm)"), ("18:00", "18:00 (1 am)")):
        command(f"plot village-results --time {time} --image-format svg")
        assert f"village.inp: pressure and flow at {title}" in words("village-results/map.svg")
    assert "7 am" in words("village-results/flows.svg")
    assert "nearest are at 11:00 (6 pm)" in command("plot village-results --time 6:10pm", status=2).stderr


def test_results_without_a_clock_show_elapsed_times_alone(command):
    command("run data/village.inp")
    as_first_release("village-results")
    assert "6 pm is a clock time" in command("plot village-results --time 6pm", status=2).stderr
    command("plot village-results --image-format svg")
    assert "village.inp: pressure and flow at 16:00" in words("village-results/map.svg")


def test_a_network_without_coordinates_gets_charts_and_a_note(command):
    text = Path("data/village.inp").read_text()
    Path("bare.inp").write_text(text[: text.index("[COORDINATES]")])
    assert "no coordinates" in command("run bare.inp --plot").stderr
    assert drawn("bare-results") == {"pressures", "flows"}
    command("run bare.inp --duration 0")
    assert "nothing to draw" in command("plot bare-results", status=2).stderr


def test_a_steady_state_gets_only_a_map(command):
    assert "single time" in command("run data/village.inp --duration 0 --plot").stderr
    assert drawn("village-results") == {"map"}


def test_what_the_results_lack_is_refused(command):
    command("run data/village.inp --nodes Farm")
    assert "nearest are at 7:00" in command("plot village-results --time 7:10", status=2).stderr
    assert "no result for node Mill" in command("plot village-results --nodes Mill", status=2).stderr
    assert drawn("village-results") == set()


@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_a_table_that_was_cut_short_is_reported(command, form):
    command(f"run data/village.inp --format {form}")
    path = Path(f"village-results/pressures.{form}")
    whole = path.read_bytes()
    for size in (0, len(whole) // 2, whole.rindex(b"\n", 0, -10) + 1):
        path.write_bytes(whole[:size])
        assert f"pressures.{form}" in command("plot village-results --out art", status=2).stderr


def test_a_later_format_is_refused(command):
    command("run data/village.inp")
    path = Path("village-results/summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    assert "upgrade nshyd" in command("plot village-results", status=2).stderr
