"""Cross products for a record with gaps, where each test has rows of its own."""

from dataclasses import replace

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines import compiled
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
        has_gap = design.gaps.any(axis=0)
        # The rows with a gap, and each column's gaps among them, eight to a byte.
        self._ragged = design.values.compress(has_gap, axis=1)
        self._gaps = np.packbits(design.gaps.compress(has_gap, axis=1), axis=1)
        self._count: int = self._ragged.shape[1]
        self._groups = np.zeros((1, self._count), dtype=np.int64)
        self._complete = pooled_products(design.values.compress(~has_gap, axis=1))
        sums = self._complete.sums + (self._ragged @ self._ragged.T)[..., None]
        self._all = replace(self._complete, sums=sums)

    def values_a_test(self, width: int) -> int:
        return (width * width + self._count) // 2

    def blocks(self, layout: Ints) -> Blocks:
        packed = np.bitwise_or.reduce(self._gaps[layout], axis=0)
        lacking = np.unpackbits(packed, axis=1, count=self._count).view(bool)
        if 2 * np.count_nonzero(lacking) <= lacking.size:
            blocks = self._all.blocks(layout)
            blocks.entries[:] -= _products(self._ragged, layout, lacking, self._groups, 1).T
            return blocks
        entries = self._complete.blocks(layout).entries
        entries += _products(self._ragged, layout, ~lacking, self._groups, 1).T
        return Blocks(entries, entries[diagonal(len(layout))])


class PhasesWithGaps:
    """Each test takes the rows that it lacks off `totals` or, if they are many, sums its own."""

    def __init__(self, design: GappedDesign, folding: Folding, totals: Products | None) -> None:
        self._design, self._folding, self._totals = design, folding, totals
        self.phases = folding.phases

    def values_a_test(self, width: int) -> int:
        return width * width * len(self.phases) // 4

    def blocks(self, layout: Ints) -> Blocks:
        lacking = np.asarray(self._design.gaps[layout].any(axis=0))
        if self._totals and lacking.mean() < 0.5:
            blocks = self._totals.blocks(layout)
            blocks.entries[:] -= self._products(layout, lacking)
            return blocks
        entries = np.ascontiguousarray(self._products(layout, ~lacking))
        return Blocks(entries, entries[diagonal(len(layout))])

    def _products(self, layout: Ints, rows: Bools) -> Floats:
        sums = _products(self._design.values, layout, rows, self._folding.groups, len(self.phases))
        return self._folding.with_divisors(sums).T


def _products(table: Floats, layout: Ints, rows: Bools, groups: Ints, count: int) -> Floats:
    """(group, test, entry): the products of each test's columns of `table`, over its `rows`.

    Each line of `groups` sorts the rows into some of the `count` groups.
    """
    width, tests = layout.shape
    sums = np.zeros((count, tests, width * (width + 1) // 2))
    if compiled.loops and rows.size:
        columns = np.ascontiguousarray(layout.T % len(table), dtype=np.int64)
        table, rows = np.ascontiguousarray(table), np.ascontiguousarray(rows)
        compiled.loops.sum_products(table, columns, rows, groups, sums, table.shape[1], count)
        return sums
    for test, (columns, own) in enumerate(zip(layout.T, rows, strict=True)):
        values = table[columns].compress(own, axis=1)
        for line in groups.compress(own, axis=1):
            for group in set(line.tolist()):
                part = values.compress(line == group, axis=1)
                sums[group, test] = (part @ part.T)[upper_triangle(width)]
    return sums
