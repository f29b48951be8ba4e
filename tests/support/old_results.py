"""Results folders as the first release wrote them."""

import json
from pathlib import Path

LATER_KEYS = ("start_clock_s", "service", "water_balance", "quality")
LATER_OPTIONS = ("tables", "digits", "tank_method", "pressure_limits", "changes", "demand_factor")
FIRST_COLUMNS = {
    "nodes": ("id", "kind", "elevation", "x", "y"),
    "links": ("id", "kind", "start", "end"),
    "vertices": ("link", "x", "y"),
}


def as_first_release(folder):
    """Take from a run's folder all that was added since."""
    folder = Path(folder)
    summary, network = (json.loads((folder / f"{name}.json").read_text()) for name in ("summary", "network"))
    for key in (*LATER_KEYS, "lowest_customer_pressure", "highest_customer_pressure"):
        del summary[key]
    for key in LATER_OPTIONS:
        del summary["options"][key]
    network = {table: {key: network[table][key] for key in keys} for table, keys in FIRST_COLUMNS.items()}
    (folder / "summary.json").write_text(json.dumps(summary))
    (folder / "network.json").write_text(json.dumps(network))
    for table in ("junctions", "pipes", "tanks", "pumps"):
        (folder / f"{table}.csv").unlink()
