"""Networks already read, kept on disk so that a repeated run need not read the file again.

The cache only saves time: whatever goes wrong with it, the file is simply read again.
"""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from nshyd.folders import cache_folder
from nshyd.inp.packing import pack, unpack
from nshyd.network.model import Network

MAX_BYTES = 512 * 2**20
MAX_ENTRIES = 2000
_SUFFIX = ".network"
_PARTIAL = ".partial"
_ABANDONED_AFTER_S = 3600
_DIGEST_BYTES = hashlib.sha256().digest_size


def is_enabled() -> bool:
    return os.environ.get("NSHYD_NO_CACHE", "0").lower() in ("", "0", "no", "false")


def load(sha256: str) -> Network | None:
    """Return the network that was stored for a file with this hash, if it is there and intact."""
    try:
        path = _entry(sha256)
        with open(path, "rb", buffering=0) as file:
            digest, packed = file.read(_DIGEST_BYTES), file.readall()
        if hashlib.sha256(packed).digest() != digest:
            return None
        network = unpack(packed)
    except (OSError, ValueError, KeyError, TypeError):
        return None
    with suppress(OSError):
        os.utime(path)  # the entries longest unused are dropped first
    return network if network.sha256 == sha256 else None


def store(network: Network) -> None:
    packed = pack(network)
    if len(packed) > MAX_BYTES:
        return
    with suppress(OSError):
        path = _entry(network.sha256)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Written aside and then renamed, so that other jobs see a whole entry or none. A file from
        # `tempfile` would be closed to the other users of a shared cache.
        partial = path.with_name(os.urandom(16).hex() + _PARTIAL)
        try:
            with open(partial, "xb") as file:
                file.writelines((hashlib.sha256(packed).digest(), packed))
            # Windows refuses while another job has the entry open. That job then has this same network.
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
        _trim(path.parent)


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


def _trim(folder: Path) -> None:
    entries = []
    for entry in list(os.scandir(folder)):
        try:
            info = entry.stat()
        except OSError:  # another job may be trimming too
            continue
        if entry.name.endswith(_SUFFIX):
            entries.append((info.st_mtime_ns, info.st_size, entry.path))
        elif entry.name.endswith(_PARTIAL) and time.time() - info.st_mtime > _ABANDONED_AFTER_S:
            _remove(entry.path)
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), start=1):
        total += size
        if total > MAX_BYTES + _DIGEST_BYTES or count > MAX_ENTRIES:
            _remove(path)


def _remove(path: str) -> None:
    with suppress(OSError):  # on Windows, a file that is open stays until a later trim
        os.unlink(path)
