"""Read the boxes of a variable in one pass along its stored chunks, in bounded memory."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.discovery.threads import one_blas_thread
from omegawatch.progress import Progress
from omegawatch.readers.grids.averaging import BoxMean
from omegawatch.readers.grids.packing import blank_invalid, precision, unpack
from omegawatch.readers.grids.windows import Window, windows_of

BLOCK_VALUES = 1_000_000
# A window holds no more than this, unless one chunk does.
LARGEST_BLOCK_VALUES = 8_000_000

Position = Mapping[Hashable, int]
# The first row of the mean that a part fills, and its position along the other dimensions.
Part = tuple[int, Position]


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
    with one_blas_thread:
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
    gathered: dict[int, NDArray[Any]] = {}
    for window in windows:
        area = dict(zip(first.across, window.slices, strict=True))
        part = first.variable.isel({**position, **times, **area})
        order = part.get_axis_num([*first.along, *first.across])
        block = part.values.transpose(order).reshape(len(steps), -1)
        for box, columns, offsets in window.shares:
            share = block if len(offsets) == window.cells else block.take(offsets, axis=1)
            cells = len(boxes[box][0].mean.cells.weights)
            if len(columns) == cells or len(steps) * cells > BLOCK_VALUES:
                _average(*boxes[box], steps, share, columns)
            else:  # A small box is put together, so that its markers are judged beside all of it.
                whole = gathered.setdefault(box, np.empty((len(steps), cells), block.dtype))
                whole[:, columns] = share
    for box, stored in gathered.items():
        _average(*boxes[box], steps, stored, None)


def _average(
    request: BoxRequest,
    part: Part,
    steps: range,
    stored: NDArray[Any],
    columns: NDArray[np.intp] | None,
) -> None:
    variable, mean = request.variable, request.mean
    # A map reads each of its tiles from every block, so its blocks are not made small.
    stride = len(steps) if mean.keeps_cells else max(BLOCK_VALUES // stored.shape[1], 1)
    for start in range(0, len(steps), stride):
        unpacked = unpack(stored[start : start + stride], variable.attrs)
        invalid = blank_invalid(unpacked, variable.dtype, variable.attrs)
        mean.counted["{} lay outside the valid range and counted as missing"] += invalid
        row = part[0] + steps[start]
        mean.add(slice(row, row + len(unpacked)), unpacked, columns)
