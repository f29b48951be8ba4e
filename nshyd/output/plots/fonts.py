"""Find installed fonts for text in other scripts, and tell the user of text that none can write."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import ParamSpec

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from nshyd.output.plots.fitting import shortened
from nshyd.text.wording import listed

_Arguments = ParamSpec("_Arguments")
_MOST_NAMED = 3
_unwritten: ContextVar[list[str]] = ContextVar("unwritten")


def lend_fonts(texts: Iterable[Text]) -> list[str]:
    """Add a font to each text whose own lacks characters. Return the words that still lack some."""
    lacking = {text: missing for text in texts if (missing := _missing(text))}
    if not lacking:
        return []
    families, left = _fallbacks(frozenset().union(*lacking.values()))
    for text in lacking:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    words = (word.strip(",:()") for text in lacking for word in text.get_text().split())
    return [word for word in words if not left.isdisjoint(word)]


def note_unwritten(words: Sequence[str]) -> None:
    _unwritten.get([]).extend(words)


def warning_of_fonts(draw: Callable[_Arguments, list[str]]) -> Callable[_Arguments, list[str]]:
    """Add one warning to the notes that `draw` returns, however many of its pictures lack a font."""

    @wraps(draw)
    def drawn(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> list[str]:
        words: list[str] = []
        token = _unwritten.set(words)
        try:
            notes = draw(*arguments, **keywords)
        finally:
            _unwritten.reset(token)
        if not words:
            return notes
        named = listed([shortened(word) for word in dict.fromkeys(words)], _MOST_NAMED)
        return [
            *notes,
            f"Warning: no installed font can write {named}, so the pictures show boxes there. Install a font "
            "for that script, such as Noto Sans, or draw them with --image-format svg, which leaves the text "
            "to the viewer's fonts.",
        ]

    return drawn


def _missing(text: Text) -> frozenset[str]:
    if text.get_text().isascii() or not text.get_visible():
        return frozenset()
    font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    # Line ends, joiners and marks of direction need no shape.
    seen = (each for each in text.get_text() if unicodedata.category(each) not in ("Cc", "Cf"))
    return frozenset(each for each in seen if not font.get_char_index(ord(each)))


@cache
def _fallbacks(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return few families that have these characters, and the characters that none has."""
    # Matplotlib's own list is not renewed when a font is installed.
    paths = sorted(font_manager.findSystemFonts(), key=_plainest_first)
    held, families = {path: _held(path, characters) for path in paths}, []
    while any(some & characters for some in held.values()):
        best = max(held, key=lambda path: len(held[path] & characters))
        font_manager.fontManager.addfont(best)
        families.append(FT2Font(best).family_name)
        characters -= held[best]
    return families, characters


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return any(word in name for word in ("bold", "italic", "oblique")), "sans" not in name, path


def _held(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
        font_manager.ttfFontProperty(font)  # refuses fonts of bitmaps
    except (OSError, RuntimeError, ValueError):
        return frozenset()
    if "lastresort" in font.family_name.lower().replace(" ", ""):  # which has a box for everything
        return frozenset()
    return frozenset(each for each in characters if font.get_char_index(ord(each)))
