"""`nshyd.calibrate`, and what it returns."""

import numbers
import os
import warnings
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from nshyd.errors import InputError, Problem
from nshyd.inp.changes.calibrated import ModelFile
from nshyd.network.arguments import one_or_many
from nshyd.network.model import Network
from nshyd.output.store.summary import heading
from nshyd.profiles.groups import read_groups
from nshyd.profiles.observations.reading import read_observations
from nshyd.scenarios.scenarios import Scenarios
from nshyd.studies.calibrate.request import Request
from nshyd.studies.calibrate.study import Study
from nshyd.studies.calibrate.tables import findings
from nshyd.studies.common.frames import amount, checked_method


class Calibration:
    """What `nshyd.calibrate` has found. The tables are those of the command, in the file's units.

    Attributes
    ----------
    fit, readings : DataFrame or None
        The errors of each logger, and each reading beside the model's values. None without observations.
    parameters : DataFrame or None
        Each group's factor and standard error. None without a fit.
    suggestions : DataFrame or None
        The best places for more loggers, if any were asked for.
    summary : dict
        As `summary.json`. Its `warnings` say what the data cannot tell.
    scenario : Scenarios
        The factors, as one scenario for `Simulator.run` or `Simulator.start`.
    """

    def __init__(self, study: Study) -> None:
        from pandas import DataFrame

        tables, summary = findings(study)
        frames: dict[str, DataFrame] = {name: DataFrame(columns) for name, columns in tables.items()}
        self.fit, self.readings = frames.get("fit"), frames.get("readings")
        self.parameters, self.suggestions = frames.get("parameters"), frames.get("suggestions")
        self.summary = heading("calibrate", study.network) | summary
        self._network, self._factors = study.network, study.model.of_elements(study.factors)
        self.scenario = Scenarios(
            roughness_factors=self._factors[0][None], demand_factors=self._factors[1][None]
        )

    def save_inp(self, path: str | os.PathLike[str]) -> None:
        """Write the network's own file again, with the fitted numbers in place of its own.

        Parameters
        ----------
        path : path
            Any file there is replaced, unless it is one that the network was read from.

        Raises
        ------
        InputError
            If the network came from WNTR, or its file has changed since it was read.
        """
        model = ModelFile.of(self._network)
        if os.path.exists(path) and any(os.path.samefile(path, name) for name in model.names):
            raise InputError(
                Problem("is an input, which is never replaced", os.fspath(path), fix="choose another name")
            )
        content = model.scaled(self._network, *self._factors)
        for note in model.notes:
            warnings.warn(str(note), stacklevel=2)
        Path(path).write_bytes(content)

    def __repr__(self) -> str:
        counts = self.summary["counts"]
        return (
            f"<Calibration of {self._network.name!r}: {counts['loggers']} loggers, {counts['groups']} groups>"
        )


def calibrate(
    network: Network,
    observed: Any = None,
    *,
    fit: str | Iterable[str] = (),
    groups: Any = "all",
    roughness_bounds: tuple[float, float] | None = None,
    demand_bounds: tuple[float, float] | None = None,
    hold_out: str | Iterable[str] = (),
    hold_out_from: float | str | datetime | None = None,
    start: str | datetime | None = None,
    tolerance: float | None = None,
    flow_tolerance: float | None = None,
    suggest: int = 0,
    progress: Callable[[float], None] | None = None,
    **solving: Any,
) -> Calibration:
    """Compare a network with its loggers, and fit it to them, as `nshyd calibrate` does.

    Parameters
    ----------
    network : Network
    observed : path, DataFrame or list of those
        A time column or index, and a column for each logger: "pressure:ID", "head:ID", "level:ID" or
        "flow:ID". Long tables and EPANET's calibration files open too. Only `suggest` can do without.
    fit : {"roughness", "demand"} or list of those, optional
        By default nothing is fitted.
    groups : str, path, DataFrame or dict
        "all", "diameter", "roughness", "tag" or "pattern"; a pair such as "diameter,pattern"; or each
        element's group, as a mapping or as a table with the columns `element` and `group`.
    roughness_bounds, demand_bounds : (float, float), optional
        The least and the greatest factor.
    hold_out : list of str, optional
        Loggers that only check the fit. If nothing is held out, each logger is checked against the others.
    hold_out_from : float, str or datetime, optional
        The time from which readings only check the fit: seconds since the start, "18:00" or a timestamp.
    start : str or datetime, optional
        The timestamp of the model's time zero. By default, its last start clock time up to the first reading.
    tolerance, flow_tolerance : float, optional
        Within which a reading counts as matched: by default 0.5 m of pressure, and 5 percent of a flow.
    suggest : int, optional
        Rank so many places for more pressure loggers.
    progress : callable, optional
        Called during a fit with the share done, from 0 to 1.
    **solving : optional
        The keywords of `Simulator`, other than `tank_method`.

    Returns
    -------
    Calibration

    Raises
    ------
    InputError
        If an argument or a row of a table cannot be used.
    """
    method = checked_method(network, "calibrate", solving)
    if method.tank_method != "epanet":
        raise InputError("calibrate follows EPANET's tank steps, so it takes no other tank_method")
    if not isinstance(suggest, numbers.Integral) or suggest < 0:
        raise InputError(f"suggest must be a whole number of loggers, not {suggest!r}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of the share done, not {progress!r}")
    request = Request(
        fit=tuple(dict.fromkeys(_names(fit, "fit", ","))),
        roughness_bounds=roughness_bounds,
        demand_bounds=demand_bounds,
        hold_out=_names(hold_out, "hold_out"),
        hold_out_from=hold_out_from,
        start=start,
        tolerance=amount(tolerance, "tolerance", may_be_zero=False),
        flow_tolerance=amount(flow_tolerance, "flow_tolerance", may_be_zero=False),
        suggest=int(suggest),
    )
    request.check(observed is not None, lambda name: name)
    observations = None if observed is None else read_observations(network, observed, start)
    grouped = read_groups(network, request.parameters, groups)
    for note in (*(observations.notes if observations else ()), *grouped.notes):
        warnings.warn(str(note), stacklevel=2)
    study = Study(network, observations, grouped.groups, request, method, progress or (lambda done: None))
    for doubt in study.warnings:
        warnings.warn(doubt.message, stacklevel=2)
    return Calibration(study)


def _names(given: Any, argument: str, separator: str | None = None) -> tuple[str, ...]:
    names = () if given is None else one_or_many(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} takes a name or a list of names, not {given!r}")
    return tuple(part.strip() for name in names for part in (name.split(separator) if separator else [name]))
