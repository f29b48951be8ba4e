"""The dense top of a factor, as panels of columns that share their rows.

It is reached through a callback, so it is compiled only for networks that need it.
"""

from nshyd.compiled.callbacks import Callee
from nshyd.compiled.kernels import entry, inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load, store, total
from nshyd.compiled.records import Fixed, Ints, Scratch, Values
from nshyd.linalg.factor import FACTORISE, Factor, inverse_pivot

WIDEST = 48  # columns in a panel
TILE = 4  # columns updated at once; with a pack of rows, that fills the vector registers
_ZEROS_ALLOWED = 0.15  # as a share of a panel's entries; wider panels are worth some wasted arithmetic


class PanelFactor(Factor):
    """A panel is a rectangle in `lower`, stored by columns, which ends up holding L below its diagonal.

    Its rows are its own columns, then those below, then `size` up to a whole number of packs.
    """

    pivot: Scratch[Values]  # [unknown]: D
    first_column: Fixed[Ints]  # [panel], and one more
    first_row: Fixed[Ints]
    first_value: Fixed[Ints]
    height: Fixed[Ints]  # without the padding
    panel_row: Fixed[Ints]
    first_source: Fixed[Ints]  # [panel]: where the earlier panels that update it start in `source`
    source: Fixed[Ints]
    source_first: Fixed[Ints]  # the rows of the source that are this panel's columns
    source_end: Fixed[Ints]
    offset: Scratch[Ints]  # [unknown]: its row in the panel in hand
    target_row: Scratch[Ints]  # [row of the source in hand]: the same
    scaled: Values  # TILE rows of L·D
    work: Scratch[Values]


class Supernodal(Callee):
    def __call__(self, factor: PanelFactor, task: int) -> None:
        (factorise_panels if task == FACTORISE else solve_panels)(factor)


@entry
def group_columns(parent: Ints, count: Ints, first: int, first_column: Ints) -> int:
    """Split the columns from `first` on into panels, and return how many."""
    panels = width = entries = 0
    for j in range(first, len(parent)):
        width, entries = width + 1, entries + count[j]
        stored = width * count[j] + width * (width - 1) // 2
        if j == first or parent[j - 1] != j or width > WIDEST or entries < (1 - _ZEROS_ALLOWED) * stored:
            first_column[panels] = j
            panels, width, entries = panels + 1, 1, count[j]
    first_column[panels] = len(parent)
    return panels


@inlined
def _shape(factor: PanelFactor, panel: int) -> tuple[int, int, int]:
    """Return the first column, the width, and the padded height."""
    first = factor.first_column[panel]
    return (
        first,
        factor.first_column[panel + 1] - first,
        factor.first_row[panel + 1] - factor.first_row[panel],
    )


@entry
def factorise_panels(factor: PanelFactor) -> None:
    """LDLᵀ, a panel at a time: subtract the earlier panels that touch it, then factorise it densely."""
    for panel in range(len(factor.height)):
        _, width, _ = _shape(factor, panel)
        for i in range(factor.height[panel]):
            factor.offset[factor.panel_row[factor.first_row[panel] + i]] = i
        for u in range(factor.first_source[panel], factor.first_source[panel + 1]):
            source, end = factor.source[u], factor.source_end[u]
            _, depth, _ = _shape(factor, source)
            _match_rows(factor, source, factor.source_first[u])
            for top in range(factor.source_first[u], end, TILE):
                _update(factor, panel, source, depth, top, min(TILE, end - top))
        _match_rows(factor, panel, 0)
        for top in range(0, width, TILE):
            _update(factor, panel, panel, top, top, min(TILE, width - top))
            for c in range(top, min(top + TILE, width)):
                _finish_column(factor, panel, top, c)


@kernel
def _match_rows(factor: PanelFactor, source: int, first: int) -> None:
    for i in range(first, factor.height[source]):
        factor.target_row[i] = factor.offset[factor.panel_row[factor.first_row[source] + i]]


