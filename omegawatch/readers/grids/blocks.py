"""Read only a box's part of a variable, a bounded block of time steps at once."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.progress import Progress
from omegawatch.readers.grids.averaging import BoxMean
from omegawatch.readers.grids.packing import blank_invalid, precision, unpack

BLOCK_VALUES = 1_000_000
# A block grows to this many values to take in a whole stored chunk, rather than inflate it twice.
LARGEST_BLOCK_VALUES = 8_000_000
# What the NetCDF library keeps of inflated chunks, at least.
CHUNK_CACHE_BYTES = 16 * 2**20

# The first row of the mean that a part fills, and its position along the other dimensions.
Part = tuple[int, Mapping[Hashable, int]]


class BlockReader:
    def __init__(
        self,
        variable: xr.Variable,
        along: Sequence[Hashable],
        across: Sequence[Hashable],
        parts: Sequence[Part],
        mean: BoxMean,
    ) -> None:
        """`along` is the time dimension, if there is one, and `across` are the grid's."""
        self.mean = mean
        self._variable, self._along, self._across, self._parts = variable, along, across, parts
        self._windows = _windows(mean.cells.index[: len(across)])
        self.steps = math.prod(variable.sizes[dimension] for dimension in along)
        self.stride = self._stride()
        mean.precision = precision(variable.dtype, variable.attrs)

    def read(self, start: int) -> None:
        stop = min(start + self.stride, self.steps)
        times = dict.fromkeys(self._along, slice(start, stop))
        for first_row, position in self._parts:
            values = unpack(self._stored({**position, **times}, stop - start), self._variable.attrs)
            invalid = blank_invalid(values, self._variable.dtype, self._variable.attrs)
            self.mean.counted["{} lay outside the valid range and counted as missing"] += invalid
            self.mean.add(slice(first_row + start, first_row + stop), values)

    def _stored(self, position: Mapping[Hashable, Any], steps: int) -> NDArray[Any]:
        """The box's cells, as (time step, cell)."""
        stored = np.empty((steps, len(self.mean.cells.weights)), self._variable.dtype)
        order = [*self._along, *self._across]
        for slices, columns, offsets in self._windows:
            part = self._variable.isel({**position, **dict(zip(self._across, slices, strict=True))})
            block = part.values.transpose(part.get_axis_num(order)).reshape(steps, -1)
            if block.shape == stored.shape and len(self._windows) == 1:
                return block
            stored[:, columns] = block[:, offsets]
        return stored

    def _stride(self) -> int:
        cells = sum(math.prod(each.stop - each.start for each in w[0]) for w in self._windows)
        stride = max(1, BLOCK_VALUES // cells)
        chunks = self._variable.encoding.get("preferred_chunks", {})
        chunk = int(math.prod(chunks.get(dimension, 1) for dimension in self._along))
        if self._variable.encoding.get("chunksizes"):
            # Chunks that stay in the cache serve the next box too.
            field = math.prod(self._variable.sizes[dimension] for dimension in self._across)
            stride = min(
                stride, max(1, CHUNK_CACHE_BYTES // (field * self._variable.dtype.itemsize))
            )
        if chunk > stride:
            return min(chunk, max(1, LARGEST_BLOCK_VALUES // cells))
        return stride // chunk * chunk


def read_blocks(readers: Sequence[BlockReader], progress: Progress) -> None:
    blocks = [
        (reader, start) for reader in readers for start in range(0, reader.steps, reader.stride)
    ]
    for done, (reader, start) in enumerate(sorted(blocks, key=lambda block: block[1])):
        progress("Averaging", done, len(blocks))
        reader.read(start)


def _windows(
    index: Sequence[NDArray[np.intp]],
) -> list[tuple[list[slice], NDArray[np.intp], NDArray[np.intp]]]:
    """Rectangles that hold the cells: their slices, which cells, and where in the rectangle.

    A box across the grid's seam gets two, so that the rest of the globe is not read.
    """
    if not index:
        return [([], np.zeros(1, np.intp), np.zeros(1, np.intp))]
    sides = [np.arange(len(index[0]))]
    for positions in index:
        used = np.unique(positions)
        gaps = np.diff(used)
        if gaps.size and gaps.max() > len(used):
            before = positions <= used[gaps.argmax()]
            sides = [np.flatnonzero(before), np.flatnonzero(~before)]
    windows = []
    for cells in sides:
        own = [positions[cells] for positions in index]
        slices = [slice(int(each.min()), int(each.max()) + 1) for each in own]
        shape = [each.stop - each.start for each in slices]
        offsets = np.ravel_multi_index([each - each.min() for each in own], shape)
        windows.append((slices, cells, np.asarray(offsets)))
    return windows
