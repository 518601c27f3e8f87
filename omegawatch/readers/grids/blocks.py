"""Read the boxes of a variable in one pass along its stored chunks, in bounded memory."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.progress import Progress
from omegawatch.readers.grids.averaging import BoxMean
from omegawatch.readers.grids.packing import blank_invalid, precision, unpack
from omegawatch.readers.grids.spool import Spool
from omegawatch.readers.grids.windows import Window, windows_of

BLOCK_VALUES = 1_000_000
# More than this is read in parts and kept in a temporary file, since a chunk is inflated only once.
LARGEST_BLOCK_VALUES = 8_000_000

Position = Mapping[Hashable, int]
# The first row of the mean that a part fills, and its position along the other dimensions.
Part = tuple[int, Position]
# Gives some time steps of the cells that one window holds of a box.
_Held = Callable[[slice], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class BoxRequest:
    variable: xr.Variable
    # The time dimension, if there is one, and the grid's.
    along: Sequence[Hashable]
    across: Sequence[Hashable]
    parts: Sequence[Part]
    mean: BoxMean
    # The time steps that are wanted.
    steps: range


def read_blocks(requests: Sequence[BoxRequest], progress: Progress) -> None:
    # One layer of one variable, with each box that wants it and the row at which that starts.
    layers: dict[tuple[Any, ...], list[tuple[BoxRequest, Part]]] = {}
    for request in requests:
        request.mean.precision = precision(request.variable.dtype, request.variable.attrs)
        for part in request.parts:
            key = id(request.variable), request.steps, tuple(part[1].values())
            layers.setdefault(key, []).append((request, part))
    blocks: list[tuple[tuple[Any, ...], Callable[[], None]]] = []
    plans: dict[tuple[BoxRequest, ...], tuple[list[Window], int]] = {}
    for (*_, place), boxes in layers.items():
        own = tuple(request for request, _ in boxes)
        windows, stride = plans[own] = plans.get(own) or _plan(own)
        wanted = own[0].steps
        for start in range(wanted.start // stride * stride, wanted.stop, stride):
            steps = range(max(start, wanted.start), min(start + stride, wanted.stop))
            blocks.append(((start, place), partial(_read, boxes, windows, steps)))
    # Members are added in their order, so that a mean does not depend on the other requests.
    for done, (_, read) in enumerate(sorted(blocks, key=lambda block: block[0])):
        progress("Averaging", done, len(blocks))
        read()


def _plan(requests: Sequence[BoxRequest]) -> tuple[list[Window], int]:
    """The windows, and the time steps that are read at once: a whole number of chunks."""
    first = requests[0]
    chunks = first.variable.encoding.get("preferred_chunks", {})
    length = math.prod(chunks.get(dimension, 1) for dimension in first.along)
    windows = windows_of(
        [one.mean.cells.index[: len(first.across)] for one in requests],
        [chunks.get(dimension, 1) for dimension in first.across],
        most_cells=LARGEST_BLOCK_VALUES // length,
    )
    cells = sum(window.cells for window in windows)
    return windows, max(BLOCK_VALUES // cells // length, 1) * length


def _read(
    boxes: Sequence[tuple[BoxRequest, Part]], windows: Sequence[Window], steps: range
) -> None:
    first, (_, position) = boxes[0]
    times = dict.fromkeys(first.along, slice(steps.start, steps.stop))
    held: list[list[tuple[NDArray[np.intp], _Held]]] = [[] for _ in boxes]
    is_large = (
        len(steps) * sum(len(one.mean.cells.weights) for one, _ in boxes) > LARGEST_BLOCK_VALUES
    )
    with ExitStack() as stack:
        spool = stack.enter_context(closing(Spool())) if is_large and len(steps) > 1 else None
        for window in windows:
            area = dict(zip(first.across, window.slices, strict=True))
            part = first.variable.isel({**position, **times, **area})
            order = part.get_axis_num([*first.along, *first.across])
            block = part.values.transpose(order).reshape(len(steps), -1)
            for box, columns, offsets in window.shares:
                held[box].append((columns, _kept(block.take(offsets, axis=1), spool)))
        for (request, (first_row, _)), pieces in zip(boxes, held, strict=True):
            _average(request, pieces, range(first_row + steps.start, first_row + steps.stop))


def _kept(values: NDArray[Any], spool: Spool | None) -> _Held:
    if spool is None:
        return values.__getitem__
    offset, cells, kind = spool.append(values), values.shape[1], values.dtype

    def read(rows: slice) -> NDArray[Any]:
        block = np.empty((rows.stop - rows.start, cells), kind)
        spool.read_into(block, offset + rows.start * block[0].nbytes)
        return block

    return read


def _average(
    request: BoxRequest, pieces: Sequence[tuple[NDArray[np.intp], _Held]], rows: range
) -> None:
    variable, mean = request.variable, request.mean
    cells = len(mean.cells.weights)
    # A map reads each of its tiles from every block, so its blocks are not made small.
    stride = max((LARGEST_BLOCK_VALUES if mean.keeps_cells else BLOCK_VALUES) // cells, 1)
    for start in range(0, len(rows), stride):
        own = slice(start, min(start + stride, len(rows)))
        if len(pieces) == 1:
            stored = pieces[0][1](own)
        else:
            stored = np.empty((own.stop - start, cells), variable.dtype)
            for columns, read in pieces:
                for row, values in zip(stored, read(own), strict=True):
                    row[columns] = values
        unpacked = unpack(stored, variable.attrs)
        invalid = blank_invalid(unpacked, variable.dtype, variable.attrs)
        mean.counted["{} lay outside the valid range and counted as missing"] += invalid
        mean.add(slice(rows.start + start, rows.start + own.stop), unpacked)
