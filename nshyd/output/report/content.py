"""What a report says and shows. A study fills these in, and knows nothing of HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from numpy.typing import NDArray

from nshyd.output.classes import Classed
from nshyd.output.fields import Attributes, Fields
from nshyd.output.store.outline import Outline

Noun = Literal["node", "link"]
Tone = Literal["fail", "pass", "note"]
ABSENT = -2  # in place of a class: the element is not in this side's network


class Place(NamedTuple):
    """An element of the map, and what the map should show with it."""

    noun: Noun
    at: int  # in the outline
    layer: str = ""  # its title; none leaves the map as it is
    time_s: int | None = None
    name: str = ""  # in a finding, in place of its ID


class Finding(NamedTuple):
    tone: Tone
    text: str
    places: Sequence[Place] = ()  # the worst first; the page names the first few


class Layer(NamedTuple):
    """One way to colour the map. Codes are [element], after an axis for any sides and one for any times."""

    title: str
    nodes: Classed | None = None
    links: Classed | None = None
    spreads: bool = False  # each half of a link that has no class takes that of its node
    is_over_time: bool = False
    sides: tuple[str, ...] = ()  # the names of maps that stand side by side
    series: str = ""  # the title of the one that a click shows first


class Series(NamedTuple):
    """What a click on an element charts. `values` are [side, time, element]."""

    noun: Noun
    title: str
    unit: str
    values: NDArray
    sides: tuple[str, ...] = ()
    rules: Sequence[tuple[float, str]] = ()  # level lines, each with its label
    ruled: NDArray | None = None  # the elements that those apply to; None means all
    words: Sequence[str] = ()  # if the values are codes for these
    x: NDArray | None = None  # [point, element], in place of the times
    x_label: str = ""


class Trace(NamedTuple):
    """A band lies between `y` and `other`. A bar in the row `y` runs from `x` to `other`."""

    kind: Literal["line", "dashed", "dots", "band", "bars"]
    label: str
    colour: str
    x: NDArray
    y: NDArray
    other: NDArray | None = None


class Chart(NamedTuple):
    title: str
    unit: str  # of the values
    traces: Sequence[Trace]
    x_label: str = ""  # none means that x is the time
    rules: Sequence[tuple[float, str]] = ()
    rows: Sequence[str] = ()  # the names of rows of bars
    totals: Sequence[str] = ()  # a text for the end of each
    from_zero: bool = False
    place: Place | None = None  # a click on this element shows the chart too
    quantity: str = ""  # its title there, where it takes the place of any series with that title
    is_wide: bool = False
    flag: str = ""  # a few words on how it fails


class Table(NamedTuple):
    """Rows are the worst first, and the first column names them."""

    title: str
    fields: Fields
    places: Sequence[Place | None] = ()
    failing: NDArray | None = None  # which rows
    note: str = ""


class Picture(NamedTuple):
    title: str
    path: Path


class Section(NamedTuple):
    title: str
    items: Sequence[Table | Chart | Picture]
    note: str = ""
    are_small: bool = False  # many charts of one kind


@dataclass
class Page:
    kind: str  # such as "Fire-flow study"
    subject: str  # the model's file
    headline: Finding
    findings: list[Finding]
    facts: dict[str, str]  # what was run
    description: str = ""  # the model's own title
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on what the page lacks
    sections: list[Section] = field(default_factory=list)
    start_clock_s: int | None = None
    # The map, if there is one.
    outline: Outline | None = None
    attributes: Attributes = field(default_factory=lambda: Attributes({}, {}))
    layers: list[Layer] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    times: Sequence[int] = ()  # of the slider
    first_time_s: int | None = None  # where that starts
    map_notes: list[str] = field(default_factory=list)
