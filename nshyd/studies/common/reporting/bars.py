"""A report's chart of a few named amounts."""

from collections.abc import Mapping, Sequence

import numpy as np

from nshyd.output import classes
from nshyd.output.report.content import Chart, Trace


def bar_chart(
    title: str, unit: str, quantity: str, values: Mapping[str, float], totals: Sequence[str]
) -> Chart:
    sizes = np.array(list(values.values()), float)
    bars = Trace("bars", "", classes.PASSING[2], np.zeros(len(sizes)), np.arange(len(sizes)), sizes)
    return Chart(title, unit, [bars], quantity + f" ({unit})" * bool(unit), rows=list(values), totals=totals)
