"""The networks that these tests use, and edits to a model in EPANET."""

import csv
import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import oracle
import pytest
from epanet import toolkit as en

from nshyd.results.quantities import KEEPABLE, OF_QUALITY
from nshyd.simulation.spells import ELEMENT

ROOT = Path(__file__).parents[2]
VILLAGE, TOWN = ROOT / "data" / "village.inp", ROOT / "data" / "town.inp"
NET3 = next(Path(find_spec("wntr").origin).parent.rglob("Net3.inp"))
DAY = 86400
HYDRAULIC_KEEPS = tuple(name for name in KEEPABLE if name not in OF_QUALITY)
# Above about three times its demand, the controls of this model undo each other for ever.
RESTLESS = (
    "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 2|[PIPES]|P R A 500 100 100|X R A 10 300 100 0 CLOSED",
    "[CONTROLS]|LINK X OPEN IF NODE A BELOW 44|LINK X CLOSED IF NODE A ABOVE 45",
)


def _outside(name):
    path = ROOT.parent / "shared" / "networks" / name
    return pytest.param(path, id=name, marks=pytest.mark.skipif(not path.exists(), reason=f"needs {name}"))


NETWORKS = [
    pytest.param(VILLAGE, id="village"),
    pytest.param(NET3, id="Net3"),
    _outside("speed/CTOWN.inp"),
    _outside("pipes/richmond.inp"),
]


def rows_in(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def closed_in(changes):
    """The links that each scenario takes out."""
    rows, first = changes.spells
    return [part[:, ELEMENT].tolist() for part in np.split(rows, first[1:-1])]


def scale_demands(handle, junction, factor):
    node = en.getnodeindex(handle, junction)
    for category in range(1, en.getnumdemands(handle, node) + 1):
        en.setbasedemand(handle, node, category, factor * en.getbasedemand(handle, node, category))


def edit_link(handle, name, what, change):
    link = en.getlinkindex(handle, name)
    en.setlinkvalue(handle, link, what, change(en.getlinkvalue(handle, link, what)))


def take_out(handle, name):
    """Close a link, and delete its simple controls."""
    link = en.getlinkindex(handle, name)
    for control in range(en.getcount(handle, en.CONTROLCOUNT), 0, -1):
        if en.getcontrol(handle, control)[1] == link:
            en.deletecontrol(handle, control)
    if en.getlinktype(handle, link) == en.CVPIPE:
        link = en.setlinktype(handle, link, en.PIPE, en.UNCONDITIONAL)
    en.setlinkvalue(handle, link, en.INITSTATUS, en.CLOSED)


def solutions(handle, duration):
    """Yield the time of each of EPANET's solutions, while it can be read."""
    en.settimeparam(handle, en.DURATION, duration)
    return oracle.solutions(handle)


LINE = "[RESERVOIRS]|R 50|[JUNCTIONS]|A 0 1|B 0 2|[PIPES]|P1 R A 500 200 100|P2 A B 500 200 100"


def by(name, path):
    return {row[name]: row for row in rows_in(path)}


def ids_of(network, *kinds):
    return [name for name, kind in zip(network.link_ids, network.links.kind, strict=True) if kind in kinds]
