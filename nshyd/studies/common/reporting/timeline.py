"""The layers of a report's map that follow its slider, and the series behind them, for one run or two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import Status
from nshyd.network.units import Units
from nshyd.output import classes
from nshyd.output.classes import Classed
from nshyd.output.report.content import ABSENT, Layer, Noun, Series
from nshyd.results.quantities import STATUS_NAMES
from nshyd.studies.common.classes import CLOSED, pressure_classes, velocity_classes
from nshyd.studies.common.fields import unit_names
from nshyd.studies.common.reporting.history import History, analyses_of
from nshyd.studies.common.saved_run import KINDS
from nshyd.studies.common.service_limits import Limits

PRESSURE, VELOCITY, LEVEL = "Pressure", "Velocity", "Level"
_SLOPES = (0.5, 2, 5, 10)  # per 1,000 of length


def pressure_rules(limits: Limits, unit: str) -> list[tuple[float, str]]:
    return [(limit, f"limit, {limit:,.5g} {unit}") for limit in limits[:2]]


class Timeline:
    """Arrays are [side, time, element]. What one side lacks is left out for both."""

    def __init__(
        self, histories: Sequence[History], sides: tuple[str, ...], limits: Limits, units: Units
    ) -> None:
        self._histories, self._sides, self._limits = histories, sides, limits
        self._units, self._names = units, unit_names(units.labels)
        self.layers, self.series = list[Layer](), list[Series]()
        self._is_pipe, self._is_pump = (
            self._each(
                lambda own, kind=kind: own.of_links(np.isin(own.run.outline.link_kinds, KINDS[kind])) == 1
            )
            for kind in ("pipe", "pump")
        )
        statuses = self._table("status")
        self._is_shut: Any = False if statuses is None else statuses <= Status.CLOSED
        self._add_pressures()
        self._add_velocities()
        self._add_heads()
        self._add_flows()
        if statuses is not None:
            self._chart("link", "Status", "", statuses, words=STATUS_NAMES)
        self._add_quality()

    def _add_pressures(self) -> None:
        if (pressures := self._table("pressures")) is None:
            return
        unit, is_customer = self._names["pressure"], self._each(lambda own: own.is_customer)
        is_known = self._each(lambda own: own.is_junction & own.is_written["pressures"])
        pressures = np.where(is_known, pressures, np.nan)
        classed = pressure_classes(
            f"Pressure ({unit})", pressures, self._limits, is_customer, is_known & np.isnan(pressures)
        )
        closed = classes.unclassed("Status", (*pressures.shape[:2], self._is_pipe.shape[2]))
        self._draw(PRESSURE, classed, closed.marking(self._is_shut, CLOSED), spreads=True)
        rules = pressure_rules(self._limits, unit)
        self._chart("node", PRESSURE, unit, pressures, rules=rules, ruled=is_customer[-1, 0])

    def _add_velocities(self) -> None:
        if (velocities := self._table("velocities")) is None:
            return
        unit, limit = self._names["velocity"], self._limits.max_velocity
        of_pipes = np.where(self._is_pipe, velocities, np.nan)
        classed = velocity_classes(f"Velocity ({unit})", of_pipes, self._limits, self._is_shut)
        self._draw(VELOCITY, None, classed)
        rules, known = [(limit, f"limit, {limit:,.5g} {unit}")], np.where(self._is_pump, np.nan, velocities)
        self._chart("link", VELOCITY, unit, known, rules=rules, ruled=self._is_pipe[-1, 0])

    def _add_heads(self) -> None:
        if (heads := self._table("heads")) is None:
            return
        unit = self._names["head"]
        is_tank = self._each(lambda own: np.isin(np.arange(heads.shape[2]), own.tanks))
        self._chart(
            "node", LEVEL, unit, np.where(is_tank, heads - self._each(lambda own: own.bottoms), np.nan)
        )
        self._chart("node", "Head", unit, heads)
        drops = np.stack([own.drops() for own in self._histories])
        # A closed link has a drop in head, but no loss, so the two cannot be told apart without more.
        if (flows := self._table("flows")) is None or np.isnan(drops).all():
            return
        losses = np.where(flows == 0, 0, np.abs(drops) + 0 * flows)
        self._chart("link", "Head added", unit, np.where(self._is_pump, -np.sign(drops) * losses, np.nan))
        self._chart("link", "Head lost", unit, np.where(self._is_pipe | self._is_pump, np.nan, losses))
        if all("length_m" in own.run.outline.link_traits for own in self._histories):
            lengths = self._each(lambda own: own.of_links(own.run.outline.link_traits["length_m"]))
            losses = 1000 * losses / np.where(lengths > 0, lengths / self._units.length_m, np.nan)
            unit = self._names["slope"]
            edges: Sequence[float] = _SLOPES
        else:
            edges = classes.ratio_edges(np.where(self._is_pipe, losses, np.nan), 5)
        losses = np.where(self._is_pipe, losses, np.nan)
        classed = classes.graded(f"Head loss ({unit})", losses, edges, heaviest=2.4)
        self._draw("Head loss", None, classed.marking(self._is_shut, CLOSED))
        self._chart("link", "Head loss", unit, losses)

    def _add_flows(self) -> None:
        unit = self._names["flow"]
        if (demands := self._table("demands")) is not None:
            self._chart("node", "Demand", unit, demands)
        if (flows := self._table("flows")) is not None:
            sizes = np.abs(flows)
            classed = classes.graded(f"Flow ({unit})", sizes, classes.ratio_edges(sizes, 5), heaviest=2.6)
            self._draw("Flow", None, classed.marking(self._is_shut, CLOSED))
            self._chart("link", "Flow", unit, flows)

    def _add_quality(self) -> None:
        every = [analyses_of(own.run) for own in self._histories]
        for name, first in every[0].items():
            if any(name not in own or own[name]["unit"] != first["unit"] for own in every):
                continue
            title, unit, tables = first["title"], first["unit"], [own[name]["table"] for own in every]
            at_nodes, in_links = self._table(*tables), self._table(*(f"link_{table}" for table in tables))
            assert at_nodes is not None
            edges = classes.round_edges(at_nodes, 5)
            nodes = classes.graded(f"{title} ({unit})", at_nodes, edges)
            links = None if in_links is None else classes.graded(nodes.title, in_links, edges, heaviest=1.3)
            self._draw(title, nodes, links, spreads=True)
            self._chart("node", title, unit, at_nodes)
            if in_links is not None:
                self._chart("link", title, unit, in_links)

    def _table(self, *names: str) -> NDArray | None:
        """One name, or one for each side."""
        found = [own.at_times.get(names[side % len(names)]) for side, own in enumerate(self._histories)]
        return None if any(each is None for each in found) else np.stack(found)  # type: ignore[arg-type]

    def _each(self, value_of: Any) -> NDArray:
        return np.stack([value_of(own) for own in self._histories])[:, None]

    def _draw(self, title: str, nodes: Classed | None, links: Classed | None, spreads: bool = False) -> None:
        shape = next(filter(None, (nodes, links))).codes.shape[:2]

        def present(classed: Classed | None, is_there: NDArray) -> Classed | None:
            if is_there.all():
                return classed
            classed = classed or classes.unclassed("", (*shape, 1))
            return classed._replace(codes=np.where(is_there, classed.codes, ABSENT))

        nodes = present(nodes, self._each(lambda own: own.has_node))
        links = present(links, self._each(lambda own: own.has_link))
        self.layers.append(Layer(title, nodes, links, spreads, True, self._sides, title))

    def _chart(self, noun: Noun, title: str, unit: str, values: NDArray, **more: Any) -> None:
        if not np.isnan(values).all():
            self.series.append(Series(noun, title, unit, values, self._sides, **more))
