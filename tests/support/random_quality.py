"""Seeded random water quality for the random networks."""

import random
import re

from random_networks import random_network

STRONGEST = 2.0  # of the initial values, and of the sources that set a concentration


def _ids(text, section):
    rows = re.search(rf"\[{section}\]\n(.*?)(?=^\[|\Z)", text, re.DOTALL | re.MULTILINE)
    return [row.split()[0] for row in rows[1].splitlines() if row.strip()] if rows else []


def with_quality(seed, is_bounded=False):
    """If bounded, nothing grows and nothing is dosed on top, so no value may pass STRONGEST."""
    text, draw = random_network(seed).replace("[END]", ""), random.Random(seed)
    junctions, tanks, pipes = (_ids(text, section) for section in ("JUNCTIONS", "TANKS", "PIPES"))
    nodes, patterns = junctions + tanks + _ids(text, "RESERVOIRS"), sorted(set(_ids(text, "PATTERNS")))

    def some(ids, share):
        return [name for name in ids if draw.random() < share]

    def rate(largest):
        return f"{draw.choice([0, -1, -1, -1, 0 if is_bounded else 0.2]) * draw.uniform(0, largest):.3g}"

    rows = ["[OPTIONS]", "Quality Chlorine mg/L", f"Tolerance {draw.choice([0, 0.001, 0.01])}"]
    rows += [f"Diffusivity {draw.choice([0, 1, 1, 3])}", "[TIMES]", f"Duration {draw.choice([6, 12, 24])}"]
    rows += [f"Quality Timestep {draw.choice([1, 5, 7])} MIN", "[QUALITY]"]
    rows += [f"{node} {draw.uniform(0, STRONGEST):.3g}" for node in some(nodes, 0.7)]
    rows.append("[SOURCES]")
    for node in some(junctions + tanks * (not is_bounded), 0.1):
        kind = draw.choice(["SETPOINT"] if is_bounded else ["SETPOINT", "CONCEN", "FLOWPACED", "MASS"])
        pattern = "" if is_bounded else draw.choice(["", *patterns])
        rows.append(f"{node} {kind} {draw.uniform(0, STRONGEST):.3g} {pattern}")
    orders = [1, 1, 1, 0, 0.5, 1.5, 2, -1]
    rows += ["[REACTIONS]", f"Order Bulk {draw.choice(orders)}", f"Order Tank {draw.choice(orders)}"]
    rows += [f"Order Wall {draw.choice([0, 1])}", f"Limiting Potential {draw.choice([0, 0, 0.3, 3])}"]
    rows += [f"Global Bulk {rate(3)}", f"Global Wall {rate(0.5)}"]
    rows += [f"{draw.choice(['Bulk', 'Wall'])} {pipe} {rate(0.5)}" for pipe in some(pipes, 0.2)]
    rows += [f"Tank {tank} {rate(3)}" for tank in some(tanks, 0.5)]
    rows += ["[MIXING]", *(f"{tank} {draw.choice(['MIXED', '2COMP 0.3', 'FIFO', 'LIFO'])}" for tank in tanks)]
    return "\n".join([text, *rows, ""])
