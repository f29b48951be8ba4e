"""Pieces of small models for the `inp` fixture, and ways to look into results."""

import nshyd

DAY = "[TIMES]|DURATION 24|[PATTERNS]|DAY 0.4 0.5 1.1 1.6 1.2 1.0 1.4 0.7|[TIMES]|PATTERN TIMESTEP 3"

# A pump lifts water to a town with a tank. A PRV feeds a lower district, which a long pipe also reaches.
TOWN = f"""
    [JUNCTIONS]
    A 10 0
    B 15 12 DAY
    C 12 8 DAY
    D 0 0
    E 0 6 DAY
    [RESERVOIRS]
    R 20
    [TANKS]
    T 50 4 0.5 9 20 0
    [PIPES]
    AB A B 600 250 120
    BC B C 500 200 110
    AC A C 900 150 100
    BT B T 300 250 120
    DE D E 300 150 120
    CE C E 4000 72 100
    [PUMPS]
    PU R A HEAD LIFT
    [VALVES]
    V C D 150 PRV 30 1
    [CURVES]
    LIFT 35 38
    {DAY}
"""

# Three iterations solve its tree, but not the loop that it has from 2:00 to 3:00, when demand is greatest.
BRIEF_LOOP = """
    [JUNCTIONS]|J 0 10 PEAK|[RESERVOIRS]|R 50|[PIPES]|P R J 900 150 100|Q R J 100 100 100 0 CLOSED
    [CONTROLS]|LINK Q OPEN AT TIME 2|LINK Q CLOSED AT TIME 3|[PATTERNS]|PEAK 1 1 9 1 1|[TIMES]|DURATION 4
"""


def run(path, solver="auto", **options):
    return nshyd.Simulator(nshyd.read(path), solver, **options).run()


def head(results, node):
    return results.heads[:, results.node_ids.index(node)]


def flow(results, link):
    return results.flows[:, results.link_ids.index(link)]


def statuses(results, link):
    return results.status[:, results.link_ids.index(link)].tolist()


def changes(results, link):
    return [(event.time_s, event.after) for event in results.events if event.link == link]


def warned(results):
    return [(warning.code, warning.elements, warning.spans) for warning in results.warnings]
