"""Measure the tables of docs/paper.md, and print them or put them in the page.

python benchmarks/paper.py FOLDER [--write]

FOLDER holds ctown.inp, richmond.inp, wolf-cordera.inp, exnet.inp and bwsn2.inp. Needs scikit-sparse.
"""

import argparse
import sys
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pages

import nshyd
from nshyd.studies.compare.study import Measurement, measure, variants
from nshyd.studies.compare.tables import TASK_NAMES
from nshyd.studies.inspect.study import Inspection, inspect
from nshyd.studies.inspect.tables import sizes
from nshyd.studies.sweep.study import LOG_EPSILONS, Sweep, sweep

FILES = {"CTnet": "ctown", "Richnet": "richmond", "WCnet": "wolf-cordera", "EXnet": "exnet", "NYnet": "bwsn2"}
SOLVERS = ("schur", "nsm1", "nsm2", "nsm3")
REPEATS = 3

# What the paper reports, in the order of FILES.
PAPER_SIZES = {
    "Links": (444, 934, 1976, 2465, 14830),
    "Junctions": (388, 848, 1770, 1890, 12523),
    "Fixed heads": (8, 8, 4, 3, 7),
    "Loops": (48, 86, 206, 575, 2307),
}
PAPER_IN_LOOPS = (65.1, 48.7, 58.0, 80.1, 74.1)
PAPER_SPARSITY = {
    "splu": (25.6, 13.1, 43.3, 115.4, 75.9),
    "rctm": (32.7, 13.2, 45.6, 102.1, 73.2),
    "spqr": (150.1, 77.7, 318.3, 1147, 1154),
}
PAPER_CONDITION = {
    "splu": (160, 140, 530, 3800, 10_000),
    "rctm": (180, 140, 720, 1300, 13_000),
    "spqr": (1, 1, 1, 1, 1),
    "schur": (4200, 30_000, 49_000, 100_000, 1_600_000),
}
PAPER_REUSE = (1.098, 1.088, 1.093, 1.155, 1.147)
PAPER_MS = {
    "schur": (9.34, 15.04, 26.27, 87.90, 549.81),
    "nsm1": (6.95, 10.81, 20.87, 82.10, 512.12),
    "nsm2": (6.30, 8.29, 18.50, 58.42, 370.80),
    "nsm3": (5.27, 6.93, 16.22, 55.31, 347.71),
}
PAPER_SPEED_UP = {
    "nsm1": (1.34, 1.39, 1.26, 1.07, 1.07),
    "nsm2": (1.48, 1.82, 1.42, 1.50, 1.48),
    "nsm3": (1.77, 2.17, 1.61, 1.59, 1.58),
}
PAPER_BREAKDOWN_MS = {"schur": (13.05, 5.38, 3.20, 3.43), "nsm1": (1.63, 5.34, 1.63, 3.63)}  # not public

WAYS = {"as published": True, "defaults": False}
Row = Sequence[str]


class Case:
    """One network's measurements, each made when it is first needed."""

    def __init__(self, path: Path) -> None:
        self.network = nshyd.read(path)

    @cached_property
    def structure(self) -> Inspection:
        return inspect(self.network, [*PAPER_SPARSITY, "tree", "short"], lambda share: None)

    @cached_property
    def timed(self) -> dict[str, dict[str, Measurement]]:
        """All eight take turns together, so that the two ways can be compared with each other too."""
        ways = [way for flag in WAYS.values() for way in variants(SOLVERS, as_published=flag)]
        found = iter(self._measure(ways))
        return {way: {solver: next(found) for solver in SOLVERS} for way in WAYS}

    @cached_property
    def reuse(self) -> float:
        once, always = self._measure(
            variants(["nsm1"], linear_solvers=["cholmod", "cholmod-reanalyse"], as_published=True)
        )
        return always.cpu_s / once.cpu_s

    @cached_property
    def swept(self) -> dict[str, Sweep]:
        """Part of the grid: the default δ, and ε from 1e-5 up."""
        return {
            way: sweep(self.network, as_published=flag, log_epsilons=LOG_EPSILONS[8:], log_tols=[-6])
            for way, flag in WAYS.items()
        }

    def _measure(self, ways: list) -> list[Measurement]:
        found = measure(self.network, ways, repeats=REPEATS)
        if not all(measurement.converged for measurement in found):
            sys.exit(f"{self.network.name}: a solver did not converge")
        return found


def size_table(cases: list[Case]) -> Iterable[Row]:
    found = [sizes(case.structure) for case in cases]
    for size in found:
        size["fixed heads"] = size["nodes"] - size["junctions"]
    for name, theirs in PAPER_SIZES.items():
        yield name, *beside([size[name.lower()] for size in found], theirs, ",")
    yield (
        "Links in loops, %",
        *beside([size["links_in_loops_percent"] for size in found], PAPER_IN_LOOPS, ".1f"),
    )


