"""Cross products for a record with gaps, where each test has rows of its own."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from omegawatch.discovery.arrays import Floats, Ints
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

_VALUES_AT_ONCE = 2**15  # gathered for products, to stay in the fastest cache
_MOST_SUBTRACTED = 0.4  # of the rows; beyond it, picking them out costs more than summing all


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
        has_gap = design.gaps.any(axis=0)
        self._count = int(has_gap.sum())
        # The rows with a gap. A last one of zeros lets tests with fewer rows share an array.
        self._ragged = np.zeros((len(design.values), self._count + 1))
        self._ragged[:, :-1] = design.values.compress(has_gap, axis=1)
        # Sets of these rows, eight to a byte: each column's gaps, and all of them.
        self._gaps = np.packbits(design.gaps.compress(has_gap, axis=1), axis=1)
        self._every_row = np.packbits(np.ones(self._count, dtype=bool))
        self._complete = pooled_products(design.values.compress(~has_gap, axis=1))
        sums = self._complete.sums + (self._ragged @ self._ragged.T)[..., None]
        self._all = replace(self._complete, sums=sums)

    def values_a_test(self, width: int) -> int:
        return (width * width + self._count) // 2

    def blocks(self, layout: Ints) -> Blocks:
        lacking = np.bitwise_or.reduce(self._gaps[layout], axis=0)
        if 2 * np.bitwise_count(lacking).sum() <= self._count * len(lacking):
            entries, squares = self._all.blocks(layout)
            return Blocks(entries - self._products(layout, lacking), squares)
        present = self._every_row & ~lacking
        entries = self._complete.blocks(layout).entries + self._products(layout, present)
        return Blocks(entries, entries[diagonal(len(layout))])

    def _products(self, layout: Ints, rows: NDArray[np.uint8]) -> Floats:
        """Of each test's columns over its set of rows."""
        width, tests = layout.shape
        counts = np.bitwise_count(rows).sum(axis=1, dtype=np.intp)
        firsts = np.arange(tests)[:, None] * (8 * rows.shape[1])
        table = np.repeat(firsts + self._count, counts.max(), axis=1)
        chosen = np.unpackbits(rows.ravel()).view(bool).nonzero()[0]
        table[np.arange(table.shape[1]) < counts[:, None]] = chosen
        starts = layout.T % len(self._ragged) * (self._count + 1) - firsts
        products = np.empty((tests, width, width))
        step = max(1, _VALUES_AT_ONCE // max(1, width * table.shape[1]))
        for at in range(0, tests, step):
            part = slice(at, at + step)
            places = starts[part, :, None] + table[part, None, : counts[part].max()]
            values = self._ragged.take(places, mode="wrap")
            np.matmul(values, values.swapaxes(1, 2), out=products[part])
        return _packed(products)[..., None]


class PhasesWithGaps:
    """Each test takes the rows that it lacks off `totals` or, if they are many, sums its own."""

    def __init__(self, design: GappedDesign, folding: Folding, totals: Products | None) -> None:
        self._design, self._folding, self._totals = design, folding, totals
        self.phases = folding.phases

    def values_a_test(self, width: int) -> int:
        return width * width * len(self.phases) // 4

    def blocks(self, layout: Ints) -> Blocks:
        width, values = len(layout), self._design.values
        lacking = np.asarray(self._design.gaps[layout].any(axis=0))
        if self._totals and lacking.mean() < _MOST_SUBTRACTED:
            blocks = self._totals.blocks(layout)
            for test, (columns, mask) in enumerate(zip(layout.T, lacking, strict=True)):
                rows = mask.nonzero()[0]
                own = values[columns].take(rows, axis=1).T
                blocks.entries[:, test] -= _packed(self._folding.products_of_some(own, rows))
            return blocks
        entries = np.empty((width * (width + 1) // 2, layout.shape[1], len(self.phases)))
        by_row = np.zeros((self._folding.padded_rows, width))
        for test, (columns, mask) in enumerate(zip(layout.T, lacking, strict=True)):
            by_row[: values.shape[1]] = values[columns].T
            by_row[mask.nonzero()[0]] = 0
            entries[:, test] = _packed(self._folding.products(by_row, by_row))
        return Blocks(entries, entries[diagonal(width)])


def _packed(blocks: Floats) -> Floats:
    """(block, row, column) as (entry, block)."""
    return np.asarray(blocks.T[upper_triangle(blocks.shape[1])])
