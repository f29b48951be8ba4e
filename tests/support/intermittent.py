"""Seeded models of intermittent supply, in which every house fills a tank of its own through valves."""

import math
import random

# The ways in which modellers connect a house.
STYLES = ("psv", "psv and tap", "check valve", "fcv", "prv")
_SERVICE_PRESSURE_M = 12
_SECTIONS = "JUNCTIONS RESERVOIRS TANKS PIPES VALVES PATTERNS TIMES OPTIONS"


def intermittent_network(seed, houses, style="psv", hours=0):
    """The mains are too thin for all to draw at once, so the high houses get water only late, or never."""
    rng, rows = random.Random(seed), {name: [] for name in _SECTIONS.split()}
    share = rng.choice([0.5, 1, 3]) * 40 / houses  # L/s that a house draws at the service pressure
    for i in range(houses):
        ground = rng.uniform(5, 55)
        rows["JUNCTIONS"].append(f"S{i} {ground:.2f} 0")
        feeder = f"S{rng.randrange(i)}" if i else "Source"
        rows["PIPES"].append(f"main{i} {feeder} S{i} {rng.randrange(1, 9) * 100} {150 if i else 200} 120")
        if i > 2 and rng.random() < 0.15:
            rows["PIPES"].append(f"loop{i} S{rng.randrange(i)} S{i} {rng.randrange(1, 9) * 100} 100 120")
        _add_house(rows, rng, i, ground, share * math.exp(rng.uniform(-1.5, 1.5)), style)
    rows["RESERVOIRS"].append(f"Source {rng.choice([60, 80, 100])} supply")
    rows["PATTERNS"].append("supply 1 1 1 0.3 0.3 1")
    rows["TIMES"].append(f"Duration {hours}")
    rows["OPTIONS"] += ["Units LPS", "Demand Model PDA", "Required Pressure 0.5", "Unbalanced Continue"]
    rows["OPTIONS"] += ["Checkfreq 10", "Maxcheck 100", "Damplimit 0.01"]
    return "".join("\n".join([f"[{name}]", *lines, ""]) for name, lines in rows.items()) + "[END]\n"


def _add_house(rows, rng, i, ground, flow_ls, style):
    speed = flow_ls / 1000 / (math.pi / 4 * 0.3**2)
    tap_loss = 2 * 9.81 * _SERVICE_PRESSURE_M / speed**2
    diameter = math.sqrt(flow_ls * 3.6 * rng.uniform(1, 4) * 4 / math.pi)
    rows["TANKS"].append(f"Roof{i} {ground - 1:.2f} 0 0 1 {diameter:.3f} 0")
    if style == "check valve":
        rows["PIPES"].append(f"in{i} S{i} Roof{i} 0.2 300 120 {tap_loss:.3g} CV")
        return
    rows["JUNCTIONS"] += [f"U{i} {ground:.2f} 0", f"D{i} {ground:.2f} 0"]
    rows["PIPES"].append(f"in{i} S{i} U{i} 0.2 300 120 {tap_loss:.3g} CV")
    rows["PIPES"].append(f"out{i} D{i} Roof{i} 0.2 300 120 0 CV")
    valve = {"fcv": f"15 FCV {flow_ls:.4g} 0", "prv": "15 PRV 3 5"}.get(style, "15 PSV 0 0")
    rows["VALVES"].append(f"V{i} U{i} D{i} {valve}")
    if style == "psv and tap":
        rows["JUNCTIONS"].append(f"H{i} {ground - 3:.2f} {flow_ls / 3:.4g}")
        rows["PIPES"].append(f"tap{i} Roof{i} H{i} 5 50 120")
