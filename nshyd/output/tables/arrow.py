"""Arrow arrays made straight from buffers.

`pyarrow.array` and `pyarrow.scalar` import pandas where it is installed, which takes longer than most runs.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def numbers(values: NDArray) -> pa.Array:
    """Flatten an array of numbers or flags, row by row. What is not finite becomes null."""
    flat = np.ascontiguousarray(values).reshape(-1)
    if flat.dtype.kind == "b":
        return pa.Array.from_buffers(pa.bool_(), len(flat), [None, _bits(flat)])
    valid = None
    if flat.dtype.kind == "f" and not (finite := np.isfinite(flat)).all():
        valid = _bits(finite)
    return pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [valid, pa.py_buffer(flat)])


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="backslashreplace") for text in texts]  # a file name may not be Unicode
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def string(text: str) -> pa.Scalar:
    return strings([text])[0]


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
