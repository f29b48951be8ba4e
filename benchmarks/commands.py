"""Whole processes, as a shell job sees them: the tables of that part of docs/performance.md."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pages
from timing import best_times_s

ROUNDS = 7
MANY = 100
NSHYD = "-m", "nshyd", "run"
FLOOR = "-c", "import numpy, click"
TOOLKIT = (
    "-c",
    """
import sys
from epanet import toolkit
project = toolkit.createproject()
toolkit.open(project, sys.argv[1], "report.txt", "results.bin")
toolkit.setstatusreport(project, 0)
toolkit.solveH(project), toolkit.saveH(project), toolkit.close(project)
""",
)
# It leaves its results in memory, so nshyd is the only one to pay for writing tables.
WNTR = (
    "-c",
    "import sys, wntr; wntr.sim.EpanetSimulator(wntr.network.WaterNetworkModel(sys.argv[1])).run_sim()",
)
_versions = count()


def python(folder: str, *arguments: object, **settings: str) -> None:
    command, environment = [sys.executable, *map(str, arguments)], {**os.environ, **settings}
    job = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if job.returncode:
        sys.exit(job.stderr)


def new_copy(network: Path, folder: str, name: str = "net.inp") -> str:
    """A file that no cache has seen, and that asks for no water quality."""
    text = re.sub(rb"(?im)^[ \t]*quality[ \t]+(?![ \t]|time).*", b"", network.read_bytes())
    Path(folder, name).write_bytes(f";{os.getpid()} {perf_counter()} {next(_versions)}\n".encode() + text)
    return name


def best_wall_s(ways: Sequence[Callable[[], object]], rounds: int = ROUNDS) -> list[float]:
    return best_times_s(ways, rounds, perf_counter)


def start_up(network: Path) -> str:
    with TemporaryDirectory() as folder:
        run, seen = partial(python, folder, *NSHYD), new_copy(network, folder, "seen.inp")
        ways = {
            "The first on a machine": lambda: run(seen, NSHYD_CACHE_DIR=f"{folder}/cache{next(_versions)}"),
            "A new or changed file": lambda: run(new_copy(network, folder)),
            "The same file again": lambda: run(seen),
        }
        floor_s, *times = best_wall_s([partial(python, folder, *FLOOR), *ways.values()])
    rows = [[name, f"{each:.2f}", f"{each / floor_s:.1f}×"] for name, each in zip(ways, times, strict=True)]
    return pages.markdown(rows, ["Seconds", "Over importing NumPy and click"], f"`nshyd run {network.name}`")


def against_peers(networks: Sequence[Path]) -> str:
    rows = []
    for network in networks:
        with TemporaryDirectory() as folder:
            file, run = new_copy(network, folder), partial(python, folder)
            forms = ["--format", "parquet"], [], ["--format", "parquet", "--no-cache"]
            ours = [partial(run, *NSHYD, file, "--out", f"out{k}", *form) for k, form in enumerate(forms)]
            epanet_s, *times = best_wall_s([partial(run, *TOOLKIT, file), *ours])
            (wntr_s,) = best_wall_s([partial(run, *WNTR, file)], 2)
        cells = [f"{each:.2f} ({epanet_s / each:.1f}×)" for each in times]
        rows.append([network.stem, f"{epanet_s:.2f}", f"{wntr_s:.1f}", *cells])
    return pages.markdown(rows, ["EPANET", "WNTR", "nshyd to Parquet", "To CSV", "To Parquet, a new file"])


def many_files(networks: Sequence[Path]) -> str:
    rows = []
    for network in networks:
        with TemporaryDirectory() as folder:
            epanet_s, *times = best_wall_s(
                [partial(_each_new, network, folder, cores) for cores in range(3)], 2
            )
        rows.append(
            [network.stem, f"{epanet_s:.1f}", *(f"{each:.1f} ({epanet_s / each:.1f}×)" for each in times)]
        )
    return pages.markdown(
        rows, ["EPANET, a process for each", "nshyd, one core", "Two cores"], f"{MANY} new files"
    )


def _each_new(network: Path, folder: str, cores: int) -> None:
    files = [new_copy(network, folder, f"{number}.inp") for number in range(MANY)]
    if cores:
        python(folder, *NSHYD, *files, "--format", "parquet", "--workers", cores)
    for file in () if cores else files:
        python(folder, *TOOLKIT, file)


def hand_written() -> str:
    """The two places where nshyd does by hand what a library would."""
    from nshyd.output.tables.parquet.narrow import NarrowParquet
    from nshyd.output.tables.parquet.wide import WideParquet

    def write(writer: type, values: np.ndarray) -> None:
        file = writer(Path(folder, "table"), [f"J{column}" for column in range(values.shape[1])])
        file.write_group([values])
        file.close()

    rows = []
    with TemporaryDirectory() as folder:
        for shape in (25, 16_000), (2000, 900), (25, 100):
            values = np.random.default_rng(0).random(shape)
            times = best_times_s([partial(write, writer, values) for writer in (WideParquet, NarrowParquet)])
            rows.append((f"Parquet, {shape[0]:,} rows of {shape[1]:,} columns", "PyArrow", *times))
        job = "import nshyd.compiled.loader as loader; {}; from nshyd.cli.main import main; main()"
        steps = "pass", "loader._HAS_OWN_LINKER = False"
        town = Path(__file__).parents[1] / "data" / "town.inp"
        ways = [partial(python, folder, "-c", job.format(step), "run", town) for step in steps]
        rows.append(("Loading machine code, in a whole run of the town", "LLVM", *best_wall_s(ways, 15)))
    cells = [[job, name, f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}"] for job, name, ours, theirs in rows]
    return pages.markdown(cells, ["Library", "By hand, ms", "By the library, ms"])
