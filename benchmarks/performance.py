"""Measure the tables of docs/performance.md, and print them or put them in the page.

python benchmarks/performance.py FOLDER [--write] [--only TABLE ...]

FOLDER has the subfolders that the page describes. All tables take under an hour.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import analyses
import batch
import calibration
import commands
import counts
import jobs
import numpy as np
import pages
import reading
import reports
import scale
import stepping
import studies
import wntr_models
from numpy.typing import NDArray
from timing import ROUNDS, best_times_s

import nshyd

TOWN = Path(__file__).parents[1] / "data" / "town.inp"
DESIGNS = "full/HAN", "full/PES", "gravity/Balerma", "gravity/KL"
MODELS = "speed/CTOWN", "speed/L-TOWN", "speed/Net6"
PROFILED = "pipes/exnet", "pipes/bwsn2", "speed/Net6"
READ = "Net3", "Net6", "NJ1"
SMALL_AND_LARGE = "Net3", "CTOWN", "Net6"
JOBS = {
    "Sizing, a generation in each call": (jobs.sizing, DESIGNS),
    "Sizing, one design in each call": (jobs.one_by_one, DESIGNS),
    "Operation": (jobs.operation, ("speed/Net3", *MODELS)),
    "Outages": (jobs.outages, MODELS),
    "Leaks": (jobs.leaks, MODELS),
}


def whole_jobs(folder: Path) -> str:
    rows = []
    for title, (job, names) in JOBS.items():
        times = []
        for name in names:
            with jobs.prepared(job, folder / f"{name}.inp") as ways:
                times.append(best_times_s(ways))
        each = [
            f"{Path(name).name} {theirs / ours:.1f}× ({1e3 * ours:,.{2 if ours < 0.01 else 0}f})"
            for name, (theirs, ours) in zip(names, times, strict=True)
        ]
        mean = geometric_mean(theirs / ours for theirs, ours in times)
        rows.append([title, f"**{mean:.1f}×**", ", ".join(each)])
    return pages.markdown(rows, ["Over EPANET", "On each network (nshyd's ms)"], "Job")


def overheads(folder: Path) -> str:
    """On a single pipe, whose solve takes next to no time."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "pipe.inp")
        path.write_text("[RESERVOIRS]\nR 50\n[JUNCTIONS]\nJ 0 1\n[PIPES]\nP R J 100 12 100\n")
        simulator = nshyd.Simulator(nshyd.read(path), "schur")  # and so not in lanes
    sizes, network = np.full((1000, 1), 10.0), nshyd.read(folder / "full" / "PES.inp")

    def calls(count: int, each: NDArray) -> list[NDArray]:
        scenarios = (nshyd.Scenarios(diameters=each) for _ in range(count))
        return [simulator.run_batch(each, workers=1).min_pressures for each in scenarios]

    ways = [
        lambda: calls(1, sizes),
        lambda: calls(len(sizes), sizes[:1]),
        lambda: [nshyd.Simulator(network) for _ in range(10)],
    ]
    scenario_ms, call_ms, simulator_ms = (1e3 * s for s in best_times_s(ways))
    return (
        f"On a network of one pipe, a scenario takes {scenario_ms:.1f} µs and a call {call_ms:.0f} µs. "
        f"Making a `Simulator` of Pescara's {len(network.link_ids)} links takes {simulator_ms / 10:.1f} ms, "
        "as the mean of ten in a row."
    )


def drop_in() -> str:
    rows = []
    for name in wntr_models.NETWORKS:
        with wntr_models.simulations(name) as (model, ways):
            theirs, ours = best_times_s(ways)
        size = f"{model.num_links:,}", f"{model.options.time.duration / 3600:g}"
        rows.append([name, *size, f"{1e3 * theirs:,.1f}", f"{1e3 * ours:,.1f}", f"{theirs / ours:.1f}×"])
    return pages.markdown(rows, ["Links", "Hours", "`EpanetSimulator`, ms", "`WntrSimulator`, ms", "Ratio"])


def single_runs(folder: Path, solver: str) -> str:
    rows, ratios = [], []
    for path in sorted(folder.glob("*.inp")):
        network = nshyd.read(path)
        ours, schur = nshyd.Simulator(network, solver), nshyd.Simulator(network, "schur")
        results = ours.run()
        if not results.converged:
            raise SystemExit(f"{path} did not converge")
        with scale.epanet_period(path) as (period, _):
            epanet_s, ours_s, schur_s = best_times_s([period, ours.run, schur.run])
        setup_s = min(nshyd.Simulator(network, solver).setup_s for _ in range(3))
        steps, iterations = results.counts["steps"], results.counts["iterations"]
        sizes = f"{len(network.link_ids):,}", f"{steps:,}", f"{iterations / steps:.1f}"
        rows.append([path.stem, *sizes, *(f"{1e3 * s:,.2f}" for s in (setup_s, epanet_s, ours_s))])
        ratios.append([epanet_s / ours_s, epanet_s / schur_s, schur_s / ours_s])
    times = "Set-up, ms", "EPANET, ms", f"`{solver}`, ms"
    against = f"`{solver}` over EPANET", "`schur` over EPANET", f"`{solver}` over `schur`"
    return pages.markdown(
        pages.with_means(rows, ratios), ["Links", "Steps", "Iterations a step", *times, *against]
    )


