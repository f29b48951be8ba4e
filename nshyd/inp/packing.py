"""A Network as bytes: a line of JSON for its structure, then its arrays. Unpacking runs no stored code."""

import json
import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from nshyd.errors import Problem
from nshyd.network import model
from nshyd.network.codes import Friction
from nshyd.network.model import Network
from nshyd.network.units import Units

_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Problem, Units, model.Options, model.Times, *model.Table.__subclasses__())
}


def pack(network: Network) -> bytes:
    arrays = bytearray()

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.extend(value.tobytes())
            return {"dtype": value.dtype.str, "shape": value.shape, "offset": len(arrays) - value.nbytes}
        if is_dataclass(value):
            members = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
            return {"class": type(value).__name__, **members}
        raise TypeError(f"cannot pack {type(value).__name__}")

    return json.dumps(network, default=describe).encode() + b"\n" + arrays


def unpack(data: bytes) -> Network:
    end = data.index(b"\n")
    structure, arrays = data[:end], memoryview(data)[end + 1 :]

    def rebuild(entry: dict[str, Any]) -> Any:
        if "class" not in entry:
            count = math.prod(entry["shape"])
            # The copy is aligned in memory, which compiled code relies on.
            return (
                np.frombuffer(arrays, entry["dtype"], count, entry["offset"]).reshape(entry["shape"]).copy()
            )
        kind = _CLASSES[entry.pop("class")]
        if kind is model.Options:
            entry["friction"] = Friction(entry["friction"])
        return kind(
            **{name: tuple(value) if isinstance(value, list) else value for name, value in entry.items()}
        )

    network = json.loads(structure, object_hook=rebuild)
    if not isinstance(network, Network):
        raise ValueError("the data is not a network")
    return network
