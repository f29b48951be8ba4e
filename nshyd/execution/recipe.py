"""What makes two jobs the same job, whichever release began them.

A recipe is JSON: the command, hashes of its files' bytes, and the options that decide its numbers. It must
hold nothing that depends on nshyd's own code, such as a hash of the source or of a parsed network.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.text.files import read_bytes

Recipe = Mapping[str, Any]

VERSION = "nshyd_version"  # on record, but no part of a job's identity
# Each setting that the first release lacked, with the value that does what releases without it did.
# That value stays, even if the setting's default changes.
LATER_SETTINGS: dict[str, Any] = {
    "tank_method": "epanet",
    "pressure_limits": None,
    "demand_noise": 0.0,
    "leaks": None,
    "quality": None,
    "quality_from": 0,
    "changes": [],
    "demand_factor": 1.0,
    "scenario_changes": None,
    "hydrant_table": None,
    "max_velocity": None,
    "curves": False,
    "valves": None,
    "start": None,
    "for": None,
}
_FIRST_RELEASE = "0.1.0"


def differences(one: Recipe, other: Recipe) -> list[str]:
    """The names of the inputs in which two jobs differ."""
    one, other = _identity(one), _identity(other)
    return [name for name in {**one, **other} if one.get(name, ...) != other.get(name, ...)]


def digest(recipe: Recipe) -> str:
    """What begins the names of a job's parts. The first release hashed its version too, so all do that."""
    text = json.dumps(_identity(recipe) | {VERSION: _FIRST_RELEASE}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _identity(recipe: Recipe) -> dict[str, Any]:
    return {
        name: value
        for name, value in recipe.items()
        if name != VERSION and LATER_SETTINGS.get(name, ...) != value
    }


def content_hash(path: str, unreadable: str | None = None) -> str | None:
    """Return `unreadable` for a file that cannot be read, which whatever reads it will report."""
    if Path(path).is_fifo():
        raise InputError(
            Problem("this is a pipe, which can be read only once", path, fix="save it as a file")
        )
    try:
        return hashlib.sha256(read_bytes(path)).hexdigest()
    except InputError:
        return unreadable
