"""`nshyd export`, read back with SQLite, JSON and GDAL's ogrinfo."""

import json
import re
import shutil
import sqlite3
import struct
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from old_results import as_first_release
from reported import awkward_model, table_of

pytest.importorskip("pyogrio")

MODEL = (
    "[OPTIONS]|UNITS GPM|HEADLOSS D-W|[RESERVOIRS]|R 200|[TANKS]|T 150 5 1 12 30 0",
    "[JUNCTIONS]|1 10 25|2 20 0|3 20 5|[PIPES]|P R 1 1000 8 0.5 2|Q 1 T 500 6 0.85 0 Closed|S 2 3 50 4 0.1",
    "[VALVES]|V 1 2 6 PRV 40|[TAGS]|NODE 1 School|LINK P Iron",
    "[COORDINATES]|R 400000.125 300000|1 400100 300000|T 400100 300200|2 400200 300000",
    "[VERTICES]|P 400030 300010|P 400060 299990",
)


def layer(path, name):
    with closing(sqlite3.connect(path)) as connection:
        return pd.read_sql(f"SELECT * FROM {name}", connection).set_index("id")


def features(path):
    found = json.loads(Path(path).read_bytes())["features"]
    return {(each["properties"]["layer"], each["properties"]["id"]): each for each in found}


