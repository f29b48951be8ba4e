"""What a command drew, read from the figures themselves as they are saved."""

import re
from dataclasses import dataclass
from pathlib import Path

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text


@dataclass
class Picture:
    figure: Figure
    texts: list  # the words and the box, in pixels, of each text that was put on the page

    @property
    def words(self):
        return [words for words, _ in self.texts]

    @property
    def counts(self):
        """The classes in a map's legend."""
        entries = (text.get_text() for text in self.figure.axes[0].get_legend().get_texts())
        found = (re.fullmatch(r"(.*) \(([\d,]+)\)", entry) for entry in entries)
        return {match[1]: int(match[2].replace(",", "")) for match in found if match}

    def off_the_page(self):
        page = self.figure.bbox.padded(0.5)
        return [
            words for words, box in self.texts if not (page.contains(*box.min) and page.contains(*box.max))
        ]

    def overwritten(self):
        boxes = [(words, box.padded(-1.5)) for words, box in self.texts]
        return [(a, b) for at, (a, one) in enumerate(boxes) for b, other in boxes[:at] if one.overlaps(other)]


def watch_pictures(monkeypatch):
    """Return a dictionary that gets each PNG from now on, by its stem."""
    pictures, seen, save, draw = {}, {}, Figure.savefig, Text.draw

    def drawing(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text() and isinstance(renderer, RendererAgg):
            seen[text] = text.get_text(), Text.get_window_extent(text, renderer)

    def saving(figure, file, **options):
        seen.clear()
        save(figure, file, **options)
        pictures[Path(file.name).stem] = Picture(figure, list(seen.values()))

    monkeypatch.setattr(Text, "draw", drawing)
    monkeypatch.setattr(Figure, "savefig", saving)
    return pictures
