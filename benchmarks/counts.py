"""Count instructions, cache misses and mispredicted branches on Valgrind's model of a processor.

python benchmarks/counts.py FILE... [--cache-mib 8]

Unlike times, these repeat from run to run, and can be had for a cache that this machine lacks. Valgrind has
no AVX-512, so a pack takes two instructions here where some processors need one.
"""

import argparse
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import batch
import pages
import scale
from epanet import toolkit as en

import nshyd
from nshyd.scenarios import crowding

CACHE_MIB, SCENARIOS = 8, 8
DURATION_S = 6 * 3600  # Valgrind is thousands of times slower than these kernels
WAYS = "EPANET", "nshyd, one run", "nshyd, a batch"
COLUMNS = {
    "Instructions": ("Ir",),
    "Misses of 32 KiB": ("D1mr", "D1mw"),
    "Misses of the last level": ("DLmr", "DLmw"),
    "Mispredicted branches": ("Bcm", "Bim"),
}


def work(path: str, cache_mib: int) -> None:
    """Valgrind closes a count at every call of `getppid`."""
    warnings.simplefilter("ignore")
    crowding.cache_bytes = lambda: cache_mib << 20
    network = nshyd.read(path)
    simulator, factors = nshyd.Simulator(network), batch.demand_factors(network, SCENARIOS)
    run_batch = partial(simulator.run_batch, nshyd.Scenarios(demand_factors=factors), workers=1)
    with scale.epanet_period(Path(path)) as (period, project):

        def epanet(duration: int) -> None:
            en.settimeparam(project, en.DURATION, duration)
            period()

        for way in (epanet, simulator.run, run_batch):
            way(duration=0)  # so that nothing is left to load
            os.getppid()
            way(duration=DURATION_S)
            os.getppid()


def counted(path: Path, cache_mib: int) -> Iterator[dict[str, int]]:
    """Valgrind's events for each way."""
    child = sys.executable, "-c", f"import counts; counts.work({str(path.resolve())!r}, {cache_mib})"
    place = {"cwd": Path(__file__).parent, "env": os.environ | {"NSHYD_CPU": "x86-64-v3"}}
    subprocess.check_call(child, **place)  # fills nshyd's caches, which would take minutes under Valgrind
    caches = "--I1=32768,8,64", "--D1=32768,8,64", f"--LL={cache_mib << 20},16,64"
    with TemporaryDirectory() as folder:
        tool = "--tool=callgrind", "--cache-sim=yes", "--branch-sim=yes", "--dump-before=getppid"
        output = "-q", f"--log-file={folder}/log", f"--callgrind-out-file={folder}/count"
        subprocess.check_call(["valgrind", *tool, *caches, *output, *child], **place)
        for way in range(len(WAYS)):
            text = Path(folder, f"count.{2 * way + 2}").read_text()
            names, totals = (re.findall(f"(?m)^{key}: (.*)", text)[0].split() for key in ("events", "totals"))
            yield dict(zip(names, map(int, totals), strict=False))  # zeros at the end are left out


def table(paths: Sequence[Path], cache_mib: int = CACHE_MIB) -> str:
    rows = []
    for path in paths:
        results = nshyd.Simulator(nshyd.read(path)).run(DURATION_S)
        link_steps = len(results.link_ids) * results.counts["steps"]
        for way, runs, events in zip(WAYS, (1, 1, SCENARIOS), counted(path, cache_mib), strict=True):
            each = [sum(events.get(e, 0) for e in names) / runs / link_steps for names in COLUMNS.values()]
            title = f"{path.parent.name}/{path.stem}: {way}"
            rows.append([title, f"{each[0]:,.0f}", f"{each[1]:.1f}", *(f"{n:.2f}" for n in each[2:])])
    return pages.markdown(rows, COLUMNS, "For each link and step")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--cache-mib", type=int, default=CACHE_MIB, help="the last level; a power of two")
    given = parser.parse_args()
    print(table(given.files, given.cache_mib))


if __name__ == "__main__":
    main()
