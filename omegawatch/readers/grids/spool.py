"""Every cell of a box, kept in a temporary file so that it can be read back a tile at a time.

Files are laid out by time step, and a map needs the whole record of a few cells at once.
"""

import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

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


@dataclass(eq=False)
class SpooledCells:
    """What one file holds of a field. Its cells are kept from south to north, then eastward."""

    spool: Spool
    cells: Cells
    steps: int
    _blocks: list[tuple[NDArray[np.intp], int, type]] = field(default_factory=list)

    def __post_init__(self) -> None:
        places = self.cells.places
        self.order = np.lexsort((places.imag, places.real))

    def add(self, rows: Any, values: Floats) -> None:
        """Take one member's values, as (time step, cell), for the steps that `rows` index."""
        with np.errstate(over="ignore"):
            single = values.astype(np.float32)
        kept = single if np.array_equal(single, values, equal_nan=True) else values
        offset = self.spool.append(kept.T[self.order])
        self._blocks.append((np.arange(self.steps)[rows], offset, kept.dtype.type))

    def read(self, first: int, stop: int) -> Floats:
        """The (time step, cell) values of a run of cells, as the mean of the members."""
        sums, counts = np.zeros((2, self.steps, stop - first))
        for rows, offset, kind in self._blocks:
            block: NDArray[Any] = np.empty((stop - first, len(rows)), kind)
            self.spool.read_into(block, offset + first * block[0].nbytes)
            known = ~np.isnan(block.T)
            sums[rows] += np.where(known, block.T, 0)
            counts[rows] += known
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))
