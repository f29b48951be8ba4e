"""A hash of the source that a module's machine code and records come from."""

import hashlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def source_hash(*modules: str) -> str:
    """Hash each source file that these modules reach by their imports."""
    digest, reached = hashlib.sha256(), list(modules)
    for name in reached:
        source, imports = _source(name)
        digest.update(source.encode())
        reached += [other for other in imports if other not in reached]
    return digest.hexdigest()


@cache
def _source(module: str) -> tuple[str, list[str]]:
    """Return a module's text and the dotted names that it imports from nshyd; nothing if it is no module."""
    path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""
    imports = []
    for home, names in re.findall(r"(?m)^from (nshyd\S*) import (\([^)]*|.*)", source):
        is_package = ROOT.joinpath(*home.split(".")).is_dir()
        imports += [f"{home}.{name}" for name in re.findall(r"\w+", names)] if is_package else [home]
    return source, list(dict.fromkeys(imports))
