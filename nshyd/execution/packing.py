"""The bytes of one stored part: an .npz archive, whose comment is a checksum of its name and content.

The name holds the job and the span, so a part that was copied over another fails too.
"""

import io
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from nshyd.simulation.many import Rows

Shapes = Mapping[str, tuple[int, ...]]  # of each array of a part

# Each array that the first release did not store, with what fills it in a part that lacks it: a value, or a
# function of the part's other arrays. Without an entry, such a part is computed again.
LATER_ARRAYS: dict[str, Any] = {
    "total_pump_cost": lambda rows: np.where(rows["pump_energy"].any(axis=1), np.nan, 0.0),
    "limiting_pipe": -1,
    **dict.fromkeys(
        ("volume_lost", "first_failure_s", "recovered_s", "customers_affected", "customers_cut_off"), np.nan
    ),
}

_SEAL = b"nshyd crc32 %08x"
_SEAL_BYTES = len(_SEAL % 0)
_END, _END_BYTES = b"PK\x05\x06", 22  # an archive's last record, which ends with its comment's length


class Damaged(Exception):
    """Its text says how."""


def pack(name: str, rows: Rows) -> bytes:
    arrays: dict[str, Any] = {**rows, "failure": rows["failure"].astype(str)}  # objects would be pickled
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    body = archive.getvalue()[:-2] + _SEAL_BYTES.to_bytes(2, "little")
    return body + _seal(name, body)


def unpack(name: str, content: bytes, shapes: Shapes) -> Rows:
    """Return the arrays in `shapes`, or raise Damaged."""
    # The first release wrote no comment. The archive's checksum of each array, and the shapes, remain.
    is_unsealed = content[-_END_BYTES:].startswith(_END) and content.endswith(b"\0\0")
    if not is_unsealed and content[-_SEAL_BYTES:] != _seal(name, content[:-_SEAL_BYTES]):
        raise Damaged("it fails its checksum" if content else "it is empty")
    rows = _arrays(content)
    for array, shape in shapes.items():
        if array in rows and rows[array].shape != shape:
            raise Damaged(f"its array {array} has the wrong shape")
        if array not in rows and array not in LATER_ARRAYS:
            raise Damaged(f"it lacks the array {array}")
    for array, fill in LATER_ARRAYS.items():
        if array in shapes and array not in rows:
            rows[array] = np.full(shapes[array], fill(rows) if callable(fill) else fill)
    return {array: rows[array] for array in shapes}


def _seal(name: str, body: bytes) -> bytes:
    return _SEAL % zlib.crc32(body, zlib.crc32(name.encode()))


def _arrays(content: bytes) -> Rows:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # Only a member that is read to its end is checked, and NumPy believes a damaged header.
            return {
                member.removesuffix(".npy"): np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
                for member in archive.namelist()
            }
    except MemoryError:
        raise
    except Exception as error:  # zipfile has a dozen kinds of error for damage
        raise Damaged("it fails its checksum") from error
