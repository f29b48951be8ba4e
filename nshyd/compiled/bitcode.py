"""Find a module's bitcode. A wheel carries it, and a checkout has Numba translate it when it is needed."""

import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from nshyd.caching import read_sealed, write_sealed
from nshyd.compiled.notices import say_once
from nshyd.compiled.shelf import on_shelf, shelve, shelved
from nshyd.compiled.sources import ROOT, TRANSLATOR, bitcode_name, modules_with_entries
from nshyd.errors import InputError

_CARRIED = Path("nshyd", "compiled", "carried")  # within a wheel
# A process translates each kernel once. These modules share few with the time loop, so they get another.
_SECOND_PROCESS = (
    "nshyd.simulation.lanes",
    "nshyd.scenarios.abreast",
    "nshyd.scenarios.loop",
    "nshyd.quality",
    "nshyd.linalg",
    "nshyd.topology",
)


def bitcode(module: str) -> bytes:
    return _carried(module) or shelved(bitcode_name(module), lambda: translate([module])[0])


def all_bitcode() -> dict[str, bytes]:
    """For every module that has entry points. What is missing is translated on two cores."""
    found = {module: _carried(module) or on_shelf(bitcode_name(module)) for module in modules_with_entries()}
    missing = [module for module, code in found.items() if not code]
    second = [module for module in missing if module.startswith(_SECOND_PROCESS)]
    groups = list(filter(None, ([module for module in missing if module not in second], second)))
    with ThreadPoolExecutor(2) as threads:
        for group, codes in zip(groups, threads.map(translate, groups), strict=True):
            for module, code in zip(group, codes, strict=True):
                shelve(bitcode_name(module), code)
                found[module] = code
    return found


def write_carried(root: str) -> None:
    """Write the files that a wheel carries, under `root`."""
    for module, code in all_bitcode().items():
        write_sealed(Path(root, _CARRIED, bitcode_name(module)), code)


def translate(modules: Sequence[str]) -> list[bytes]:
    if not find_spec("numba"):
        raise InputError(
            f"the kernels of {modules[0]} are not those of an installed wheel, so Numba must translate them; "
            "install nshyd again, or add its extra `compile`"
        )
    say_once("Translating kernels with Numba, which takes about a minute. The result is kept in a cache.")
    paths = os.pathsep.join(map(os.path.abspath, [str(ROOT), *filter(None, sys.path)]))
    # The user's settings for Numba, in variables or in the working folder, would shape code that is kept.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = paths
    with TemporaryDirectory(prefix="nshyd-") as folder, Path(folder, "log").open("w+b") as log:
        command = [sys.executable, "-P", "-m", TRANSLATOR, *modules]
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process:
            try:
                _wait(process, modules[0])
            finally:
                process.kill()
        if process.returncode:
            log.seek(0)
            raise RuntimeError(
                f"could not translate {', '.join(modules)}:\n{log.read().decode(errors='replace')}"
            )
        files = [Path(folder, bitcode_name(module)) for module in modules]  # since anything may print
        if not all(map(Path.exists, files)):
            raise InputError("nshyd's source has changed since this process began; start it again")
        return [file.read_bytes() for file in files]


def _wait(process: subprocess.Popen[bytes], module: str) -> None:
    """Count the seconds on a terminal."""
    is_shown, line = bool(sys.stderr and sys.stderr.isatty()), ""
    for seconds in count(1):
        with suppress(subprocess.TimeoutExpired):
            process.wait(1)
            break
        if is_shown:
            print(line := f"  {module}: {seconds} s", end="\r", file=sys.stderr, flush=True)
    if line:
        print(" " * len(line), end="\r", file=sys.stderr, flush=True)


def _carried(module: str) -> bytes:
    """Python that starts in a checkout imports that, but an installed copy of the same source will do."""
    paths = (Path(root, _CARRIED, bitcode_name(module)) for root in (str(ROOT), *sys.path))
    return next(filter(None, map(read_sealed, paths)), b"")
