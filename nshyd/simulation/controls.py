"""Simple controls and pump speed patterns, and the changes that they and rules make to links."""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats, Ints, Record, Scratch
from nshyd.laws.tanks import volume_at
from nshyd.network.codes import NONE, Status, Trigger
from nshyd.simulation.journal import Cause, Log, append
from nshyd.simulation.patterns import factor_at
from nshyd.simulation.tanks import Tanks, seconds_to
from nshyd.solvers.state import HEAD_TOLERANCE, Hydraulics
from nshyd.solvers.subnets import judged_head

DAY = 86400
CAUSES = len(Cause)
_ROUND_OFF = 1e-8  # m³; a tank that starts at a control's level meets it


class Commands(Record):
    """What has been ordered of each link, and by whom, for the log of events."""

    volume: Floats  # [control]: its tank's, at the level named
    cause: Ints  # [link]: Cause + CAUSES × the control's or rule's number
    commanded: Ints  # the status that this cause gave
    logged_status: Ints  # as of the last step
    logged_setting: Floats
    return_status: Ints  # what a link that is out of service will come back with
    return_setting: Floats
    found_status: Ints  # [control]: its link, as the present instant found it
    found_setting: Floats
    found_cause: Ints
    found_commanded: Ints
    setting_before: Scratch[Floats]  # [checked switch]


def plan_commands(state: Hydraulics) -> Commands:
    """Begin with nothing commanded, and each link as the file has it."""
    unset = ("cause", "commanded", "return_status", "return_setting")
    by_control = ("volume", "found_status", "found_setting", "found_cause", "found_commanded")
    return Commands(
        **{name: np.zeros(len(state.network.controls.link)) for name in by_control},
        logged_status=state.status,
        logged_setting=state.setting,
        setting_before=np.zeros(state.switches.checked_end),
        **{name: np.zeros(len(state.status)) for name in unset},
    )


@kernel
def start_commands(state: Hydraulics, commands: Commands) -> None:
    """Turn each tank control's level into a volume."""
    network, controls = state.network, state.network.controls
    for c in range(len(controls.link)):
        source = controls.node[c] - network.junction_count
        if controls.trigger[c] >= Trigger.BELOW and source >= 0:
            commands.volume[c] = volume_at(
                network, source, controls.head_m[c] - network.elevation_m[controls.node[c]]
            )


@kernel
def is_same(first: float, second: float) -> bool:
    """Settings are equal, or both NaN, which stands for none."""
    return first == second or (math.isnan(first) and math.isnan(second))


@kernel
def command(
    state: Hydraulics, commands: Commands, link: int, status: int, setting: float, cause: int
) -> None:
    """Give a link a status and a setting, unless it is out of service."""
    if not state.is_out[link] and (status != state.status[link] or not is_same(setting, state.setting[link])):
        state.status[link], state.setting[link] = status, setting
        commands.cause[link], commands.commanded[link] = cause, status
        state.has_changed = True


@kernel
def command_speed(state: Hydraulics, commands: Commands, link: int, speed: float, cause: int) -> None:
    """A speed of zero closes the pump."""
    command(state, commands, link, (Status.OPEN if speed > 0 else Status.CLOSED) + 0, max(speed, 0.0), cause)


@kernel
def apply_speed_patterns(state: Hydraulics, commands: Commands, time: int) -> None:
    """Give each pump with a pattern the speed for this time."""
    pumps = state.network.pumps
    for pump in range(len(pumps.link)):
        if pumps.speed_pattern[pump] != NONE:
            speed = factor_at(state.network, pumps.speed_pattern[pump], time)
            command_speed(state, commands, pumps.link[pump], speed, Cause.PATTERN + 0)


@kernel
def _apply(state: Hydraulics, commands: Commands, c: int) -> None:
    controls = state.network.controls
    command(
        state, commands, controls.link[c], controls.status[c], controls.setting[c], Cause.CONTROL + CAUSES * c
    )


@kernel
def apply_controls(state: Hydraulics, commands: Commands, tanks: Tanks, time: int) -> None:
    """Apply the controls that can be judged before solving: those on times and on tank levels."""
    network, controls = state.network, state.network.controls
    clock_time = (time + network.times.start_clock_s) % DAY
    for c in range(len(controls.link)):
        trigger, source = controls.trigger[c], controls.node[c] - network.junction_count
        if trigger <= Trigger.CLOCK_TIME:
            holds = controls.time_s[c] == (time if trigger == Trigger.TIME else clock_time)
        elif source < 0:
            holds = False
        elif not network.sources.is_tank[source]:
            holds = True  # as in EPANET, where a reservoir's volume is always zero
        else:
            surplus = tanks.volume[source] - commands.volume[c]
            one_second = abs(tanks.last_inflow[source]) + _ROUND_OFF
            holds = (surplus if trigger == Trigger.BELOW else -surplus) <= one_second
        link = controls.link[c]
        # A link shut by a tank or by the heads is not latched shut by a control.
        is_moot = controls.status[c] == Status.CLOSED and state.status[link] <= Status.CLOSED
        if holds and not (is_moot and is_same(controls.setting[c], state.setting[link])):
            _apply(state, commands, c)


