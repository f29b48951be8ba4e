"""The two ways to get a Network: from an .inp file, and from a WNTR model."""

import gc
import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from nshyd.errors import InputError, Problem
from nshyd.inp import cache as parse_cache
from nshyd.network.arguments import one_or_many
from nshyd.network.model import Network
from nshyd.text.files import decode, read_bytes

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

    from nshyd.inp.tidy import Tidied


def read(
    path: str | os.PathLike[str],
    *,
    cache: bool = True,
    changes: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    demand_factor: float = 1.0,
) -> Network:
    """Read an EPANET input file.

    Parameters
    ----------
    path : str or path
        The .inp file, in any of EPANET's units and any usual text encoding.
    cache : bool
        Keep the result in the user's cache folder for the next time, unless NSHYD_NO_CACHE is set.
    changes : path or list of paths
        Change files in .inp syntax, applied in order. Their rows replace those with the same IDs, or add to
        the model, and [REMOVE] lists NODE id, LINK id, RULE id or CONTROLS id.
    demand_factor : float
        Multiplies every demand, after the changes.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If the file cannot be simulated. It lists every problem, with its line.
    """
    paths = one_or_many(changes)
    if not all(isinstance(each, str | os.PathLike) for each in paths):
        raise InputError(f"changes takes the paths of change files, not {changes!r}")
    return network_of([(os.fspath(each), read_bytes(each)) for each in (path, *paths)], cache, demand_factor)


def network_of(files: Sequence[tuple[str, bytes]], cache: bool, demand_factor: float) -> Network:
    """As `read`, given the name and content of the model and of each change."""
    network = _network(files, cache and parse_cache.is_enabled())
    if not isinstance(demand_factor, float) or demand_factor != 1:
        from nshyd.inp.changes.factor import with_demand_factor

        network = with_demand_factor(network, demand_factor)
    if len(files) > 1 or demand_factor != 1:
        changes = tuple((name, hashlib.sha256(data).hexdigest()) for name, data in files[1:])
        # It is no field, so that it is pickled but does not pass to a network that is derived from this.
        vars(network)["_origin"] = changes, float(demand_factor)
    return network


def origin_of(network: Network) -> tuple[tuple[tuple[str, str], ...], float]:
    """The name and hash of each change file that `read` applied, and its demand factor."""
    return vars(network).get("_origin", ((), 1.0))


def _network(files: Sequence[tuple[str, bytes]], cache: bool) -> Network:
    """The files are the model and its changes, each with its name."""
    hashes = [hashlib.sha256(data).hexdigest() for _, data in files]
    names, is_changed = [name for name, _ in files], len(files) > 1
    # The notes on a change name both files in their text, so the names are part of its key.
    key = hashlib.sha256(ascii([names, hashes]).encode()).hexdigest() if is_changed else hashes[0]
    network = parse_cache.load(key) if cache else None
    if network is None:
        with collector_paused():
            network = _parse(files, key)
        if cache:
            parse_cache.store(network)
    elif not is_changed:
        network = _renamed(network, names[0])
    return replace(network, sha256=hashes[0]) if is_changed else network


def _renamed(network: Network, name: str) -> Network:
    """The cache holds the name under which these bytes were first read."""

    def renamed(problems: tuple[Problem, ...]) -> tuple[Problem, ...]:
        return tuple(replace(problem, file=name) for problem in problems)

    messages = {
        kind: renamed(getattr(network.quality, kind)) for kind in ("option_faults", "faults", "notes")
    }
    quality = replace(network.quality, **cast(dict[str, Any], messages))
    return replace(network, name=name, notes=renamed(network.notes), quality=quality)


def tidy_files(files: Sequence[tuple[str, bytes]]) -> "Tidied":
    """Check a model with its changes, given the name and content of each."""
    if len(files) == 1:
        from nshyd.inp.tidy import tidy_text

        name, data = files[0]
        return tidy_text(decode(data, name), name)
    from nshyd.inp.changes.applying import tidy_changed

    return tidy_changed(files)[0]


def _parse(files: Sequence[tuple[str, bytes]], sha256: str) -> Network:
    """The rows and the draft are freed as this returns, so the garbage collector never meets them."""
    from nshyd.inp.freezing import freeze
    from nshyd.inp.wntr.reader import pass_through_wntr

    tidied = tidy_files(files)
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

    with collector_paused():
        return to_network(model, gravity, with_map)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes many objects that all live to its end, and searching them for garbage is slow."""
    if not gc.isenabled():  # by the user, or by another thread, which will enable it again
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
