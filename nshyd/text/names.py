"""Lists of names, as people type them."""

from collections.abc import Container, Iterable


def split_names(values: Iterable[str], known: Container[str]) -> list[str]:
    """Split each value at its commas. An ID may itself hold a comma, so a whole value is tried first."""
    names: list[str] = []
    for value in values:
        names += [value] if value in known else [part.strip() for part in value.split(",")]
    return names
