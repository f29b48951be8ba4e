"""Put measured tables into a page of the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

from llvmlite import binding as llvm

import nshyd

DOCS = Path(__file__).parents[1] / "docs"


def markdown(rows: Iterable[Sequence[str]], headers: Iterable[str], corner: str = "") -> str:
    top = [corner, *headers]
    return "\n".join(f"| {' | '.join(row)} |" for row in [top, ["---", *["--:"] * (len(top) - 1)], *rows])


def with_means(rows: list[list[str]], ratios: list[list[float]]) -> list[list[str]]:
    """Add each row's ratios to it, and then a row of their geometric means."""
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    rows = [*rows, ["**Geometric mean**", *[""] * (len(rows[0]) - 1)]]
    return [row + [f"{ratio:.2f}×" for ratio in own] for row, own in zip(rows, [*ratios, means], strict=True)]


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = f"{model[1] if model else platform.machine()}, {llvm.get_host_cpu_name()}"
    sizes = sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index[2-9]/size"))
    caches = " and ".join(f"{int(size.read_text().strip().removesuffix('K')) / 1024:g}" for size in sizes)
    processor += f"; caches of {caches} MiB beyond the first level" * bool(caches)
    return (
        f"Measured on a machine with {os.cpu_count()} cores ({processor}),\nwith nshyd {nshyd.__version__} "
        f"and Python {platform.python_version()} on {platform.system()}."
    )


def publish(name: str, parts: Iterable[tuple[str, str]], write: bool) -> None:
    """Print each part; with `write`, also put it between `<!-- its name -->` and `<!-- end -->`."""
    for part, text in parts:
        print(f"{part}\n\n{text}\n", flush=True)
        if write:
            before, opening, rest = (DOCS / name).read_text("utf-8").partition(f"<!-- {part} -->")
            after = rest[rest.index("<!-- end -->") :]
            (DOCS / name).write_text(f"{before}{opening}\n\n{text}\n\n{after}", "utf-8")
