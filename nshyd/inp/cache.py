"""Networks already read, kept on disk so that a repeated run need not read the file again.

The cache only saves time: whatever goes wrong with it, the file is simply read again.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from nshyd.caching import cache_folder, mark_used, read_sealed, trim, write_sealed
from nshyd.inp.packing import pack, unpack
from nshyd.network.model import Network

MAX_BYTES = 512 * 2**20
MAX_ENTRIES = 2000
_SUFFIX = ".network"


def is_enabled() -> bool:
    return os.environ.get("NSHYD_NO_CACHE", "0").lower() in ("", "0", "no", "false")


def load(sha256: str) -> Network | None:
    """Return the network that was stored for a file with this hash, if it is there and intact."""
    try:
        path = _entry(sha256)
        network = unpack(packed) if (packed := read_sealed(path)) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    mark_used(path)
    return network if network and network.sha256 == sha256 else None


def store(network: Network) -> None:
    packed = pack(network)
    if len(packed) > MAX_BYTES:
        return
    with suppress(OSError):
        path = _entry(network.sha256)
        write_sealed(path, packed)
        trim(path.parent, _SUFFIX, MAX_ENTRIES, MAX_BYTES)


def _entry(sha256: str) -> Path:
    return cache_folder() / "networks" / f"{sha256[:40]}-{_source_hash()}{_SUFFIX}"


@cache
def _source_hash() -> str:
    """A hash of the code that decides what a file becomes, so that no entry outlives a change to it."""
    from nshyd import __version__

    package = os.path.dirname(os.path.dirname(__file__))
    sources = [path for name in ("text", "network", "inp") for path in _sources(os.path.join(package, name))]
    digest = hashlib.sha256(__version__.encode())
    for path in sorted([os.path.join(package, "errors.py"), *sources]):
        with open(path, "rb", buffering=0) as file:
            digest.update(file.readall())
    return digest.hexdigest()[:16]


def _sources(folder: str) -> Iterator[str]:
    for entry in list(os.scandir(folder)):
        if entry.name.endswith(".py"):
            yield entry.path
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry.path)
