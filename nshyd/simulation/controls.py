"""Simple controls and pump speed patterns, and the changes that they and rules make to links."""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch
from nshyd.laws.tanks import volume_at
from nshyd.network.codes import NONE, Status, Trigger
from nshyd.simulation.journal import Cause, Log, append
from nshyd.simulation.tanks import Tanks, seconds_to
from nshyd.solvers.state import HEAD_TOLERANCE, ON_JUMP, Hydraulics
from nshyd.solvers.subnets import judged_head

DAY = 86400
_NO_MORE = 2**31 - 1
CAUSES = len(Cause)
_ROUND_OFF = 1e-8  # m³; a tank that starts at a control's level meets it


class Commands(Record):
    """What has been ordered of each link, and by whom, for the log of events."""

    timed: Fixed[Ints]  # the controls, by what sets them off; these two in order of time
    daily: Fixed[Ints]
    on_level: Fixed[Ints]
    on_pressure: Fixed[Ints]
    controlled: Fixed[Ints]  # links
    head_m: Floats  # [control]: the file's, unless a scenario has changed it
    volume: Floats  # its tank's, at that head
    is_scheduled: Flags  # [link]: a pump that takes its speeds from a timetable, and from nothing else
    cause: Ints  # [link]: Cause + CAUSES × the control's or rule's number
    commanded: Ints  # the status that this cause gave
    logged_status: Ints  # as of the last step
    logged_setting: Floats
    is_kept_out: Flags  # by a caller, whatever outage ends
    return_status: Ints  # what a link that is out of service will come back with
    return_setting: Floats
    found_status: Ints  # [controlled link]: as the present instant found it
    found_setting: Floats
    found_cause: Ints
    found_commanded: Ints
    setting_before: Scratch[Floats]  # [checked switch]


def plan_commands(state: Hydraulics) -> Commands:
    """Begin with nothing commanded, and each link as the file has it."""
    unset = ("cause", "commanded", "return_status", "return_setting", "is_scheduled", "is_kept_out")
    found = ("found_status", "found_setting", "found_cause", "found_commanded")
    controls, rules = state.network.controls, state.network.rules
    by_time = np.argsort(controls.time_s, kind="stable")
    instant = rules.actions.link[rules.is_instant[rules.actions.rule]]
    controlled = np.array(sorted({*controls.link.tolist(), *instant.tolist()}), int)  # union1d loads numpy.ma
    is_on_node, is_on_junction = (
        controls.trigger >= Trigger.BELOW,
        controls.node < state.network.junction_count,
    )
    return Commands(
        timed=by_time[controls.trigger[by_time] == Trigger.TIME],
        daily=by_time[controls.trigger[by_time] == Trigger.CLOCK_TIME],
        on_level=np.flatnonzero(is_on_node & ~is_on_junction),
        on_pressure=np.flatnonzero(is_on_node & is_on_junction),
        controlled=controlled,
        head_m=controls.head_m,
        volume=np.zeros(len(controls.link)),
        **{name: np.zeros(len(controlled)) for name in found},
        logged_status=state.status,
        logged_setting=state.setting,
        setting_before=np.zeros(state.switches.checked_end),
        **{name: np.zeros(len(state.status)) for name in unset},
    )


@kernel
def start_commands(state: Hydraulics, commands: Commands) -> None:
    for i in range(len(commands.on_level)):
        c = commands.on_level[i]
        set_trigger(state, commands, c, commands.head_m[c])


@kernel
def set_trigger(state: Hydraulics, commands: Commands, c: int, head_m: float) -> None:
    """Set the head at which a control acts. At a tank, turn that into a volume."""
    network, node = state.network, state.network.controls.node[c]
    commands.head_m[c] = head_m
    if node >= network.junction_count:
        commands.volume[c] = volume_at(
            network, node - network.junction_count, head_m - network.elevation_m[node]
        )


@kernel
def is_same(first: float, second: float) -> bool:
    """Settings are equal, or both NaN, which stands for none."""
    return first == second or (math.isnan(first) and math.isnan(second))


@kernel
def ignores_orders(state: Hydraulics, commands: Commands, link: int) -> bool:
    """Those of controls and rules."""
    return state.is_out[link] or commands.is_scheduled[link]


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
def apply_speed_patterns(state: Hydraulics, commands: Commands, factors: Floats) -> None:
    """Give each pump with a pattern its present speed."""
    pumps = state.network.pumps
    for pump in range(len(pumps.link)):
        if pumps.speed_pattern[pump] != NONE and not commands.is_scheduled[pumps.link[pump]]:
            speed = factors[pumps.speed_pattern[pump] + 1]
            command_speed(state, commands, pumps.link[pump], speed, Cause.PATTERN + 0)


@kernel
def _apply(state: Hydraulics, commands: Commands, c: int) -> None:
    controls = state.network.controls
    command(
        state, commands, controls.link[c], controls.status[c], controls.setting[c], Cause.CONTROL + CAUSES * c
    )


@kernel
def _first_from(state: Hydraulics, in_order: Ints, time: int) -> int:
    """The place of the first of these controls that is set for this time or later."""
    first, end = 0, len(in_order)
    while first < end:
        middle = (first + end) >> 1
        if state.network.controls.time_s[in_order[middle]] < time:
            first = middle + 1
        else:
            end = middle
    return first


@kernel
def _due_at(state: Hydraulics, in_order: Ints, place: int, time: int) -> int:
    is_due = place < len(in_order) and state.network.controls.time_s[in_order[place]] == time
    return in_order[place] if is_due else _NO_MORE


