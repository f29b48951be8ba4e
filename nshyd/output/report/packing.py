"""A page's data as one compressed block: JSON, then the arrays that it points to. `page/data.js` reads it."""

import base64
import gzip
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_LARGEST = 2.0**50  # JavaScript's numbers hold the difference of two such exactly
_MOST_DECIMALS = 12


def decimals_for(values: NDArray) -> int:
    """Two for most, and more for small values or fewer for large; fewer still if that loses nothing."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 0
    large = np.percentile(sizes[:: 1 + sizes.size // 100_000], 90, method="lower")
    power = int(np.floor(np.log10(large)))
    decimals = min(3 - power, _MOST_DECIMALS) if power < -1 else (3, 2, 2, 2, 1, 1, 0)[min(power, 5) + 1]
    decimals = min(decimals, max(2, 6 - int(np.floor(np.log10(sizes.max())))))  # most may be mere round-off
    while decimals and np.array_equal(sizes.round(decimals - 1), sizes):
        decimals -= 1
    return decimals


class Packer:
    def __init__(self) -> None:
        self._bytes = bytearray()

    def array(self, values: ArrayLike, decimals: int | None = None) -> dict[str, Any]:
        """Store values, rounded as they are shown, and return what stands for them in the JSON.

        Each row is kept as its change from the last, a byte of each number at a time. That leaves mostly
        zeros, which take about a quarter of the room of floats.
        """
        values = np.asarray(values, float)
        decimals = decimals_for(values) if decimals is None else decimals
        width = values.shape[-1] if values.ndim > 1 else 1
        is_known = np.isfinite(values)
        scaled = np.where(is_known, values * 10.0**decimals, 0).round()
        entry = {"count": values.size, "decimals": decimals, "offset": len(self._bytes)}
        if np.abs(scaled).max(initial=0) > _LARGEST:
            self._bytes += np.where(is_known, values, np.nan).astype("<f8").tobytes()
            return {"packed": entry | {"isPlain": True}}
        whole = scaled.astype(np.int64)
        blank = int(whole.min(initial=0)) - 1
        changes = np.diff(np.where(is_known, whole, blank).reshape(-1, width or 1), axis=0, prepend=0).ravel()
        unsigned = ((changes << 1) ^ (changes >> 63)).astype("<u8")  # small changes of either sign stay small
        planes = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
        self._bytes += unsigned.view(np.uint8).reshape(-1, 8)[:, :planes].T.tobytes()
        return {"packed": entry | {"width": width, "planes": planes, "blank": blank}}

    def text(self, document: Any) -> str:
        """Base 64 has no character that means anything in HTML, whatever the IDs hold."""
        head = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
        block = len(head).to_bytes(4, "little") + head + self._bytes
        return base64.b64encode(gzip.compress(block, 6, mtime=0)).decode()
