"""The time and memory that a new process needs to read a file and run it. `performance.py` calls this."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pages

from nshyd.studies.generate.synthetic import synthetic_network

GENERATED, LOOP_DENSITY = (200_000, 1_000_000), 0.15
# The peak is Linux's own, since the one that Python reports begins at the parent's.
CHILD = """
import re, sys, time, numpy, nshyd
def note():
    peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(time.process_time() - began, peak_kb)
began = time.process_time()
network = nshyd.read(sys.argv[1])
note()
assert nshyd.Simulator(network).run().converged
note()
print(len(network.link_ids))
"""


def _in_new_process(path: Path, cache: str) -> list[float]:
    environment = os.environ | {"NSHYD_CACHE_DIR": cache}
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", CHILD, path], env=environment)
    return [float(word) for word in printed.split()]


def _generated(folder: str) -> Iterator[Path]:
    for pipes in GENERATED:
        path = Path(folder, "Generated.inp")
        path.write_text(synthetic_network(pipes, LOOP_DENSITY).text)
        yield path


def _cell(seconds: float, peak_kb: float) -> str:
    return f"{seconds:.{1 if seconds > 1 else 2}f} s, {peak_kb * 1024 / 1e6:,.0f} MB"


def table(paths: Sequence[Path]) -> str:
    rows = []
    with TemporaryDirectory() as folder:
        Path(folder, "first.inp").write_text(synthetic_network(100, LOOP_DENSITY).text)
        _in_new_process(Path(folder, "first.inp"), folder)  # makes the machine code
        for some in (paths, _generated(folder)):
            for path in some:
                new, again = (_in_new_process(path, folder) for _ in range(2))
                costs = _cell(*new[:2]), _cell(*new[2:4]), _cell(*again[:2]), _cell(*again[2:4])
                rows.append([path.stem, f"{new[4]:,.0f}", *costs])
    return pages.markdown(rows, ["Links", "Reading a new file", "With a run", "From the cache", "With a run"])
