"""Titled pictures of one results folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes

from nshyd.output.plots.style import picture
from nshyd.output.store.saved import SavedResults
from nshyd.text.wording import file_title


@dataclass(frozen=True)
class Canvas:
    """Where the pictures of one results folder go."""

    saved: SavedResults
    folder: Path
    image_format: str

    @contextmanager
    def axes(self, name: str, title: str, width: float = 9, height: float = 5) -> Iterator[Axes]:
        summary = self.saved.summary
        network = file_title(summary["input"]["file"])
        flag = "" if summary.get("converged", True) else " (NOT CONVERGED)"
        with picture(self.folder / f"{name}.{self.image_format}", width, height) as figure:
            axes = figure.subplots()
            axes.set_title(f"{network}: {title}{flag}")
            yield axes
