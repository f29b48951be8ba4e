"""Guess what a misspelt name was meant to be."""

from collections.abc import Collection, Iterable

_MAX_COMPARED = 50_000  # difflib takes microseconds a name, and a network may have millions
_MAX_LENGTH = 100


def did_you_mean(word: str, names: Collection[str]) -> str:
    """Return "did you mean J-12?", or an empty string if no name is close."""
    if len(word) > _MAX_LENGTH:
        return ""
    plain = _plain(word)
    close = [name for name in names if _plain(name) == plain] if plain else []
    if not close and len(names) <= _MAX_COMPARED:
        import difflib  # only input with a mistake needs it

        spelt = {name.casefold(): name for name in names}
        close = [spelt[name] for name in difflib.get_close_matches(word.casefold(), spelt, n=1, cutoff=0.7)]
    return f"did you mean {close[0]}?" if close else ""


def one_of(names: Iterable[str]) -> str:
    """Return "A, B or C"."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
