"""Have WNTR read the tidied elements, and put the values that it reads in their place."""

import threading
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

from nshyd.inp.draft import Draft
from nshyd.inp.wntr.alone import LoneReader
from nshyd.inp.wntr.dialect import lines_of
from nshyd.inp.wntr.parts import Part, parts_of
from nshyd.inp.wntr.taking import take

_LOADING = threading.Lock()


def pass_through_wntr(draft: Draft) -> None:
    """Give a draft that has no errors the values that WNTR reads."""
    with _LOADING:
        reader = _lone_reader()
    for part in parts_of(draft):
        _pass_part(part, draft, reader)


def _pass_part(part: Part, draft: Draft, reader: LoneReader | None) -> None:
    lines = lines_of(part, draft)
    # A link needs only the names of its ends, and a row for each would take WNTR far longer.
    nodes = {name: SimpleNamespace(name=name) for name in map(str, part.neighbours)}
    if reader:
        try:
            take(reader.read(lines, nodes), part, draft)
            reader.check()
            return
        except MemoryError:
            raise
        except Exception:
            pass  # if the fault is not one of running alone, it comes again below

    from nshyd.inp.wntr.imported import read_with_whole_wntr

    take(read_with_whole_wntr(lines, nodes, draft.report.file), part, draft)


@cache
def _lone_reader() -> LoneReader | None:
    with suppress(Exception):  # another release of WNTR may need more in order to load
        return LoneReader()
    return None
