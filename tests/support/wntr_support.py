"""WNTR, and a small model built with it."""

import re
import warnings
from pathlib import Path

import numpy as np

with warnings.catch_warnings(), np.printoptions():  # importing WNTR changes both
    import wntr
    from wntr.network import controls

HOUR = 3600


def small_model():
    model = wntr.network.WaterNetworkModel()
    model.options.time.duration = 4 * HOUR
    model.add_pattern("day", [0.5, 1.5, 1.0])
    model.add_curve("lift", "HEAD", [(0.03, 45)])
    model.add_reservoir("R", base_head=30)
    model.add_tank("T", elevation=60, init_level=3, max_level=8, diameter=12)
    for name, elevation, demand in (("A", 20, 0.01), ("B", 15, 0.02), ("C", 5, 0.004)):
        model.add_junction(name, base_demand=demand, demand_pattern="day", elevation=elevation)
    model.add_pump("U", "R", "A", "HEAD", "lift")
    model.add_pipe("P1", "A", "B", 600, 0.2, 110)
    model.add_pipe("P2", "B", "T", 300, 0.15, 110)
    model.add_pipe("P3", "A", "T", 900, 0.1, 110)
    model.add_valve("V", "B", "C", 0.1, "PRV", initial_setting=30)
    return model


def close(model, link="P3"):
    return controls.ControlAction(model.get_link(link), "status", wntr.network.LinkStatus.Closed)


def reopen(model, link="P3"):
    return controls.ControlAction(model.get_link(link), "status", wntr.network.LinkStatus.Open)


def after(model, hours, **options):
    return controls.SimTimeCondition(model, ">=", hours * HOUR, **options)


def town_model(folder):
    """data/town.inp, with its clock times spelt so that WNTR reads them."""
    text = (Path(__file__).parents[2] / "data" / "town.inp").read_text()
    path = folder / "town.inp"
    path.write_text(re.sub(r"(?<= )(\d+) ([AP]M)", r"\1:00 \2", text))
    return wntr.network.WaterNetworkModel(str(path))
