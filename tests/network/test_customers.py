"""Which junctions serve customers."""

from itertools import compress

import nshyd
from nshyd.network.customers import customers

ROWS = {
    "plain": "0 2",
    "none": "0 0",
    "well": "0 -2",
    "idle": "0 2 ZERO",
    "night": "0 2 NIGHT",
    "turned": "0 -2 BACK",
    "exports": "0 0",
    "imports": "0 0",
}
CATEGORIES = "[DEMANDS]|exports 2 NIGHT|exports -3|imports 4 NIGHT|imports -3"


def _customers(inp, rows, *pieces):
    junctions = "|".join(f"{name} {row}" for name, row in rows.items())
    pipes = "|".join(f"P{name} R {name} 100 100 100" for name in rows)
    network = nshyd.read(inp(f"[JUNCTIONS]|{junctions}|[RESERVOIRS]|R 50|[PIPES]|{pipes}", *pieces))
    return list(compress(network.junction_ids, customers(network)))


def test_customers_draw_a_net_demand_at_some_time(inp):
    patterns = "[PATTERNS]|ZERO 0 0|NIGHT 0 1 0|BACK 1 -1"
    assert _customers(inp, ROWS, patterns, CATEGORIES) == ["plain", "night", "turned", "imports"]


def test_network_without_patterns_or_demands(inp):
    assert _customers(inp, {"A": "0 1", "B": "0 -1"}) == ["A"]
    assert _customers(inp, {"A": "0"}) == []
