"""Times, counts and names as people read them."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

_MOST_NAMED = 8


def clock(time_s: int) -> str:
    """Time since the start as h:mm, with seconds where there are any."""
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def elapsed(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:,.2f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-4 else f"{seconds * 1e3:.3f} ms"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(ids: Sequence[str], most: int = _MOST_NAMED) -> str:
    return ", ".join(ids[:most]) + f" and {len(ids) - most:,} more" * (len(ids) > most)


def joined(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def file_title(file: str) -> str:
    """A file's name for a picture. Results may come from another system, and a name need not be Unicode."""
    return PureWindowsPath(file).name.encode(errors="replace").decode()  # it splits at either kind of slash


def short_names(files: Sequence[str]) -> list[str]:
    """Each file's stem, numbered where it would clash, so that it can be part of another file's name."""
    return distinct_names([Path(file_title(file)).stem for file in files])


def distinct_names(stems: Sequence[str]) -> list[str]:
    """Number those that would clash where letter case does not count."""
    names: dict[str, str] = {}
    for stem in stems:
        name, number = stem, 1
        while name.lower() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.lower()] = name
    return list(names.values())
