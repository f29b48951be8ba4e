"""Contours of iterations and of the true residual over ε and δ."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nshyd.network.model import Network
from nshyd.output.plots import style
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.studies.sweep.screen import MISSED, UNCONVERGED, sweep_title
from nshyd.studies.sweep.study import Sweep

_LEAST_RESIDUAL_M = 1e-16  # a network without loops can have none at all


@warning_of_fonts
def draw_sweep(path: Path, network: Network, found: Sweep) -> list[str]:
    """Return notes for the user."""
    outcomes = found.partial
    with style.picture(path, 11, 5) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        # Runs that hit the limit would stretch the scale until the rest were all of one colour.
        iterations, is_failed = outcomes.iterations_per_step, outcomes.unconverged_steps > 0
        in_scale = iterations if is_failed.all() else iterations[~is_failed]
        _contours(left, found, iterations, _levels(in_scale), "Mean iterations for each step")
        powers = np.log10(np.maximum(outcomes.residual_m, _LEAST_RESIDUAL_M))
        _contours(right, found, powers, _levels(powers, integer=True), "log₁₀ of the worst true residual (m)")
        left.set_ylabel("log₁₀ δ (m)")
        handles, labels = left.get_legend_handles_labels()
        if handles:
            figure.legend(handles, labels, loc="outside lower center", ncols=2)
        verdict = ": every run reaches δ" * bool(outcomes.is_met.all())
        figure.suptitle(sweep_title(network, found) + verdict, x=0.01, horizontalalignment="left")
    return []


def _levels(values: NDArray, integer: bool = False) -> NDArray:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    return np.asarray(MaxNLocator(10, integer=integer).tick_values(low, high if high > low else low + 1))


def _contours(axes: Axes, found: Sweep, values: NDArray, levels: NDArray, label: str) -> None:
    extend = "max" if (values > levels[-1]).any() else "neither"
    grid = np.array(np.meshgrid(found.log_epsilons, found.log_tols, indexing="ij"))
    colours = style.SEQUENTIAL.reversed()
    filled = axes.contourf(*grid, np.ma.masked_invalid(values), levels, cmap=colours, extend=extend)
    axes.figure.colorbar(filled, ax=axes, label=label)
    is_failed = found.partial.unconverged_steps > 0
    marks = (
        (is_failed, "X", style.RED, UNCONVERGED),
        (~found.partial.is_met & ~is_failed, "o", style.BLACK, MISSED),
    )
    for where, marker, colour, meaning in marks:
        if where.any():
            x, y = grid[:, where]
            axes.scatter(x, y, 42, colour, marker=marker, edgecolors="white", clip_on=False, label=meaning)
    axes.set(xlabel="log₁₀ ε", xlim=found.log_epsilons[[0, -1]], ylim=found.log_tols[[0, -1]])
    axes.grid(False)
