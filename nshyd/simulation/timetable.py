"""What a scenario changes as time goes by: series of values, and spells of leaks and outages.

A series has a value for each pattern step, and starts again when it runs out, as a pattern does.
"""

import math
from enum import IntEnum

from nshyd.compiled.kernels import kernel, part
from nshyd.compiled.records import Fixed, Floats, Ints, Record
from nshyd.network.codes import Room
from nshyd.network.frozen import frozen
from nshyd.network.model import Table
from nshyd.simulation.controls import Commands, command_speed
from nshyd.simulation.journal import Cause
from nshyd.simulation.patterns import Demands, pattern_period, set_demand
from nshyd.solvers.state import Hydraulics


class Series(IntEnum):
    """What a series sets."""

    NONE = 0
    PATTERN = 1
    SPEED = 2
    DEMAND_FACTOR = 3
    DEMAND = 4


@frozen
class Entries(Table):
    """The meaning of a scenario's row of values. An edit sets one parameter, with an entry for each element.

    Edits that hold from the start come first. An entry of a series is at `column + period × stride`.
    """

    width: int  # of a row
    has_series: bool
    first_series: int  # an edit
    first_entry: Ints  # [edit], and one more
    series: Ints
    periods: Ints
    stride: Ints
    element: Ints  # [entry]
    column: Ints
    unit: Floats  # in SI
    least: Floats  # in that unit
    most: Floats


class Timetable(Record):
    """Its arrays belong to the caller and may hold many scenarios. The numbers say which is in hand."""

    entries: Entries
    values: Fixed[Floats]  # [scenario, column]. NaN throughout a series leaves the element alone
    spells: Fixed[Floats]  # [spell, column]; see `spells`
    has_series: bool
    row: int
    first_spell: int
    end_spell: int
    next_change: int  # the time at which a spell next begins or ends
    room_for_leaks: int  # the Room that would hold those that are now spare outflows


@kernel
def _row(timetable: Timetable) -> Floats:
    return part(timetable.values, timetable.row * timetable.entries.width, timetable.entries.width)


@kernel
def begin_series(timetable: Timetable, commands: Commands, demands: Demands) -> None:
    """Mark the pumps and junctions that follow a series."""
    entries, values = timetable.entries, _row(timetable)
    for edit in range(entries.first_series, len(entries.series)):
        for i in range(entries.first_entry[edit], entries.first_entry[edit + 1]):
            if entries.series[edit] != Series.PATTERN and not math.isnan(values[entries.column[i]]):
                marks = commands.is_scheduled if entries.series[edit] == Series.SPEED else demands.is_timed
                marks[entries.element[i]] = True


@kernel
def follow_series(
    timetable: Timetable, state: Hydraulics, commands: Commands, demands: Demands, time: int
) -> int:
    """Give each element its value for this time. Return any Room that the plan lacks."""
    entries, values, period = timetable.entries, _row(timetable), pattern_period(state.network.times, time)
    for edit in range(entries.first_series, len(entries.series)):
        series, first = entries.series[edit], period % entries.periods[edit] * entries.stride[edit]
        for i in range(entries.first_entry[edit], entries.first_entry[edit + 1]):
            element, value = entries.element[i], values[first + entries.column[i]] * entries.unit[i]
            if math.isnan(value):
                continue
            if series == Series.PATTERN:
                demands.factors[element + 1] = value
            elif series == Series.SPEED:
                command_speed(state, commands, element, value, Cause.PATTERN + 0)
            elif demands.is_timed[element] and series == Series.DEMAND_FACTOR:
                set_demand(demands, element, value * state.network.options.demand_multiplier, 0.0)
            elif demands.is_timed[element]:
                if lacks_outflow(state, element, value):
                    return Room.LINKS + 0
                set_demand(demands, element, 0.0, value)
    return Room.USUAL + 0


@kernel
def lacks_outflow(state: Hydraulics, junction: int, demand_m3s: float) -> bool:
    """A pressure-driven demand takes an outflow at its junction."""
    is_driven = state.network.options.pressure_driven
    return is_driven and demand_m3s > 0 and not state.outflows.laws.has_demand[junction]
