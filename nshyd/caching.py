"""Where and how nshyd keeps what it can rebuild. Any number of jobs may share the folder."""

import hashlib
import math
import os
import time
from contextlib import suppress
from pathlib import Path

TRIM_EVERY_S = 1.0  # listing a full folder takes as long as reading a small network
_PARTIAL = ".partial"
_ABANDONED_AFTER_S = 3600
_DIGEST_BYTES = 32
_trimmed_at: dict[tuple[Path, str], float] = {}


def cache_folder() -> Path:
    """Return the user's cache folder for nshyd. It may not exist, and may not be writable."""
    if chosen := os.environ.get("NSHYD_CACHE_DIR"):
        return Path(chosen)
    import platformdirs

    try:
        return platformdirs.user_cache_path("nshyd", appauthor=False, opinion=False)
    except RuntimeError:
        # A container's user may have no home. A shared folder would let others plant machine code.
        return Path(os.devnull, "nshyd")


def read_sealed(path: Path) -> bytes:
    """Return nothing for a missing or damaged file."""
    try:
        with open(path, "rb", buffering=0) as file:
            digest, content = file.read(_DIGEST_BYTES), file.readall()
    except OSError:
        return b""
    return content if hashlib.sha256(content).digest() == digest else b""


def write_sealed(path: Path, content: bytes) -> None:
    """Write a checksum and the content aside, and then rename them, so that other jobs see all or nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A file from `tempfile` would be closed to the other users of a shared cache.
    partial = path.with_name(os.urandom(16).hex() + _PARTIAL)
    try:
        with open(partial, "xb") as file:
            file.writelines((hashlib.sha256(content).digest(), content))
        os.replace(partial, path)  # Windows refuses while another job has it open, with the same content
    finally:
        partial.unlink(missing_ok=True)


def mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path)


def trim(folder: Path, suffix: str, most_files: int, most_bytes: float = math.inf) -> None:
    """Remove the files that have been longest unused, and what killed jobs left."""
    if time.monotonic() - _trimmed_at.get((folder, suffix), -math.inf) < TRIM_EVERY_S:
        return
    _trimmed_at[folder, suffix], entries = time.monotonic(), []
    for entry in list(os.scandir(folder)):
        try:
            info = entry.stat()
        except OSError:  # another job may be trimming too
            continue
        if entry.name.endswith(suffix):
            entries.append((info.st_mtime_ns, info.st_size - _DIGEST_BYTES, entry.path))
        elif entry.name.endswith(_PARTIAL) and time.time() - info.st_mtime > _ABANDONED_AFTER_S:
            _remove(entry.path)
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), start=1):
        total += size
        if total > most_bytes or count > most_files:
            _remove(path)


def _remove(path: str) -> None:
    with suppress(OSError):  # on Windows, a file that is open stays until a later trim
        os.unlink(path)
