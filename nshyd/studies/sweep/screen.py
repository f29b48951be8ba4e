"""The table that `nshyd sweep` prints."""

import numpy as np
from rich.console import Console
from rich.text import Text

from nshyd.network.model import Network
from nshyd.output.terminal.console import show, table
from nshyd.studies.sweep.study import Outcomes, Sweep
from nshyd.text.wording import file_title

UNCONVERGED = "a step ran out of iterations"
MISSED = "a step stopped with a true residual above δ"


def sweep_title(network: Network, found: Sweep) -> str:
    return f"{file_title(network.name)}, {found.solver}{' as published' * found.as_published}"


def show_sweep(screen: Console, network: Network, found: Sweep) -> None:
    title = f"{sweep_title(network, found)}: mean iterations for each step\nlog₁₀ ε down, log₁₀ δ across"
    made = table("", *(f"{power:g} " for power in found.log_tols), title=title)
    made.padding = (0, 0)
    for row, power in reversed(list(enumerate(found.log_epsilons))):
        made.add_row(f"{power:g}", *_cells(found.partial, row))
    made.add_row("ε = 0", *_cells(found.exact, slice(None)), style="bold")
    show(screen, made)
    screen.print()
    for mark, meaning, steps in (("!", UNCONVERGED, "unconverged_steps"), ("*", MISSED, "missed_steps")):
        if any(getattr(outcomes, steps).any() for outcomes in (found.partial, found.exact)):
            screen.print(f"{mark} {meaning}")
    if found.safe_log_epsilon is None:
        screen.print("No ε on the grid is known to do as well as ε = 0 at every δ.")
    else:
        screen.print(f"Up to log₁₀ ε = {found.safe_log_epsilon:g}, partial updates do as well as ε = 0.")


def _cells(outcomes: Outcomes, row: int | slice) -> list[Text]:
    marks = np.select([outcomes.unconverged_steps[row] > 0, outcomes.missed_steps[row] > 0], ["!", "*"], " ")
    # A space that does not break, since an ordinary one would be trimmed and the digits would not line up.
    return [
        Text(f"{mean:.{int(mean < 9.95)}f}{mark}".replace(" ", "\xa0"), "" if mark == " " else "red")
        for mean, mark in zip(outcomes.iterations_per_step[row], marks, strict=True)
    ]
