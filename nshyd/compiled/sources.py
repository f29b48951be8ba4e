"""Hashes of the source that a module's machine code and records come from."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
TRANSLATOR = "nshyd.compiled.translator"
CHECKS_BOUNDS = os.environ.get("NSHYD_BOUNDSCHECK") == "1"

# Only imports at the top of a file: kernels cannot see those within functions.
_IMPORT = re.compile(rb"\nfrom (nshyd\S*) import (\([^)]*|.*)")


def bitcode_name(module: str) -> str:
    """A file name that changes with all that shapes a module's bitcode."""
    return f"{module}-{source_hash(module, TRANSLATOR)[:24]}{'-checked' * CHECKS_BOUNDS}.bc"


@cache
def source_hash(*modules: str) -> str:
    """Hash each source file that these modules reach by their imports."""
    digest, reached = hashlib.sha256(), list(modules)
    seen = set(reached)
    for name in reached:
        own_digest, imports = _source(name)
        digest.update(own_digest)
        reached += [other for other in imports if other not in seen]
        seen.update(imports)
    return digest.hexdigest()


def modules_with_entries() -> list[str]:
    marks = re.compile(r"(?m)^from nshyd\.compiled\.kernels import (\([^)]*|.*)\b(wide_)?entry\b")
    paths = [path for path in sorted(ROOT.glob("nshyd/**/*.py")) if marks.search(path.read_text("utf-8"))]
    return [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """Return a hash of a module's text, and the modules that it imports from nshyd. Any may be missing."""
    try:
        with open(f"{ROOT}/{module.replace('.', '/')}.py", "rb", buffering=0) as file:
            source = file.read().replace(b"\r", b"")  # git may add those on Windows
    except FileNotFoundError:
        return b"", []
    imports = []
    for home, names in _IMPORT.findall(source):
        imports += (
            [home + b"." + name for name in re.findall(rb"\w+", names)] if _is_package(home) else [home]
        )
    return hashlib.sha256(source).digest(), [name.decode() for name in dict.fromkeys(imports)]


@cache
def _is_package(name: bytes) -> bool:
    return os.path.isdir(f"{ROOT}/{name.decode().replace('.', '/')}")