def breakdown(folder: Path) -> str:
    rows = []
    for path in (folder / f"{name}.inp" for name in PROFILED):
        simulator = nshyd.Simulator(nshyd.read(path), "nsm3")
        results = min((simulator.run() for _ in range(ROUNDS)), key=lambda run: sum(run.timings.values()))
        link_steps = len(results.link_ids) * results.counts["steps"]
        times = [f"{1e9 * s / link_steps:.1f}" for task, s in results.timings.items() if task != "setup"]
        evaluations = results.counts["head_loss_evaluations"] / link_steps
        rows.append([f"{path.parent.name}/{path.stem}", *times, f"{evaluations:.1f}"])
    return pages.markdown(rows, ["Linear solves", "Head loss", "Assembly", "Other", "Evaluations"])


def controllers(folder: Path) -> str:
    rows, ratios = [], []
    for path in sorted(folder.glob("*.inp")):
        simulator = nshyd.Simulator(nshyd.read(path))
        with stepping.controlled_days(path, simulator) as (steps, *days):
            epanet_s, ours_s = best_times_s(days)
        costs = [f"{1e6 * s:,.0f}" for s in (stepping.copy_s(simulator), epanet_s / steps, ours_s / steps)]
        rows.append([path.stem, str(steps), *costs])
        ratios.append([epanet_s / ours_s])
    headers = "Report times", "`copy()`, µs", "EPANET, µs each", "nshyd, µs each", "Over EPANET"
    return pages.markdown(pages.with_means(rows, ratios), headers)


def quality(folder: Path) -> str:
    rows, ratios = [], []
    for path in sorted(folder.glob("*.inp")):
        network, times = nshyd.read(path), []
        for job in analyses.jobs(network):
            with analyses.runs(path, network, job) as ways:
                times.append(best_times_s(ways, rounds=5))
        rows.append([path.stem, *(f"{1e3 * s:,.1f}" for s in times[0])])
        ratios.append([theirs / ours for theirs, ours in times])
    headers = "EPANET's age, ms", "nshyd's, ms", "Age", "A trace", "Chlorine", "All three"
    return pages.markdown(pages.with_means(rows, ratios), headers)


def memory() -> str:
    """From a small process, since a child's peak begins at its parent's."""
    script = "import batch_memory as m; print(*m.peaks_mb(m.VILLAGE, []))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    few, many = map(float, printed.split())
    return f"`nshyd batch` peaks at {few:.0f} MB for 10,000 village scenarios, {many:.0f} MB for 100,000."


def scaling() -> str:
    rows = [
        [f"{density:g}", *row]
        for density in scale.LOOP_DENSITIES
        for row in scale.rows(scale.PIPES, density, "auto")
    ]
    return pages.markdown(rows, scale.HEADERS, "Loops a pipe")


def main() -> None:
    tables: dict[str, Callable[[Path], str]] = {
        "machine": lambda _: pages.machine(),
        "jobs": whole_jobs,
        "overheads": overheads,
        "wntr": lambda _: drop_in(),
        "pipes": lambda folder: single_runs(folder / "pipes", "nsm3"),
        "speed": lambda folder: single_runs(folder / "speed", "auto"),
        "breakdown": breakdown,
        "counts": lambda folder: counts.table([folder / f"{name}.inp" for name in PROFILED]),
        "pipe-batches": lambda folder: batch.table(sorted(folder.glob("pipes/*.inp"))),
        "model-batches": lambda folder: batch.table(sorted(folder.glob("speed/*.inp"))),
        "stepping": lambda folder: controllers(folder / "speed"),
        "quality": lambda folder: quality(folder / "speed"),
        "fires": lambda folder: studies.fires([folder / "speed/Net6.inp", folder / "full/ky4.inp"]),
        "outages": lambda folder: studies.outages(folder / "speed/Net6.inp"),
        "sensitivities": lambda folder: calibration.sensitivities(
            [folder / f"{name}.inp" for name in ("gravity/Balerma", *MODELS)]
        ),
        "calibration": lambda folder: calibration.planted(folder / "speed"),
        "memory": lambda _: memory(),
        "start-up": lambda folder: commands.start_up(folder / "speed/Net3.inp"),
        "commands": lambda folder: commands.against_peers(sorted(folder.glob("speed/*.inp"))),
        "many-files": lambda folder: commands.many_files(
            [folder / f"speed/{name}.inp" for name in SMALL_AND_LARGE]
        ),
        "hand-written": lambda _: commands.hand_written(),
        "reports": lambda folder: reports.table(sorted(folder.glob("speed/*.inp"))),
        "reading": lambda folder: reading.table([folder / f"speed/{name}.inp" for name in READ]),
        "scale": lambda _: scaling(),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the tables in the page")
    parser.add_argument("--only", nargs="+", choices=list(tables), default=list(tables), metavar="TABLE")
    given = parser.parse_args()
    warnings.filterwarnings("ignore", message="WARNING")  # the toolkit's, of negative pressures and the like
    pages.publish("performance.md", ((name, tables[name](given.folder)) for name in given.only), given.write)


if __name__ == "__main__":
    main()
