"""summary.json, as every command begins it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nshyd
from nshyd.network.model import Network
from nshyd.network.units import Units
from nshyd.output.store.folder import SEAL
from nshyd.output.tables.writing import write_json

FORMAT_VERSION = 1
SUMMARY = SEAL


def opening(command: str) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "nshyd_version": nshyd.__version__, "command": command}


def heading(command: str, network: Network, units: Units | None = None) -> dict[str, Any]:
    """How the summary of a command that reads a network begins."""
    notes = [{"code": note.code, "message": str(note)} for note in network.notes]
    return opening(command) | {
        "input": {"file": network.name, "sha256": network.sha256, "title": network.title, "notes": notes},
        "units": (units or network.units).labels,
        "start_clock_s": network.times.start_clock_s,
    }


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    write_json(folder / SUMMARY, summary)
