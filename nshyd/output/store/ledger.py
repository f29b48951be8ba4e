"""The hidden list of the files that nshyd wrote in a folder, each with its command and its checksum."""

import json
import os
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

from nshyd.background import Background
from nshyd.errors import naming
from nshyd.locks import patiently

LEDGER = ".nshyd-files.json"
_LARGE_BYTES = 1 << 20


class Entry(NamedTuple):
    name: str
    owner: str
    checksum: int
    stamp: str = ""  # of a large file: its size and time


def entries_for(folder: Path, owner: str, cores: int) -> list[Entry]:
    """For all that a folder holds."""
    entries = []

    def enter(path: Path) -> None:
        entries.append(Entry(path.name, owner, checksum(path), _stamp(path)))

    with Background(cores) as background:
        background.begin(partial(enter, path) for path in folder.iterdir())
        background.wait()
    return entries


def read_ledger(folder: Path) -> list[Entry]:
    """With a missing or damaged ledger every file counts as foreign, which is the safe side."""
    try:
        rows = [(name, owner, last) for name, owner, last in json.loads((folder / LEDGER).read_bytes())]
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return []
    stamps = {row[:2]: row[2] for row in rows if tuple(map(type, row)) == (str, str, str)}
    entries = [
        Entry(*row, stamps.get(row[:2], "")) for row in rows if tuple(map(type, row)) == (str, str, int)
    ]
    return [entry for entry in entries if Path(entry.name).name == entry.name not in ("", "..")]


def write_ledger(folder: Path, stage: Path, entries: list[Entry]) -> None:
    # A stamp has a row of its own, which earlier releases pass over.
    rows = [
        *sorted(entry[:3] for entry in entries),
        *sorted((*entry[:2], entry.stamp) for entry in entries if entry.stamp),
    ]
    with naming(folder / LEDGER, always=True):
        (stage / LEDGER).write_text(json.dumps(rows))
        patiently((stage / LEDGER).replace, folder / LEDGER)


def is_untouched(path: Path, ledger: list[Entry]) -> bool:
    """Like `is_as_listed`, but a large file is read only if its size or time has changed."""
    stamps = {entry.stamp for entry in ledger if entry.name == path.name and entry.stamp}
    return (bool(stamps) and path.exists() and _stamp(path) in stamps) or is_as_listed(path, ledger)


def _stamp(path: Path) -> str:
    info = path.stat()
    return f"{info.st_size} {info.st_mtime_ns}" if info.st_size >= _LARGE_BYTES and path.is_file() else ""


def is_as_listed(path: Path, ledger: list[Entry]) -> bool:
    checksums = {entry.checksum for entry in ledger if entry.name == path.name}
    return bool(checksums) and path.exists() and checksum(path) in checksums


def checksum(path: Path, total: int = 0) -> int:
    """Of a file, or of a folder with all that it holds."""
    if path.is_dir():
        for child in sorted(path.iterdir(), key=lambda child: child.name):  # Windows' paths ignore case
            total = checksum(child, zlib.crc32(os.fsencode(child.name), total))
        return total
    with naming(path), path.open("rb", buffering=0) as file:
        while block := file.read(1 << 16):  # small enough to stay in the cache, and to come from the heap
            total = zlib.crc32(block, total)
    return total