def basis_table(cases: list[Case]) -> Iterable[Row]:
    systems = [{each.name: each for each in (*case.structure.bases, case.structure.schur)} for case in cases]
    for name in (*PAPER_SPARSITY, "tree", "short"):
        shares = [100 * system[name].pattern.nnz / system["schur"].pattern.nnz for system in systems]
        yield f"Nonzeros, `{name}`, %", *beside(shares, PAPER_SPARSITY.get(name), ",.1f")
    for name in (*PAPER_SPARSITY, "short", "schur"):
        conditions = [float(f"{system[name].condition:.2g}") for system in systems]
        label = "κ(A12ᵀA12)" if name == "schur" else f"κ(ZᵀZ), `{name}`"
        yield label, *beside(conditions, PAPER_CONDITION.get(name), ",.0f")


def speed_up_table(cases: list[Case]) -> Iterable[Row]:
    for solver, theirs in PAPER_SPEED_UP.items():
        yield f"{solver.upper()}, paper", *cells(theirs, ".2f")
        for way in WAYS:
            ratios = [case.timed[way]["schur"].cpu_s / case.timed[way][solver].cpu_s for case in cases]
            yield f"{solver.upper()}, {way}", *cells(ratios, ".2f")


def time_table(cases: list[Case]) -> Iterable[Row]:
    for solver, theirs in PAPER_MS.items():
        yield f"{title(solver)}, paper", *cells(theirs, ".2f")
        for way in WAYS:
            yield (
                f"{title(solver)}, {way}",
                *cells([1e3 * case.timed[way][solver].cpu_s for case in cases], ".2f"),
            )


def work_table(cases: list[Case]) -> Iterable[Row]:
    for way in WAYS:
        counts = [{solver: found.mean_counts for solver, found in case.timed[way].items()} for case in cases]
        per_step = [each["nsm3"]["iterations"] / each["nsm3"]["steps"] for each in counts]
        yield f"Iterations for each step, NSM3, {way}", *cells(per_step, ".1f")
        for label, name, solver, other in (
            ("Head losses", "head_loss_evaluations", "nsm2", "nsm1"),
            ("Head computations", "head_computations", "nsm3", "nsm2"),
        ):
            shares = [each[solver][name] / each[other][name] for each in counts]
            yield f"{label}, {title(solver)} / {title(other)}, {way}", *cells(shares, ".0%")
        yield (
            f"Worst true residual, m, {way}",
            *cells([max(found.residual_m for found in case.timed[way].values()) for case in cases], ".1e"),
        )
    apart = [
        max(found.head_difference_m for way in WAYS for found in case.timed[way].values()) for case in cases
    ]
    yield "Largest head difference from Schur, m", *cells(apart, ".1e")


def breakdown_table(cases: list[Case]) -> Iterable[Row]:
    richnet = cases[list(FILES).index("Richnet")]
    for solver, theirs in PAPER_BREAKDOWN_MS.items():
        yield f"{title(solver)}, paper", *cells(np.divide(theirs, sum(theirs)), ".0%")
        for way in WAYS:
            found = richnet.timed[way][solver]
            yield (
                f"{title(solver)}, {way}",
                *cells([s / found.cpu_s for s in found.breakdown_s.values()], ".0%"),
            )


def reuse_table(cases: list[Case]) -> Iterable[Row]:
    yield "Paper", *cells(PAPER_REUSE, ".2f")
    yield "nshyd", *cells([case.reuse for case in cases], ".2f")


def sweep_table(cases: list[Case]) -> Iterable[Row]:
    for way in WAYS:
        found = [case.swept[way] for case in cases]
        safe = [each.safe_log_epsilon for each in found]
        yield f"Largest safe log₁₀ ε, {way}", *("none" if power is None else f"{power:g}" for power in safe)
        yield (
            f"True residual at ε = 0.1, m, {way}",
            *cells([each.partial.residual_m[-1, 0] for each in found], ".1e"),
        )


def title(solver: str) -> str:
    return "Schur" if solver == "schur" else solver.upper()


def cells(values: Iterable[float], form: str) -> list[str]:
    return [format(value, form) for value in values]


def beside(ours: Iterable[float], theirs: Iterable[float] | None, form: str) -> list[str]:
    if theirs is None:
        return cells(ours, form)
    return [f"{one} ({other})" for one, other in zip(cells(ours, form), cells(theirs, form), strict=True)]


def markdown(rows: Iterable[Row], headers: Iterable[str] = FILES) -> str:
    return pages.markdown(rows, headers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/paper.md")
    given = parser.parse_args()
    cases = [Case(given.folder / f"{stem}.inp") for stem in FILES.values()]
    parts = {
        "machine": pages.machine(),
        "sizes": markdown(size_table(cases)),
        "bases": markdown(basis_table(cases)),
        "speed-ups": markdown(speed_up_table(cases)),
        "times": markdown(time_table(cases)),
        "breakdown": markdown(breakdown_table(cases), map(str.capitalize, TASK_NAMES.values())),
        "work": markdown(work_table(cases)),
        "reuse": markdown(reuse_table(cases)),
        "sweep": markdown(sweep_table(cases)),
    }
    pages.publish("paper.md", parts.items(), given.write)


if __name__ == "__main__":
    try:
        main()
    except nshyd.InputError as error:
        sys.exit(str(error))
