"""Titled pictures of one results folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
        with self.figure(name, title, width, height) as figure:
            yield figure.subplots()

    @contextmanager
    def figure(self, name: str, title: str, width: float, height: float) -> Iterator[Figure]:
        """For several panels."""
        with picture(self.folder / f"{name}.{self.image_format}", width, height) as figure:
            figure.suptitle(self._full(title), x=0.01, horizontalalignment="left", fontsize=11)
            yield figure

    def _full(self, title: str) -> str:
        summary = self.saved.summary
        flag = "" if summary.get("converged", True) else " (NOT CONVERGED)"
        return f"{file_title(summary['input']['file'])}: {title}{flag}"
