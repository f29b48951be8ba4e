"""Networks already read, kept on disk so that a repeated run need not import WNTR.

The cache only saves time: whatever goes wrong with it, the file is simply read again.
"""

import hashlib
import os
import tempfile
import time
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
        data = path.read_bytes()
        digest, packed = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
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
        # Written aside and then renamed, so that other jobs see a whole entry or none.
        handle, partial = tempfile.mkstemp(suffix=_PARTIAL, dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.writelines((hashlib.sha256(packed).digest(), packed))
            os.replace(partial, path)
        finally:
            Path(partial).unlink(missing_ok=True)
        _trim(path.parent)


def _entry(sha256: str) -> Path:
    return cache_folder() / "networks" / f"{sha256[:40]}-{_source_hash()}{_SUFFIX}"


@cache
def _source_hash() -> str:
    """A hash of the code that decides what a file becomes, so that no entry outlives a change to it."""
    from nshyd import __version__

    package = Path(__file__).parent.parent
    digest = hashlib.sha256(__version__.encode())
    sources = [path for name in ("text", "network", "inp") for path in (package / name).rglob("*.py")]
    for path in sorted([package / "errors.py", *sources]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.iterdir():
        with suppress(OSError):  # another job may be trimming too
            info = path.stat()
            if path.suffix == _SUFFIX:
                entries.append((info.st_mtime_ns, info.st_size, path))
            elif path.suffix == _PARTIAL and time.time() - info.st_mtime > _ABANDONED_AFTER_S:
                path.unlink()
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), start=1):
        total += size
        if total > MAX_BYTES + _DIGEST_BYTES or count > MAX_ENTRIES:
            with suppress(OSError):
                path.unlink()
