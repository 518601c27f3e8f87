"""Cross products for a record with gaps, where each test has rows of its own."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from omegawatch.discovery import loops
from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.folding import Folding
from omegawatch.discovery.engines.products import (
    Blocks,
    Products,
    diagonal,
    pooled_products,
    upper_triangle,
)
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.nesting import Nesting

# A set of rows for each column or test, at eight rows to a byte.
_RowSets = NDArray[np.uint8]
_Scalar = TypeVar("_Scalar", bound=np.generic)


class GappedDesign:
    """Every lagged column with 0 in its gaps, as a stretch of its series."""

    def __init__(self, lagged: Lagged) -> None:
        first, length = lagged.first_target, len(lagged.values)
        table = np.vstack([lagged.centred, np.ones(length), np.zeros(length)]).ravel()
        lags, series = np.divmod(np.arange(lagged.width), lagged.count)
        starts = np.append(series * length - lags, len(table) - np.array([2, 1]) * length)
        self._starts, self._length = starts.astype(np.int64) + first, length - first
        gaps = np.isnan(table)
        self._table = np.where(gaps, 0, table)
        self.target_rows = _packed(lagged.is_target)
        self._gaps = _packed(self._columns(gaps, self._starts)) & self.target_rows
        self.ragged_rows = np.bitwise_or.reduce(self._gaps, axis=0)

    def pooled(self, rows: _RowSets) -> Products:
        """The products of all columns over these rows."""
        columns = self._columns(self._table, self._starts)
        return pooled_products(columns.compress(self._unpacked(rows), axis=1))

    def lacking(self, layout: Ints) -> _RowSets:
        return np.asarray(np.bitwise_or.reduce(self._gaps[layout], axis=0))

    def add_products(
        self, entries: Floats, layout: Ints, rows: _RowSets, nesting: Nesting, sign: int
    ) -> None:
        """Adds the products of each test's columns over its `rows`, times `sign`."""
        (width, tests), starts = layout.shape, np.ascontiguousarray(self._starts[layout.T])
        if loops.compiled:
            arrays = self._table, starts, rows, nesting.groups, nesting.merges, entries
            loops.compiled.add_products(*arrays, self._length, tests, width, nesting.size, sign)
            return
        sums = np.zeros((nesting.size, tests, len(entries)))
        for test, own in enumerate(self._unpacked(rows)):
            values = self._columns(self._table, starts[test]).compress(own, axis=1)
            for line in nesting.groups.compress(own, axis=1):
                for group in set(line.tolist()):
                    part = values.compress(line == group, axis=1)
                    sums[group, test] = (part @ part.T)[upper_triangle(width)]
        entries += sign * nesting.with_divisors(sums).T

    def _columns(self, table: NDArray[_Scalar], starts: Ints) -> NDArray[_Scalar]:
        return sliding_window_view(table, self._length)[starts]

    def _unpacked(self, rows: _RowSets) -> Bools:
        return np.unpackbits(rows, axis=-1, count=self._length, bitorder="little").view(bool)


class PooledWithGaps:
    """Each test takes the rows that it lacks off the products of all rows.

    Where it lacks most of the rows that have any gap, it adds the rest to those without one.
    """

    phases = ((1, 0),)

    def __init__(self, design: GappedDesign, folding: Folding) -> None:
        self._design, self._nesting = design, folding.nesting
        self._complete = design.pooled(design.target_rows ^ design.ragged_rows)
        sums = self._complete.sums + design.pooled(design.ragged_rows).sums
        self._all = replace(self._complete, sums=sums)

    def values_a_test(self, width: int) -> int:
        return width * (width + len(self._design.ragged_rows) // 4) // 2

    def blocks(self, layout: Ints) -> Blocks:
        design, lacking = self._design, self._design.lacking(layout)
        if _are_few(lacking, design.ragged_rows):
            blocks = self._all.blocks(layout)
            design.add_products(blocks.entries, layout, lacking, self._nesting, -1)
            return blocks
        entries = self._complete.blocks(layout).entries
        design.add_products(entries, layout, lacking ^ design.ragged_rows, self._nesting, 1)
        return Blocks(entries, entries[diagonal(len(layout))])


class PhasesWithGaps:
    """Each test takes the rows that it lacks off `totals` or, if they are many, sums its own."""

    def __init__(self, design: GappedDesign, folding: Folding, totals: Products | None) -> None:
        self._design, self._nesting, self._totals = design, folding.nesting, totals
        self.phases = folding.phases

    def values_a_test(self, width: int) -> int:
        return width * width * len(self.phases) // 4

    def blocks(self, layout: Ints) -> Blocks:
        design, lacking = self._design, self._design.lacking(layout)
        if self._totals and _are_few(lacking, design.target_rows):
            blocks = self._totals.blocks(layout)
            design.add_products(blocks.entries, layout, lacking, self._nesting, -1)
            return blocks
        width, tests = layout.shape
        entries = np.zeros((width * (width + 1) // 2, tests, len(self.phases)))
        design.add_products(entries, layout, lacking ^ design.target_rows, self._nesting, 1)
        return Blocks(entries, entries[diagonal(width)])


def _are_few(lacking: _RowSets, rows: _RowSets) -> bool:
    return bool(2 * np.bitwise_count(lacking).sum() <= len(lacking) * np.bitwise_count(rows).sum())


def _packed(rows: Bools) -> _RowSets:
    """Filled up to whole words of eight bytes."""
    packed = np.packbits(rows, axis=-1, bitorder="little")
    filling = np.zeros((*packed.shape[:-1], -packed.shape[-1] % 8), dtype=np.uint8)
    return np.concatenate([packed, filling], axis=-1)
