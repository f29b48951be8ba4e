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
from threading import Lock

from nshyd.compiled.shelf import on_shelf, read_sealed, say_once, sealed, shelve, shelved
from nshyd.compiled.sources import ROOT, TRANSLATOR, code_key, modules_with_entries
from nshyd.errors import InputError

_CARRIED = Path("nshyd", "compiled", "carried")  # within a wheel
# Modules that are translated in one process share their kernels. These share few with the rest.
_APART = (
    "nshyd.simulation.lanes",
    "nshyd.scenarios.abreast",
    "nshyd.scenarios.loop",
    "nshyd.linalg",
    "nshyd.topology",
)
_saying = Lock()


def bitcode(module: str) -> bytes:
    return _carried(module) or shelved(module, _variant(module), lambda: translate([module])[0])


def all_bitcode() -> dict[str, bytes]:
    """For every module that has entry points. What is missing is translated on two cores."""
    found = {
        module: _carried(module) or on_shelf(module, _variant(module)) for module in modules_with_entries()
    }
    missing = [module for module, code in found.items() if not code]
    apart = [module for module in missing if module.startswith(_APART)]
    groups = list(filter(None, (apart, [module for module in missing if module not in apart])))
    with ThreadPoolExecutor(2) as threads:
        for group, codes in zip(groups, threads.map(translate, groups), strict=True):
            for module, code in zip(group, codes, strict=True):
                shelve(module, _variant(module), code)
                found[module] = code
    return found


def write_carried(root: str) -> None:
    """Write the files that a wheel carries, under `root`."""
    folder = Path(root, _CARRIED)
    folder.mkdir(parents=True)
    for module, code in all_bitcode().items():
        (folder / f"{module}-{_variant(module)}").write_bytes(sealed(code))


def translate(modules: Sequence[str]) -> list[bytes]:
    if not find_spec("numba"):
        raise InputError(
            f"the kernels of {modules[0]} are not those of an installed wheel, so Numba must translate them; "
            "install nshyd again, or add its extra `compile`"
        )
    with _saying:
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
        # The code comes back in files, since anything may print.
        return [Path(folder, f"{module}.bc").read_bytes() for module in modules]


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
    paths = (Path(root, _CARRIED, f"{module}-{_variant(module)}") for root in (str(ROOT), *sys.path))
    return next(filter(None, map(read_sealed, paths)), b"")


def _variant(module: str) -> str:
    return f"{code_key(module)}.bc"
