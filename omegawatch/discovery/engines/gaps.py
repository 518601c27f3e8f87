"""Cross products for a record with gaps, where each test has rows of its own."""

import functools
from dataclasses import replace

import numpy as np

from omegawatch.discovery.arrays import Bools, Ints
from omegawatch.discovery.engines.folding import Folding
from omegawatch.discovery.engines.gapped_design import GappedDesign, RowSets
from omegawatch.discovery.engines.products import (
    PADDING,
    Blocks,
    Products,
    diagonal,
    pooled_products,
)

# From so many tests with so many columns in common, it pays to treat those columns' gaps once.
_MANY_TESTS, _MANY_SHARED = 16, 8


class PooledWithGaps:
    """Each test takes the rows that it lacks off the products of all rows.

    Where it lacks most of the rows that have any gap, it adds the rest to those without one.
    """

    phases = ((1, 0),)

    def __init__(self, design: GappedDesign, folding: Folding) -> None:
        self._design, self._nesting = design, folding.nesting
        self._complete = pooled_products(design.at(design.target_rows ^ design.ragged_rows))
        sums = self._complete.sums + pooled_products(design.at(design.ragged_rows)).sums
        self._all = replace(self._complete, sums=sums)

    def values_a_test(self, width: int) -> int:
        return width * (width + 2 * len(self._design.ragged_rows)) // 2

    def blocks(self, layout: Ints) -> Blocks:
        design, lacking = self._design, self._design.lacking(layout)
        if not _are_few(lacking, design.ragged_rows):
            entries = self._complete.blocks(layout).entries
            design.add_products(entries, layout, lacking ^ design.ragged_rows, self._nesting, 1)
            return Blocks(entries, entries[diagonal(len(layout))])
        is_shared = _in_every_test(layout, len(self._all.sums))
        if layout.shape[1] < _MANY_TESTS or is_shared.sum() < _MANY_SHARED:
            entries = self._all.blocks(layout).entries
        else:
            shared = np.flatnonzero(is_shared)
            entries = self._reduced.for_shared(shared).blocks(layout).entries
            common = np.tile(design.lacking(shared), (len(lacking), 1))
            others = np.where(is_shared[layout], PADDING, layout)
            design.add_products(entries, others, common, self._nesting, -1)
            lacking ^= common
        design.add_products(entries, layout, lacking, self._nesting, -1)
        return Blocks(entries, self._all.sums[layout, layout])

    @functools.cached_property
    def _reduced(self) -> "_ReducedProducts":
        return _ReducedProducts(self._design, self._all)


class _ReducedProducts:
    """Pooled products, in which those with some shared columns leave out these columns' gaps.

    The tests of one target share its conditions, so one such table serves many batches.
    """

    def __init__(self, design: GappedDesign, totals: Products) -> None:
        self._design, self._totals = design, totals.sums[..., 0]
        self._products, self._shared = replace(totals, sums=totals.sums.copy()), np.arange(0)

    def for_shared(self, shared: Ints) -> Products:
        if not np.array_equal(shared, self._shared):
            sums = self._products.sums[..., 0]
            values = self._design.at(self._design.lacking(shared))
            reduced = self._totals[shared] - values[shared] @ values.T
            for columns, lines in ((self._shared, self._totals[self._shared]), (shared, reduced)):
                sums[columns], sums[:, columns] = lines, lines.T
            self._shared = shared
        return self._products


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


def _are_few(lacking: RowSets, rows: RowSets) -> bool:
    return bool(2 * np.bitwise_count(lacking).sum() <= len(lacking) * np.bitwise_count(rows).sum())


def _in_every_test(layout: Ints, columns: int) -> Bools:
    tests = np.bincount(layout.ravel() % columns, minlength=columns)
    tests[PADDING] = 0
    return np.asarray(tests == layout.shape[1])
