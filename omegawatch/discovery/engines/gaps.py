"""Cross products for a record with gaps, where each test has rows of its own."""

from dataclasses import replace

import numpy as np

from omegawatch.discovery.arrays import Ints
from omegawatch.discovery.engines.folding import Folding
from omegawatch.discovery.engines.gapped_design import GappedDesign, RowSets, count_rows
from omegawatch.discovery.engines.products import Blocks, Products, diagonal, pooled_products
from omegawatch.discovery.engines.shared_gaps import SharedGaps, worth_sharing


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
        self._shared: SharedGaps | None = None

    def values_a_test(self, width: int) -> int:
        return width * (width + 2 * len(self._design.ragged_rows)) // 2

    def blocks(self, layout: Ints) -> Blocks:
        design, lacking = self._design, self._design.lacking(layout)
        if shared := self._shared_gaps(layout, lacking):
            entries = shared.entries(layout, lacking)
        elif _are_few(lacking, design.ragged_rows):
            entries = design.entries(self._all, -1, layout, lacking, self._nesting)
        else:
            kept = lacking ^ design.ragged_rows
            entries = design.entries(self._complete, 1, layout, kept, self._nesting)
            return Blocks(entries, entries[diagonal(len(layout))])
        return Blocks(entries, self._all.sums[layout, layout])

    def _shared_gaps(self, layout: Ints, lacking: RowSets) -> SharedGaps | None:
        """The latest are kept, since one target's tests fill many batches."""
        if (columns := worth_sharing(self._design, layout, lacking)) is None:
            return None
        if self._shared is None or not np.array_equal(columns, self._shared.columns):
            self._shared = SharedGaps(self._design, self._all.sums[..., 0], columns)
        return self._shared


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
            entries = design.entries(self._totals, -1, layout, lacking, self._nesting)
            return Blocks(entries, self._totals.sums[layout, layout])
        entries = design.entries(None, 1, layout, lacking ^ design.target_rows, self._nesting)
        return Blocks(entries, entries[diagonal(len(layout))])


def _are_few(lacking: RowSets, rows: RowSets) -> bool:
    return 2 * count_rows(lacking) <= len(lacking) * count_rows(rows)
