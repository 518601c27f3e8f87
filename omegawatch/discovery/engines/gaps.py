"""Cross products for a record with gaps, where each test has rows of its own."""

import functools

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.folding import Folding
from omegawatch.discovery.engines.products import (
    Blocks,
    Products,
    design,
    diagonal,
    pooled_products,
    upper_triangle,
)
from omegawatch.discovery.lagged import Lagged


class GappedDesign:
    """Every lagged column, with 0 in its gaps."""

    def __init__(self, lagged: Lagged) -> None:
        self.values = design(lagged, np.arange(lagged.width))
        self.gaps = np.isnan(self.values)
        np.copyto(self.values, 0, where=self.gaps)


class PooledWithGaps:
    """Each test takes the rows that it lacks off the products of all rows.

    Where it lacks most of the rows that have any gap, it adds the rest to those without one.
    """

    phases = ((1, 0),)

    def __init__(self, design: GappedDesign) -> None:
        self._design, self._has_gap = design, np.asarray(design.gaps.any(axis=0))
        self._all = pooled_products(design.values)
        self._count = int(self._has_gap.sum())
        self._gaps = np.packbits(design.gaps.compress(self._has_gap, axis=1), axis=1)
        # A last row of zeros lets tests with different numbers of rows share an array.
        self._ragged = np.zeros((len(design.values), self._count + 1))
        design.values.compress(self._has_gap, axis=1, out=self._ragged[:, :-1])
        self._share_a_column = design.gaps.mean()

    @functools.cached_property
    def _complete(self) -> Products:
        return pooled_products(self._design.values.compress(~self._has_gap, axis=1))

    def values_a_test(self, width: int) -> int:
        lacking = min(self._count / 2, width * self._share_a_column * len(self._has_gap))
        return int(width * max(width, lacking) + self._count / 8)

    def blocks(self, layout: Ints) -> Blocks:
        bits = np.bitwise_or.reduce(self._gaps[layout], axis=0)
        lacking = np.unpackbits(bits, axis=1, count=self._count).view(bool)
        if 2 * np.count_nonzero(lacking) <= lacking.size:
            entries, squares = self._all.blocks(layout)
            return Blocks(entries - self._products(layout, lacking), squares)
        entries = self._complete.blocks(layout).entries + self._products(layout, ~lacking)
        return Blocks(entries, entries[diagonal(len(layout))])

    def _products(self, layout: Ints, chosen: Bools) -> Floats:
        tests, rows = np.divmod(np.flatnonzero(chosen), max(self._count, 1))
        counts = np.bincount(tests, minlength=len(chosen))
        table = np.full((len(chosen), counts.max()), self._count)
        table[np.arange(table.shape[1]) < counts[:, None]] = rows
        starts = layout.T % len(self._ragged) * (self._count + 1)
        values = self._ragged.take(starts[:, :, None] + table[:, None, :], mode="clip")
        return _packed(values @ values.swapaxes(1, 2))[..., None]


class PhasesWithGaps:
    """Each test sums its own rows: by phase, there are too few to a sum for subtracting to pay."""

    def __init__(self, design: GappedDesign, folding: Folding) -> None:
        self._design, self._folding, self.phases = design, folding, folding.phases

    def values_a_test(self, width: int) -> int:
        return width * width * len(self.phases) // 2

    def blocks(self, layout: Ints) -> Blocks:
        width, values = len(layout), self._design.values
        entries = np.empty((width * (width + 1) // 2, layout.shape[1], len(self.phases)))
        by_row = np.zeros((self._folding.padded_rows, width))
        for test, columns in enumerate(layout.T):
            by_row[: values.shape[1]] = values[columns].T
            by_row[np.flatnonzero(self._design.gaps[columns].any(axis=0))] = 0
            entries[:, test] = _packed(self._folding.products(by_row, by_row))
        return Blocks(entries, entries[diagonal(width)])


def _packed(blocks: Floats) -> Floats:
    """(block, row, column) as (entry, block)."""
    return np.asarray(blocks.T[upper_triangle(blocks.shape[1])])
