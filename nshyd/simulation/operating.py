"""What an operator can do to a link. Each kernel returns SAME, CHANGED, or the `Room` that the plan lacks."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import Kind, Room, Status
from nshyd.simulation.controls import Commands, command, is_same
from nshyd.simulation.journal import Cause
from nshyd.solvers.state import Hydraulics, is_in_graph
from nshyd.solvers.switching import add_switch

SAME, CHANGED = 0, -1


@kernel
def in_service(state: Hydraulics, commands: Commands, link: int) -> tuple[int, float]:
    """The status and setting that a link has, or will come back with."""
    if state.is_out[link]:
        return commands.return_status[link], commands.return_setting[link]
    return state.status[link], state.setting[link]


@kernel
def operate(state: Hydraulics, commands: Commands, link: int, status: int, setting: float) -> int:
    """Give a link a status and a setting; if it is out of service, for its return."""
    old_status, old_setting = in_service(state, commands, link)
    if status == old_status and is_same(setting, old_setting):
        return SAME
    if not (is_in_graph(state, link) and add_switch(state, link)):
        return Room.LINKS + 0
    if state.is_out[link]:
        commands.return_status[link], commands.return_setting[link] = status, setting
        return SAME
    command(state, commands, link, status, setting, Cause.OPERATOR + 0)
    return CHANGED


@kernel
def take_out(state: Hydraulics, commands: Commands, link: int) -> int:
    """Shut a link, and keep its status and setting aside."""
    if state.is_out[link]:
        return SAME
    if is_in_graph(state, link) and not add_switch(state, link):
        return Room.LINKS + 0
    commands.return_status[link], commands.return_setting[link] = state.status[link], state.setting[link]
    is_pump = state.network.links.kind[link] == Kind.PUMP
    operate(state, commands, link, Status.CLOSED + 0, 0.0 if is_pump else math.nan)
    state.is_out[link] = True
    return CHANGED


@kernel
def bring_back(state: Hydraulics, commands: Commands, link: int) -> int:
    if not state.is_out[link]:
        return SAME
    state.is_out[link] = False
    operate(state, commands, link, commands.return_status[link], commands.return_setting[link])
    return CHANGED
