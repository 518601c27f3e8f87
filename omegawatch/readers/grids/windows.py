"""The rectangles of a grid that hold the cells of some boxes, laid so that none shares a chunk."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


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
    windows = []
    for cells in _parted(places, np.arange(places.shape[1]), np.array(chunks), most_cells):
        own = places[:, cells]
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


def _parted(places: Indices, cells: Indices, chunks: Indices, most_cells: int) -> Iterator[Indices]:
    """Cut where whole chunks lie empty, as across the grid's seam; then where there is too much."""
    own = places[:, cells]
    in_chunks = own // chunks[:, None]
    used = [np.flatnonzero(np.bincount(row)) for row in in_chunks]
    cuts = [
        (axis, one[np.diff(one).argmax()])
        for axis, one in enumerate(used)
        if np.diff(one).max(initial=0) > (1 if chunks[axis] > 1 else len(one))
    ]
    if math.prod(np.ptp(own, axis=1) + 1) > most_cells:
        cuts += [(axis, one[len(one) // 2 - 1]) for axis, one in enumerate(used) if len(one) > 1]
    if not cuts:
        yield cells
        return
    before = in_chunks[cuts[0][0]] <= cuts[0][1]
    for side in (before, ~before):
        yield from _parted(places, cells[side], chunks, most_cells)
