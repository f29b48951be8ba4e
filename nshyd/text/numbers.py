"""Numbers as people write them."""

import math


def as_number(word: str) -> float | None:
    """Return a word's value, if it is a finite number."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in word else None
