"""Hydraulics with water quality, in nshyd and in EPANET's toolkit. `performance.py` times them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import scale
from epanet import toolkit as en

import nshyd

_KINDS = {"age": en.AGE, "trace": en.TRACE, "chemical": en.CHEM}
_DECAY = "[REACTIONS]\nOrder Bulk 1\nOrder Wall 1\nGlobal Bulk -0.5\nGlobal Wall -0.1\n"


def jobs(network: nshyd.Network) -> list[list[str]]:
    """Each analysis alone, and then all. The trace is of the source that supplies most."""
    supplier = network.node_ids[nshyd.Simulator(network).run().demands.clip(max=0).sum(axis=0).argmin()]
    analyses = ["age", f"trace:{supplier}", "chemical"]
    return [*([each] for each in analyses), analyses]


@contextmanager
def runs(path: Path, network: nshyd.Network, analyses: Sequence[str]) -> Iterator[list[Callable[[], object]]]:
    """Yield EPANET's way, which is a run for each analysis, and nshyd's."""
    with ExitStack() as stack:
        if "chemical" in analyses:
            path = _chlorinated(path, network, Path(stack.enter_context(TemporaryDirectory())))
        projects = [stack.enter_context(scale.epanet_period(path))[1] for _ in analyses]
        for project, analysis in zip(projects, analyses, strict=True):
            kind, _, node = analysis.partition(":")
            en.setqualtype(project, _KINDS[kind], "Chlorine", "mg/L", node)
            en.openQ(project)
        ours = partial(nshyd.Simulator(nshyd.read(path)).run, quality=analyses)
        yield [lambda: [_simulate(project) for project in projects], ours]


def _chlorinated(path: Path, network: nshyd.Network, folder: Path) -> Path:
    """A copy in which every source begins with 1 mg/L, and that decays."""
    rows = "".join(f"{source} 1\n" for source in network.node_ids[network.junction_count :])
    copy = folder / path.name
    copy.write_bytes(path.read_bytes().partition(b"[END]")[0] + f"\n{_DECAY}[QUALITY]\n{rows}".encode())
    return copy


def _simulate(project: Any) -> None:
    en.initH(project, scale.RESET_FLOWS)
    en.initQ(project, 0)
    step_s = 1
    while step_s > 0:
        en.runH(project)
        en.runQ(project)
        step_s = en.nextH(project)
        en.nextQ(project)
