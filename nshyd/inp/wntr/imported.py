"""WNTR's reader by an ordinary import, for when it cannot run alone."""

import tempfile
import threading
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.errors import InputError, Problem

_LOCK = threading.Lock()  # the warning filters belong to the whole process


def read_with_whole_wntr(lines: Iterable[str], nodes: Mapping[str, object], name: str) -> Any:
    """As `LoneReader.read`. `name` is that of the user's file, for messages."""
    try:
        with tempfile.TemporaryDirectory(prefix="nshyd-") as folder:
            path = Path(folder) / "tidy.inp"
            with path.open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in lines)
            # Importing WNTR changes the warning filters and NumPy's print options.
            with _LOCK, warnings.catch_warnings(), np.printoptions():
                warnings.simplefilter("ignore")
                from wntr.epanet.io import InpFile
                from wntr.network import WaterNetworkModel

                model = WaterNetworkModel()
                model.nodes.update(nodes)
                return InpFile().read(str(path), model)
    except OSError as error:
        cause = f"reading needs a temporary file, which cannot be written: {error.strerror}"
        raise InputError(Problem(cause, name, fix="point TMPDIR at a folder with space")) from error
