"""A network as the tidy pass builds it up: checked, numbered, in SI, and still tied to its rows."""

import math
from dataclasses import dataclass, field

from nshyd.inp.fields import Names
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.model import Options, Times
from nshyd.network.units import Units
from nshyd.text.report import Report

Point = tuple[float, float]


@dataclass(slots=True, eq=False, repr=False)
class Junction:
    """A node whose head is to be found."""

    elevation_m: float
    demands: list[tuple[float, int]]  # base flow and pattern
    emitter: float = 0.0


@dataclass(slots=True, eq=False, repr=False)
class Source:
    """A reservoir, or a tank if it has a diameter."""

    elevation_m: float
    head_pattern: int = NONE
    initial_level_m: float = 0.0
    min_level_m: float = 0.0
    max_level_m: float = 0.0
    diameter_m: float = 0.0
    volume_curve: int = NONE
    can_overflow: bool = False
    extra_volume_m3: float = 0.0  # as in `Quality`

    @property
    def is_tank(self) -> bool:
        return self.diameter_m > 0


@dataclass(slots=True, eq=False, repr=False)
class Link:
    """A row of `Links`."""

    kind: Kind
    start: int
    end: int
    length_m: float = 0.0
    diameter_m: float = 0.0
    roughness: float = 0.0
    minor_loss: float = 0.0
    status: Status = Status.OPEN
    setting: float = math.nan
    curve: int = NONE
    leak_area_m2: float = 0.0
    leak_expansion_m2_per_m: float = 0.0


@dataclass(slots=True, eq=False, repr=False)
class Pump:
    """A row of `Pumps`."""

    power_kw: float = 0.0
    speed_pattern: int = NONE
    efficiency_percent: float = 75.0
    efficiency_curve: int = NONE
    price_per_kwh: float = 0.0
    price_pattern: int = NONE


@dataclass(slots=True, eq=False, repr=False)
class Curve:
    """One of `Curves`."""

    id: str
    points: list[Point]


@dataclass(eq=False, repr=False)
class Draft:
    """Its nodes are numbered junctions first, then sources."""

    report: Report
    title: str
    units: Units
    options: Options
    times: Times
    junctions: list[Junction] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    pumps: dict[int, Pump] = field(default_factory=dict)  # by link
    patterns: list[list[float]] = field(default_factory=list)
    written_curves: list[list[Point]] = field(default_factory=list)  # in the file's units
    curves: list[Curve] = field(default_factory=list)  # in SI, once for each way that one is used
    curve_uses: dict[tuple[int, str], int] = field(default_factory=dict)
    coordinates: dict[int, Point] = field(default_factory=dict)
    vertices: dict[int, list[Point]] = field(default_factory=dict)  # by link
    node_tags: dict[str, str] = field(default_factory=dict)  # by ID
    link_tags: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.node_names = Names("node", self.report)
        self.link_names = Names("link", self.report)
        self.pattern_names = Names("pattern", self.report)
        self.curve_names = Names("curve", self.report)

    def forget_rows(self) -> None:
        """Free the rows of the nodes and links, which only messages need."""
        self.node_names.forget_rows()
        self.link_names.forget_rows()

    def is_junction(self, node: int) -> bool:
        return 0 <= node < len(self.junctions)

    def source(self, node: int) -> Source:
        return self.sources[node - len(self.junctions)]

    def elevation_m(self, node: int) -> float:
        return (self.junctions[node] if self.is_junction(node) else self.source(node)).elevation_m
