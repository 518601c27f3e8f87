"""The rectangles of a grid that hold the cells of some boxes, laid so that none shares a chunk."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]

# A smaller gap, as a share of a window's side, is quicker to read than to leave out.
_LEAST_GAP = 0.15


class Window(NamedTuple):
    slices: list[slice]
    # A box, which of its cells lie in the window, and where.
    shares: list[tuple[int, Indices, Indices]]

    @property
    def cells(self) -> int:
        return math.prod(each.stop - each.start for each in self.slices)


def windows_of(
    boxes: Sequence[Sequence[Indices]], chunks: Sequence[int], most_cells: int
) -> list[Window]:
    """`boxes` give their cells' positions along each dimension, and `chunks` the sizes there."""
    if not chunks:
        only = np.zeros(1, np.intp)
        return [Window([], [(box, only, only) for box in range(len(boxes))])]
    places = np.concatenate([np.array(box) for box in boxes], axis=1)
    starts = np.cumsum([0, *(len(box[0]) for box in boxes)])
    # The cuts are found among the chunks, which are far fewer than the cells.
    in_chunks = [row // size for row, size in zip(places, chunks, strict=True)]
    shape = [row.max() + 1 for row in in_chunks]
    chunk_of = np.ravel_multi_index(in_chunks, shape)
    used = np.array(np.unravel_index(np.flatnonzero(np.bincount(chunk_of)), shape))
    held = [np.flatnonzero(np.bincount(row)) for row in places]
    windows = []
    for part in _parted(used, held, np.array(chunks), most_cells):
        is_inside = np.zeros(shape, dtype=bool)
        is_inside[tuple(part)] = True
        cells = np.flatnonzero(is_inside.ravel()[chunk_of])
        own = places.take(cells, axis=1)
        low, high = own.min(1), own.max(1) + 1
        offsets = np.ravel_multi_index(tuple(own - low[:, None]), tuple(high - low))
        edges = np.searchsorted(cells, starts)
        shares = [
            (box, cells[first:stop] - starts[box], offsets[first:stop])
            for box, (first, stop) in enumerate(pairwise(edges))
            if stop > first
        ]
        windows.append(Window(list(map(slice, low.tolist(), high.tolist())), shares))
    return windows


def _parted(
    used: Indices, held: Sequence[Indices], chunks: Indices, most_cells: int
) -> Iterator[Indices]:
    """Cut between chunks: at gaps, as across the grid's seam; then where there is too much.

    `used` has the position of a chunk in each column, and `held` those of the cells on each axis.
    """
    lines = [np.flatnonzero(np.bincount(row)) for row in used]
    cuts = []
    for axis, (one, cells, size) in enumerate(zip(lines, held, chunks, strict=True)):
        firsts = cells[cells.searchsorted(one * size)]
        lasts = cells[cells.searchsorted((one + 1) * size) - 1]
        gaps = firsts[1:] - lasts[:-1] - 1
        is_wide = gaps > _LEAST_GAP * (lasts[-1] - firsts[0])
        # An empty chunk would be inflated for nothing.
        before_gaps = one[:-1][is_wide | ((np.diff(one) > 1) & (size > 1))]
        cuts += [(axis, before_gaps[len(before_gaps) // 2])] if before_gaps.size else []
    if math.prod((np.ptp(used, axis=1) + 1) * chunks) > most_cells:
        cuts += [(axis, one[len(one) // 2 - 1]) for axis, one in enumerate(lines) if len(one) > 1]
    if not cuts:
        yield used
        return
    before = used[cuts[0][0]] <= cuts[0][1]
    for side in (before, ~before):
        yield from _parted(used[:, side], held, chunks, most_cells)