def ogrinfo(*words):
    if not shutil.which("ogrinfo"):
        pytest.skip("needs GDAL's ogrinfo")
    done = subprocess.run(["ogrinfo", "-ro", "-so", *words], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return done.stdout


@pytest.mark.parametrize("crs", ["--crs EPSG:27700", ""])
def test_ogrinfo_finds_the_counts_and_the_system(command, crs):
    command("run data/town.inp --duration 2h --out town")
    command(f"export town {crs}")
    for name, shape, count in (("nodes", "Point", 323), ("links", "Line String", 394)):
        said = ogrinfo("town.gpkg", name)
        assert f"Geometry: {shape}\nFeature Count: {count}\n" in said and "\nid: String" in said
        assert re.findall(r'^    ID\["EPSG",(\d+)\]\]', said, re.MULTILINE) == ["27700"] * bool(crs)
        assert crs or not re.search("GEOGCRS|PROJCRS", said)
    warned = command(f"export town --out town.geojson {crs}").stderr
    said = ogrinfo("-al", "town.geojson")
    assert "Feature Count: 717" in said and ('ID["EPSG",27700]' in said) == bool(crs)
    assert ("longitude and latitude" in warned) != bool(crs)


def test_properties_tags_and_vertices_are_the_files(call, inp):
    call("run", inp(*MODEL), "--out", "out")
    assert "1 of 5 nodes have no coordinates" in call("export", "out").stderr
    nodes, links = layer("out.gpkg", "nodes"), layer("out.gpkg", "links")
    assert list(nodes.loc["1", ["kind", "tag", "elevation", "base_demand"]]) == ["junction", "School", 10, 25]
    assert list(nodes.loc["T", ["empty_level", "full_level", "initial_level", "tank_diameter"]]) == [
        1,
        12,
        5,
        30,
    ]
    sizes = ["from_node", "to_node", "length", "diameter", "roughness", "minor_loss", "starts_closed"]
    assert list(links.loc["P", [*sizes, "tag"]]) == ["R", "1", 1000, 8, 0.5, 2, 0, "Iron"]
    assert list(links.loc["Q", sizes]) == ["1", "T", 500, 6, 0.85, 0, 1]
    assert list(links.loc["V", ["kind", "setting", "setting_unit"]]) == ["prv", 40, "psi"] and np.isnan(
        links.length["V"]
    )
    path = [[400000.125, 300000], [400030, 300010], [400060, 299990], [400100, 300000]]
    assert links.geom["P"].endswith(struct.pack("<8d", *np.ravel(path)))
    assert nodes.geom.isna().sum() == links.geom.isna().sum() == 1
    call("export", "out", "--out", "out.geojson", "--crs", 27700)
    assert features("out.geojson")["links", "P"]["geometry"] == {"type": "LineString", "coordinates": path}


def test_sizes_follow_the_units_of_the_results(call, inp):
    call("run", inp(*MODEL), "--out", "out", "--units", "si")
    call("export", "out")
    links = layer("out.gpkg", "links")
    assert list(links.loc["P", ["length", "diameter", "roughness"]]) == pytest.approx([304.8, 203.2, 0.1524])
    assert links.setting["V"] == pytest.approx(table_of("out/pressures.csv")["2"][0])


@pytest.mark.parametrize("is_old", [False, True])
def test_extremes_and_verdicts_are_the_runs(command, is_old):
    command("run data/town.inp --out town")
    junctions, pipes, pumps = (table_of(f"town/{name}.csv") for name in ("junctions", "pipes", "pumps"))
    if is_old:
        as_first_release("town")
    assert ("an earlier release" in command("export town").stderr) == is_old
    nodes, links = layer("town.gpkg", "nodes"), layer("town.gpkg", "links")
    assert list(nodes.verdict[junctions.index]) == list(junctions.verdict)
    for own, table, columns in (
        (nodes, junctions, ["min_pressure", "max_pressure", "min_time_s", "hours_below"]),
        (links, pipes, ["max_velocity"]),
        (links, pumps, ["kwh", "starts", "hours_running"]),
    ):
        np.testing.assert_allclose(own.loc[table.index, columns], table[columns], rtol=1e-9)
    assert ("diameter" in links) != is_old


def test_studies_bring_their_verdicts(command):
    command("fireflow data/town.inp --flow 25 --out fire --format parquet")
    command("criticality data/village.inp --out outages")
    command("run data/town.inp --out now")
    Path("main.inp").write_text("[PIPES]\nNew C1 H40 900 150 130\n")
    command("run data/town.inp --change main.inp --out later")
    command("diff now later --no-plot --out both")
    command("batch data/village.inp --samples 5 --out many")
    command("calibrate data/town.inp --observed data/town-loggers.csv --no-plot --out fit")
    for folder in ("fire", "outages", "both", "many", "fit"):
        command(f"export {folder}")
    hydrants = pd.read_parquet("fire/fireflow.parquet").set_index("junction")
    nodes = layer("fire.gpkg", "nodes").loc[hydrants.index]
    assert list(nodes.available_flow) == list(hydrants.available_flow)
    assert list(nodes.verdict == "passes") == list(hydrants.meets_requirement)
    outages = table_of("outages/criticality.csv").set_index("link")
    assert list(layer("outages.gpkg", "links").demand_lost[outages.index]) == pytest.approx(
        list(outages.demand_lost)
    )
    changes, nodes = table_of("both/junctions.csv"), layer("both.gpkg", "nodes")
    assert list(nodes.min_pressure_change[changes.index]) == pytest.approx(list(changes.min_pressure_change))
    assert list(nodes.verdict[changes.index]) == list(changes.verdict)
    assert layer("both.gpkg", "links").edit.dropna().to_dict() == {"New": "added"}
    assert layer("many.gpkg", "nodes").min_pressure_p50["Farm"] == pytest.approx(
        table_of("many/percentiles.csv").p50["Farm"]
    )
    assert layer("fit.gpkg", "nodes").rmse["V24"] == pytest.approx(table_of("fit/fit.csv").rmse["V24"])


def test_the_file_itself_says_what_qualifies_its_numbers(command):
    command("run data/town.inp --max-iterations 5 --out cut", status=1)
    command("run data/town.inp --duration 1d --out day")
    command("diff cut day --no-plot --out both")
    for folder in ("cut", "day", "both"):
        command(f"export {folder} --out {folder}.geojson")
        flags = {each["properties"].get("converged") for each in features(f"{folder}.geojson").values()}
        assert flags == {{"cut": False, "day": True, "both": None}[folder]}
    about = json.loads(Path("both.geojson").read_bytes())["description"]
    assert "INCOMPLETE" in about and "In kWh a day: kwh_before" in about


def test_ids_stay_text(command):
    ids = awkward_model("row.inp")
    command("run row.inp --out row")
    command("export row")
    command("export row --out row.geojson")
    assert list(layer("row.gpkg", "links").index) == ids
    assert [name for noun, name in features("row.geojson") if noun == "links"] == ids
    assert features("row.geojson")["nodes", "007"]["properties"]["tag"] == "[1]"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("out --crs EPSG:999999", "not a coordinate system that GDAL knows"),
        ("out --crs EPSG:4326", "is in degrees"),
        ("out --crs EPSG:4979", "is in degrees"),
        ("out --crs EPSG:5701", "heights alone"),
        ("out --crs ''", "--crs needs a system"),
        ("out --out out.shp", "must end in .gpkg or .geojson"),
        ("out --out mine.gpkg", "mine.gpkg"),
        ("loops", "keeps no network"),
    ],
)
def test_misuse_is_named_and_writes_nothing(command, inp, words, said):
    command(f"run {inp(*MODEL)} --out out")
    if words == "loops":
        command("inspect data/village.inp --basis short --out loops")
    Path("mine.gpkg").write_text("mine")
    assert said in command(f"export {words}", status=2).stderr
    assert {path.name: path.read_text() for path in Path().glob("*.*")} == {"mine.gpkg": "mine"}


def test_the_missing_extra_is_named(command, monkeypatch):
    monkeypatch.setattr("nshyd.cli.export.find_spec", lambda name: None)
    assert 'pip install ".[gis]"' in command("export out", status=2).stderr