@kernel
def _update(factor: PanelFactor, panel: int, source: int, depth: int, top: int, columns: int) -> None:
    """Subtract L·D·Lᵀ, over the source's first `depth` columns, from those that its rows from `top` name."""
    values, scaled, work, target = factor.lower, factor.scaled, factor.work, factor.target_row
    first, _, step = _shape(factor, source)
    _, _, target_step = _shape(factor, panel)
    start, height = factor.first_value[source], factor.height[source]
    for k in range(depth):
        store(scaled, TILE * k, load(values, start + k * step + top) * factor.pivot[first + k])
    for i in range(top, height if depth else top, WIDTH):
        a = b = c = d = 0.0
        for k in range(depth):
            rows = load(values, start + k * step + i)
            a += rows * scaled[TILE * k]
            b += rows * scaled[TILE * k + 1]
            c += rows * scaled[TILE * k + 2]
            d += rows * scaled[TILE * k + 3]
        store(work, 0, a)
        store(work, WIDTH, b)
        store(work, 2 * WIDTH, c)
        store(work, 3 * WIDTH, d)
        is_run = i + WIDTH <= height and target[i + WIDTH - 1] - target[i] == WIDTH - 1
        for t in range(columns):
            column = factor.first_value[panel] + target[top + t] * target_step
            if is_run:
                store(values, column + target[i], load(values, column + target[i]) - load(work, WIDTH * t))
            else:
                for lane in range(min(WIDTH, height - i)):
                    values[column + target[i + lane]] -= work[WIDTH * t + lane]


@kernel
def _finish_column(factor: PanelFactor, panel: int, top: int, c: int) -> None:
    """Subtract the columns from `top` on, and divide by the pivot, which goes to the factor's diagonal."""
    values = factor.lower
    first, _, step = _shape(factor, panel)
    column, pack = factor.first_value[panel] + c * step, c - c % WIDTH
    for k in range(top, c):
        earlier = factor.first_value[panel] + k * step
        share = values[earlier + c] * factor.pivot[first + k]
        for i in range(pack, step, WIDTH):
            store(values, column + i, load(values, column + i) - share * load(values, earlier + i))
    inverse = inverse_pivot(factor, first + c, values[first + c] + values[column + c])
    values[first + c], factor.pivot[first + c] = inverse, 1.0 / inverse
    for i in range(pack, c + 1):  # so that the solves can take whole packs
        values[column + i] = 0.0
    for i in range(pack, step, WIDTH):
        store(values, column + i, load(values, column + i) * inverse)


@entry
def solve_panels(factor: PanelFactor) -> None:
    """Solve L·D·Lᵀx = b in place, forwards and then backwards."""
    x, values, work = factor.x, factor.lower, factor.work
    for panel in range(len(factor.height)):
        first, width, step = _gather_rows(factor, panel)
        for c in range(width):
            column, known = factor.first_value[panel] + c * step, work[c]
            for i in range(c - c % WIDTH, step, WIDTH):
                store(work, i, load(work, i) - known * load(values, column + i))
        for i in range(factor.height[panel]):
            x[factor.panel_row[factor.first_row[panel] + i]] = work[i]
    for panel in range(len(factor.height) - 1, -1, -1):
        first, width, step = _gather_rows(factor, panel)
        for c in range(width - 1, -1, -1):
            column = factor.first_value[panel] + c * step
            below: Pack = 0.0
            # From the bottom up, since only the top pack has to wait for the last column's result.
            for i in range(step - WIDTH, c - WIDTH, -WIDTH):
                below += load(work, i) * load(values, column + i)
            x[first + c] = work[c] = work[c] * values[first + c] - total(below)


@inlined
def _gather_rows(factor: PanelFactor, panel: int) -> tuple[int, int, int]:
    first, width, step = _shape(factor, panel)
    for i in range(0, step, WIDTH):
        store(factor.work, i, gather(factor.x, factor.panel_row, factor.first_row[panel] + i))
    return first, width, step