@kernel
def apply_controls(state: Hydraulics, commands: Commands, tanks: Tanks, time: int) -> None:
    """Apply, in the file's order, the controls that are judged before solving: on times and tank levels."""
    controls, clock_time = state.network.controls, (time + state.network.times.start_clock_s) % DAY
    i, j, k = _first_from(state, commands.timed, time), _first_from(state, commands.daily, clock_time), 0
    while True:
        timed, daily = _due_at(state, commands.timed, i, time), _due_at(state, commands.daily, j, clock_time)
        on_level = commands.on_level[k] if k < len(commands.on_level) else _NO_MORE
        c = min(timed, daily, on_level)
        if c == _NO_MORE:
            return
        i, j, k = i + (c == timed), j + (c == daily), k + (c == on_level)
        if c != on_level or _is_at_level(state, commands, tanks, c):
            link = controls.link[c]
            # A link shut by a tank or by the heads is not latched shut by a control.
            is_moot = controls.status[c] == Status.CLOSED and is_shut(state, link)
            is_moot = is_moot and is_same(controls.setting[c], state.setting[link])
            if not (is_moot or ignores_orders(state, commands, link)):
                _apply(state, commands, c)


@kernel
def is_shut(state: Hydraulics, link: int) -> bool:
    """As controls and rules see it. A GPV that waits for the head to open it is open, as in EPANET."""
    is_waiting = state.status[link] == Status.TEMPORARILY_CLOSED and state.side[link] == ON_JUMP
    return state.status[link] <= Status.CLOSED and not is_waiting


@kernel
def _is_at_level(state: Hydraulics, commands: Commands, tanks: Tanks, c: int) -> bool:
    network = state.network
    source = network.controls.node[c] - network.junction_count
    if not network.sources.is_tank[source]:
        return True  # as in EPANET, where a reservoir's volume is always zero
    surplus, one_second = tanks.volume[source] - commands.volume[c], abs(tanks.last_inflow[source])
    return (surplus if network.controls.trigger[c] == Trigger.BELOW else -surplus) <= one_second + _ROUND_OFF


@kernel
def apply_pressure_controls(state: Hydraulics, commands: Commands) -> bool:
    """Apply the controls on junction pressures to a solution, and say whether any link changed."""
    controls, switches = state.network.controls, state.switches
    is_first = True
    for i in range(len(commands.on_pressure)):
        c = commands.on_pressure[i]
        surplus, link = judged_head(state, controls.node[c]) - commands.head_m[c], controls.link[c]
        holds = not (surplus if controls.trigger[c] == Trigger.BELOW else -surplus) > HEAD_TOLERANCE
        if not holds or ignores_orders(state, commands, link):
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
        link = commands.controlled[c]
        commands.found_status[c], commands.found_setting[c] = state.status[link], state.setting[link]
        commands.found_cause[c], commands.found_commanded[c] = commands.cause[link], commands.commanded[link]


@kernel
def take_back_controls(state: Hydraulics, commands: Commands) -> bool:
    """Return the controlled links to what was noted, and say whether any had changed."""
    had_changed = False
    for c in range(len(commands.found_status)):
        link, status, setting = (
            commands.controlled[c],
            commands.found_status[c],
            commands.found_setting[c],
        )
        had_changed |= status != state.status[link] or not is_same(setting, state.setting[link])
        state.status[link], state.setting[link] = status, setting
        commands.cause[link], commands.commanded[link] = commands.found_cause[c], commands.found_commanded[c]
    state.has_changed |= had_changed
    return had_changed


@kernel
def would_change(state: Hydraulics, commands: Commands, c: int) -> bool:
    controls, link = state.network.controls, state.network.controls.link[c]
    is_met = controls.status[c] == state.status[link] and is_same(controls.setting[c], state.setting[link])
    return not (is_met or ignores_orders(state, commands, link))


@kernel
def seconds_to_timed(state: Hydraulics, commands: Commands, time: int, longest: int) -> int:
    """How long until a control on time next changes something, if that is sooner than `longest`."""
    time_s, clock_time = state.network.controls.time_s, (time + state.network.times.start_clock_s) % DAY
    for i in range(_first_from(state, commands.timed, time + 1), len(commands.timed)):
        c = commands.timed[i]
        if time_s[c] - time >= longest or would_change(state, commands, c):
            longest = min(time_s[c] - time, longest)
            break
    first = _first_from(state, commands.daily, clock_time + 1)
    for i in range(first, first + len(commands.daily)):
        c = commands.daily[i % len(commands.daily)]
        seconds = (time_s[c] - clock_time) % DAY
        if seconds == 0 or seconds >= longest:
            break
        if would_change(state, commands, c):
            return seconds
    return longest


@kernel
def seconds_to_level(state: Hydraulics, commands: Commands, tanks: Tanks, longest: int) -> int:
    """The same for controls on tank levels, at the present inflows."""
    network, controls = state.network, state.network.controls
    for i in range(len(commands.on_level)):
        c = commands.on_level[i]
        source = controls.node[c] - network.junction_count
        is_nearing = (tanks.inflow[source] > 0) == (controls.trigger[c] == Trigger.ABOVE)
        if network.sources.is_tank[source] and is_nearing and would_change(state, commands, c):
            seconds = seconds_to(tanks, source, commands.volume[c])
            longest = seconds if 0 < seconds < longest else longest
    return longest


@kernel
def log_events(state: Hydraulics, commands: Commands, events: Log, time: int, next_report: int) -> None:
    """Log each link that differs from the last step. Only switches can."""
    for s in range(state.switches.count):
        link = state.switches.link[s]
        if link >= state.fittings.link_count:
            continue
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
