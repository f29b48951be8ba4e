"""The two ways to get a Network: from an .inp file, and from a WNTR model."""

import gc
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from nshyd.errors import InputError, Problem
from nshyd.inp import cache as parse_cache
from nshyd.network.model import Network
from nshyd.text.files import decode, read_bytes

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel


def read(path: str | os.PathLike[str], *, cache: bool = True) -> Network:
    """Read an EPANET input file.

    Parameters
    ----------
    path : str or path
        The .inp file, in any of EPANET's units and any usual text encoding.
    cache : bool
        Keep the result in the user's cache folder for the next time, unless NSHYD_NO_CACHE is set.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If the file cannot be simulated. It lists every problem, with its line.
    """
    name = os.fspath(path)
    data = read_bytes(name)
    sha256 = hashlib.sha256(data).hexdigest()
    cache = cache and parse_cache.is_enabled()
    if cache and (network := parse_cache.load(sha256)):
        return _renamed(network, name)

    with _collector_paused():
        network = _parse(data, name, sha256)
    if cache:
        parse_cache.store(network)
    return network


def _renamed(network: Network, name: str) -> Network:
    """The cache holds the name under which these bytes were first read."""

    def renamed(problems: tuple[Problem, ...]) -> tuple[Problem, ...]:
        return tuple(replace(problem, file=name) for problem in problems)

    messages = {
        kind: renamed(getattr(network.quality, kind)) for kind in ("option_faults", "faults", "notes")
    }
    quality = replace(network.quality, **cast(dict[str, Any], messages))
    return replace(network, name=name, notes=renamed(network.notes), quality=quality)


def _parse(data: bytes, name: str, sha256: str) -> Network:
    """The rows and the draft are freed as this returns, so the garbage collector never meets them."""
    from nshyd.inp.freezing import freeze
    from nshyd.inp.tidy import tidy_text
    from nshyd.inp.wntr.reader import pass_through_wntr

    tidied = tidy_text(decode(data, name), name)
    tidied.draft.report.raise_errors()
    tidied.draft.forget_rows()  # WNTR's model takes their memory
    pass_through_wntr(tidied.draft)
    return freeze(tidied, sha256)


def from_wntr(model: "WaterNetworkModel") -> Network:
    """Convert a model that was built or edited with WNTR.

    Parameters
    ----------
    model : wntr.network.WaterNetworkModel
        It is not changed. Results come in the units that its `inpfile_units` option names.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        Naming whatever cannot be represented.
    """
    check_model(model, "from_wntr")
    return convert(model, gravity=1.0, with_map=True)


def check_model(model: object, taker: str) -> None:
    if not hasattr(model, "junctions"):
        raise InputError(f"{taker} takes a WaterNetworkModel, not a {type(model).__name__}; files go to read")


def convert(model: "WaterNetworkModel", *, gravity: float, with_map: bool) -> Network:
    from nshyd.inp.wntr.model import to_network  # imports WNTR, as the caller has by now

    with _collector_paused():
        return to_network(model, gravity, with_map)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects that all live to its end, and searching them for garbage is slow."""
    if not gc.isenabled():  # by the user, or by another thread, which will enable it again
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