@kernel
def apply_pressure_controls(state: Hydraulics, commands: Commands) -> bool:
    """Apply the controls on junction pressures to a solution, and say whether any link changed."""
    controls, switches = state.network.controls, state.switches
    is_first = True
    for c in range(len(controls.link)):
        if controls.trigger[c] < Trigger.BELOW or controls.node[c] >= state.network.junction_count:
            continue
        surplus, link = judged_head(state, controls.node[c]) - controls.head_m[c], controls.link[c]
        holds = not (surplus if controls.trigger[c] == Trigger.BELOW else -surplus) > HEAD_TOLERANCE
        if not holds or state.is_out[link]:
            continue
        is_turned = math.isnan(controls.setting[c]) and (controls.status[c] == Status.CLOSED) != (
            state.status[link] == Status.CLOSED
        )
        if is_turned or not is_same(controls.setting[c], state.setting[link]):
            for s in range(switches.checked_end if is_first else 0):
                switches.before[s] = state.status[switches.link[s]]
                commands.setting_before[s] = state.setting[switches.link[s]]
            is_first = False
            _apply(state, commands, c)
    # A later control may have undone an earlier one.
    for s in range(0 if is_first else switches.checked_end):
        link = switches.link[s]
        if not is_same(state.setting[link], commands.setting_before[s]):
            return True
        if math.isnan(state.setting[link]) and (state.status[link] == Status.CLOSED) != (
            switches.before[s] == Status.CLOSED
        ):
            return True
        state.status[link] = switches.before[s]
    return False


@kernel
def note_controlled_links(state: Hydraulics, commands: Commands) -> None:
    """Remember them as they are before this instant's controls act."""
    for c in range(len(commands.found_status)):
        link = state.network.controls.link[c]
        commands.found_status[c], commands.found_setting[c] = state.status[link], state.setting[link]
        commands.found_cause[c], commands.found_commanded[c] = commands.cause[link], commands.commanded[link]


@kernel
def take_back_controls(state: Hydraulics, commands: Commands) -> bool:
    """Return the controlled links to what was noted, and say whether any had changed."""
    had_changed = False
    for c in range(len(commands.found_status)):
        link, status, setting = (
            state.network.controls.link[c],
            commands.found_status[c],
            commands.found_setting[c],
        )
        had_changed |= status != state.status[link] or not is_same(setting, state.setting[link])
        state.status[link], state.setting[link] = status, setting
        commands.cause[link], commands.commanded[link] = commands.found_cause[c], commands.found_commanded[c]
    state.has_changed |= had_changed
    return had_changed


@kernel
def seconds_to_control(state: Hydraulics, commands: Commands, tanks: Tanks, time: int, longest: int) -> int:
    """How long until a control next changes something, if that is sooner than `longest`."""
    network, controls = state.network, state.network.controls
    for c in range(len(controls.link)):
        link, trigger, source = (
            controls.link[c],
            controls.trigger[c],
            controls.node[c] - network.junction_count,
        )
        is_met = controls.status[c] == state.status[link] and is_same(
            controls.setting[c], state.setting[link]
        )
        if is_met or state.is_out[link]:
            continue
        seconds = 0
        if trigger == Trigger.TIME:
            seconds = controls.time_s[c] - time
        elif trigger == Trigger.CLOCK_TIME:
            seconds = (controls.time_s[c] - time - network.times.start_clock_s) % DAY
        elif (
            source >= 0
            and network.sources.is_tank[source]
            and (tanks.inflow[source] > 0) == (trigger == Trigger.ABOVE)
        ):
            seconds = seconds_to(tanks, source, commands.volume[c])
        if 0 < seconds < longest:
            longest = seconds
    return longest


@kernel
def log_events(state: Hydraulics, commands: Commands, events: Log, time: int, next_report: int) -> None:
    """Log each link that differs from the last step. Only switches can."""
    for s in range(state.switches.count):
        link = state.switches.link[s]
        status, setting, before = state.status[link], state.setting[link], commands.logged_status[link]
        is_set = not is_same(setting, commands.logged_setting[link])
        if is_set or status != before:
            is_commanded = is_set or status == commands.commanded[link] or before == Status.CLOSED
            cause = commands.cause[link] if is_commanded else Cause.HYDRAULICS + 0
            append(
                events,
                (
                    float(time),
                    float(link),
                    float(before),
                    float(status),
                    setting,
                    float(cause),
                    float(next_report),
                ),
            )
            commands.logged_status[link], commands.logged_setting[link] = status, setting
        commands.cause[link] = Cause.HYDRAULICS
