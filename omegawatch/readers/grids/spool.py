"""Every cell of a box, kept in a temporary file so that it can be read back a tile at a time.

Files are laid out by time step, and a map needs the whole record of a few cells at once.
"""

import copy
import tempfile
import threading
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from omegawatch.arrays import Floats
from omegawatch.errors import temporary_room
from omegawatch.readers.grids.cells import Cells


class Spool:
    """The system removes the file when it is closed or its process ends."""

    def __init__(self) -> None:
        with temporary_room():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (see `close`)
        self._lock = threading.Lock()

    def append(self, values: NDArray[Any]) -> int:
        """Returns where the values begin."""
        with self._lock, temporary_room():
            offset = self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        return offset

    def read_into(self, values: NDArray[Any], offset: int) -> None:
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(values.data)

    def close(self) -> None:
        with suppress(OSError):  # It tries again what could not be written.
            self._file.close()


class _Block(NamedTuple):
    rows: NDArray[np.intp]
    # The places of its cells in the field's order, ascending.
    ranks: NDArray[np.intp]
    offset: int
    kind: type


class SpooledCells:
    """What one file holds of a field. Its cells are kept from south to north, then eastward."""

    def __init__(self, spool: Spool, cells: Cells, steps: int) -> None:
        self.cells, self.steps, places = cells, steps, cells.places
        self.order = np.lexsort((places.imag, places.real))
        self._spool, self._blocks = spool, list[_Block]()
        # The blocks of one window share its order and ranks.
        self._windows: dict[int | None, tuple[NDArray[np.intp], NDArray[np.intp]]] = {}

    def add(self, rows: Any, values: Floats, columns: NDArray[np.intp] | None) -> None:
        """As `BoxMean.add`."""
        with np.errstate(over="ignore"):
            single = values.astype(np.float32)
        kept = single if ((single == values) | np.isnan(single)).all() else values
        order, ranks = self._sorted(columns)
        offset = self._spool.append(kept.T[order])
        self._blocks.append(_Block(np.arange(self.steps)[rows], ranks, offset, kept.dtype.type))

    def only(self, steps: NDArray[np.bool_]) -> Self:
        """Once all values are in, the same without the other time steps."""
        kept = copy.copy(self)
        kept.steps, rows = int(steps.sum()), np.cumsum(steps) - 1
        # The rows of the steps that are left out all go to one spare row, after the others.
        rows[~steps] = kept.steps
        kept._blocks = [block._replace(rows=rows[block.rows]) for block in self._blocks]
        return kept

    def read(self, first: int, stop: int) -> Floats:
        """The (time step, cell) values of a run of cells, as the mean of the members."""
        sums, counts = np.zeros((2, self.steps + 1, stop - first))
        for rows, ranks, offset, kind in self._blocks:
            low, high = ranks.searchsorted([first, stop])
            if low == high:
                continue
            block: NDArray[Any] = np.empty((high - low, len(rows)), kind)
            self._spool.read_into(block, offset + low * block[0].nbytes)
            known = ~np.isnan(block.T)
            at = rows if high - low == stop - first else np.ix_(rows, ranks[low:high] - first)
            sums[at] += np.where(known, block.T, 0)
            counts[at] += known
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))[:-1]

    @cached_property
    def _ranks(self) -> NDArray[np.intp]:
        return np.argsort(self.order)

    def _sorted(
        self, columns: NDArray[np.intp] | None
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        window = None if columns is None else int(columns[0])
        if window not in self._windows:
            ranks = self._ranks if columns is None else self._ranks[columns]
            order = np.argsort(ranks)
            self._windows[window] = order, ranks[order]
        return self._windows[window]
