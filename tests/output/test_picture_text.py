"""Text stays on the page and apart, and is written in a font that has its characters."""

import re
from pathlib import Path

import pytest
from drawn import watch_pictures
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from PIL import Image

from nshyd.output.plots import fonts
from nshyd.output.plots.fitting import shortened

FILE = "the_model_of_the_town_as_agreed_with_the_client_" * 3 + ".inp"  # about the most that fits on Windows
NAMES = r"\b(Works|Ridge|Tower|Duty|Assist|Trunk|Outlet|[CHPV]\d+)\b"


@pytest.fixture
def pictures(monkeypatch):
    return watch_pictures(monkeypatch)


def lengthened(path, length):
    return re.sub(NAMES, lambda name: name[0].rjust(length, "W"), Path(path).read_text())


@pytest.mark.parametrize(
    "lines",
    [
        ["run {} --duration 6h --quality age,trace:{Works} --plot"],
        ["fireflow {} --curves", "plot out"],
        ["criticality {} --duration 2h --valves n-2", "plot out"],
        ["batch {} --samples 3 --duration 2h --nodes {V56},{H40} --links {Trunk}", "plot out"],
        ["batch {} --scenarios cases.csv --duration 2h --nodes {V56},{H40}", "plot out"],
        ["calibrate {} --observed loggers.csv --suggest 5"],
        [
            "run {} --duration 6h",
            "run {} --duration 6h --demand-factor 3 --out {long}",
            "diff out {long} --out d",
        ],
        ["inspect {} --basis short"],
    ],
    ids=lambda lines: lines[-1 if len(lines) > 2 else 0].split()[0],
)
def test_long_names_stay_on_the_page_and_apart(command, pictures, lines):
    Path(FILE).write_text(lengthened("data/town.inp", 60))
    Path("loggers.csv").write_text(lengthened("data/town-loggers.csv", 60))
    Path("cases.csv").write_text(
        "name,demand_factor\n" + "".join(f"{'M' * 80}{n},1.{n}\n" for n in range(14))
    )
    ids = {name: name.rjust(60, "W") for name in ("Works", "V56", "H40", "Trunk")}
    for line in lines:
        has_out = "--out" in line or line.startswith("plot")
        command(line.format(FILE, long="growth_" * 20, **ids) + " --out out" * (not has_out))
    assert pictures
    assert {name: each.off_the_page() + each.overwritten() for name, each in pictures.items()} == {
        name: [] for name in pictures
    }


def test_a_full_legend_and_upright_names_stay_on_the_page(command, pictures):
    nodes = ",".join(f"C{number}" for number in range(1, 22))
    command("run data/town.inp --duration 2h --out out")
    command(f"plot out --nodes {nodes}")
    text = Path("data/village.inp").read_text()
    Path("long.inp").write_text(re.sub(r"\b(Farm|Mill)\b", "W" * 40 + r"\1", text))
    command("batch long.inp --samples 3 --out batch")
    command("plot batch")
    for name in ("pressures", "bands"):
        assert pictures[name].off_the_page() == pictures[name].overwritten() == []


def test_labels_of_one_spot_in_a_corner_are_all_readable(inp, call, pictures):
    names = [f"Reservoir-number-{number}-of-the-hill" for number in range(8)]
    rows = (f"[RESERVOIRS]|{n} 50|[PIPES]|P{n[17:]} {n} J 10 100 100|[COORDINATES]|{n} 0 0" for n in names)
    call("run", inp("[JUNCTIONS]|J 0 1|[COORDINATES]|J 9 9", *rows), "--out", "out", "--plot")
    assert set(names) <= set(pictures["map"].words)
    assert pictures["map"].off_the_page() == pictures["map"].overwritten() == []


def test_a_long_name_keeps_both_its_ends():
    assert re.fullmatch("North-x+…x+-17", shortened(f"North-{'x' * 90}-17"))
    assert shortened(usual := "PUMP-STATION-NORTH-OUTLET-00017") == usual


@pytest.fixture
def installed(monkeypatch, here):
    """The paths of the system's fonts, of which there are none at first."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    text = Path("data/village.inp").read_text()
    Path("村.inp").write_text(text.replace("Spring", "水源").replace("Farm", "مزرعة"), encoding="utf-8")
    fonts._fallbacks.cache_clear()
    yield paths
    fonts._fallbacks.cache_clear()


def font_of_blocks(path, characters):
    """Each character is a solid square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "block"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "block"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "block": (1000, 0)})
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": Path(path).stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(Path(path).resolve())


def test_text_that_no_font_can_write_gets_one_warning(command, installed):
    Path("broken.ttf").write_text("no font")
    installed.append("broken.ttf")
    said = command("run 村.inp --out out --plot").stderr
    assert said.count("no installed font can write") == 1
    assert "水源" in said and "村.inp" in said and "مزرعة" not in said
    assert "font" not in command("plot out --image-format svg").stderr
    assert ">水源</text>" in Path("out/map.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line", ["sweep 村.inp --duration 0", "inspect 村.inp", "compare 村.inp --duration 0"]
)
def test_studies_that_draw_their_own_pictures_warn_too(command, installed, line):
    assert command(f"{line} --out out").stderr.count("no installed font can write 村") == 1


def test_installed_fonts_write_what_the_usual_one_cannot(command, installed, pictures, caplog):
    installed += [font_of_blocks("Water.ttf", "水源"), font_of_blocks("Village.ttf", "村")]
    assert "font" not in command("run 村.inp --out out --plot").stderr + caplog.text
    box = dict(pictures["map"].texts)["水源"]
    with Image.open("out/map.png") as image:
        label = image.convert("L").crop((box.x0, image.height - box.y1, box.x1, image.height - box.y0))
    assert sum(label.histogram()[:60]) > 0.55 * label.width * label.height


def test_fonts_are_not_sought_for_text_that_needs_none(command, monkeypatch):
    sought = []
    monkeypatch.setattr(fonts, "_fallbacks", sought.append)
    Path("Ελλάδα.inp").write_text(Path("data/village.inp").read_text())
    command("run Ελλάδα.inp --out out --plot")
    assert sought == []
