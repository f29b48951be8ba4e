"""Keep the user's text from being taken for something else, with a leading apostrophe."""

from collections.abc import Sequence

TIME, SCENARIO = "time_s", "scenario"
_KEYS = ((TIME,), (SCENARIO, TIME), (SCENARIO,))  # how a table with a column for each ID can begin
_RISKY = ("=", "+", "-", "@", "'")  # the apostrophe too, or the escape could not be undone


def escape_cell(text: str) -> str:
    """Stop a spreadsheet from running a CSV cell as a formula."""
    return f"'{text}" if text.startswith(_RISKY) else text


def escape_cells(texts: Sequence[str]) -> Sequence[str]:
    joined = "\n" + "\n".join(texts)  # most lists need nothing, and one search is much quicker
    return list(map(escape_cell, texts)) if any(f"\n{mark}" in joined for mark in _RISKY) else texts


def unescape_cell(cell: str) -> str:
    return cell.removeprefix("'")


def escape_header(columns: Sequence[str], is_csv: bool) -> list[str]:
    """Also keep the column of an element called time_s or scenario apart from the table's own."""
    names = list(map(escape_cell, columns) if is_csv else columns)
    for place in _mimics(columns):
        names[place] = f"'{columns[place]}"
    return names


def unescape_header(names: Sequence[str], is_csv: bool) -> list[str]:
    columns = list(names)
    for place in range(len(names)) if is_csv else _mimics(names):
        columns[place] = unescape_cell(names[place])
    return columns


def _mimics(columns: Sequence[str]) -> list[int]:
    """The places of the IDs that, but for apostrophes, repeat the name of a leading column."""
    keys = next((keys for keys in _KEYS if tuple(columns[: len(keys)]) == keys), ())
    rest = "".join(columns[len(keys) :])
    if not any(key in rest for key in keys):  # as is usual, and much quicker to find
        return []
    return [place for place in range(len(keys), len(columns)) if columns[place].lstrip("'") in keys]
