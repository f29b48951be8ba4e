"""NSM3's time over Schur's, for a run and for a batch, beside what `auto` picks.

python benchmarks/choice.py [FILE...]

Without files it times generated grids. Each network runs as it is, and with pressure-driven demand. A file
needs demands that change over time, or every step after the first is free. Times are CPU times.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from pages import markdown
from timing import best_times_s

import nshyd
from nshyd.studies.generate.synthetic import synthetic_network

PIPES = (200, 1000, 4000, 16000)
LOOP_DENSITIES = (0.1, 0.25, 0.4, 0.5, 0.6)
LINK_STEPS = 60_000  # in a run, so that Python's overhead does not hide the solve
REPEATS = 5
HEADERS = ("Junctions", "Loops", "`auto`", "Run", "Batch")


def grids() -> Iterator[nshyd.Network]:
    with tempfile.TemporaryDirectory() as folder:
        for pipes, density in product(PIPES, LOOP_DENSITIES):
            path = Path(folder, f"grid-{pipes}-{density}.inp")
            path.write_text(synthetic_network(pipes, density).text)
            yield nshyd.read(path)


def ratio(*calls: Callable[[], object]) -> str:
    first, second = best_times_s(calls, REPEATS)
    return f"{first / second:.2f}"


def row(name: str, network: nshyd.Network) -> list[str]:
    auto, *both = (nshyd.Simulator(network, solver) for solver in ("auto", "nsm3", "schur"))
    duration = int(np.clip(LINK_STEPS // len(network.link_ids), 8, 500)) * network.times.hydraulic_step_s
    scenarios = nshyd.Scenarios(demand_factors=np.linspace(0.8, 1.2, 8)[:, None])
    run = ratio(*(partial(each.run, duration) for each in both))
    batch = ratio(*(partial(each.run_batch, scenarios, duration=duration, workers=1) for each in both))
    return [name, f"{network.junction_count:,}", f"{auto.loop_count:,}", auto.solver, run, batch]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    files, rows = parser.parse_args().files, []
    for network in map(nshyd.read, files) if files else grids():
        name = Path(network.name).stem
        rows.append(row(name, network))
        if not network.options.pressure_driven:
            options = replace(network.options, pressure_driven=True, required_pressure_m=20.0)
            rows.append(row(f"{name}, pressure-driven", replace(network, options=options)))
    print(markdown(rows, HEADERS))


if __name__ == "__main__":
    main()
