"""Blocks of tests that have many columns in common, as one target's tests have its conditions."""

import numpy as np

from omegawatch.discovery import loops
from omegawatch.discovery.arrays import Floats, Ints
from omegawatch.discovery.engines.gapped_design import GappedDesign, RowSets, count_rows
from omegawatch.discovery.engines.products import PADDING

# From so many tests with so many columns in common, it pays to treat those columns' gaps once.
_MANY_TESTS, _MANY_SHARED = 16, 8
_SPARED = 3 / 4  # of the work on a common row, where half of a test's columns are shared


class SharedGaps:
    """Every test lacks the rows where a shared column has a gap.

    Those rows are taken off the shared columns' products once. Each test takes them off only among
    its own columns, and then takes its other rows off the whole block.
    """

    def __init__(self, design: GappedDesign, totals: Floats, columns: Ints) -> None:
        """`totals` holds the products of all columns over all rows."""
        self._design, self._totals, self.columns = design, totals, columns.astype(np.int64)
        self._common, self._values = design.lacking(columns), design.by_row(columns)
        lost = design.at(self._common)
        self._reduced = np.ascontiguousarray(totals[columns].T - lost @ lost[columns].T)

    def entries(self, layout: Ints, lacking: RowSets) -> Floats:
        """As in `Blocks`."""
        assert loops.compiled  # or no columns would count as shared
        design, (width, tests) = self._design, layout.shape
        entries = np.zeros((width * (width + 1) // 2, tests, 1))
        whole = design.table, design.starts, self._totals
        shared = self.columns, self._values, self._reduced, self._common
        batch = design.by_test(layout), lacking ^ self._common, entries
        loops.compiled.shared_gap_blocks(*whole, *shared, *batch)
        return entries


def worth_sharing(design: GappedDesign, layout: Ints, lacking: RowSets) -> Ints | None:
    """The columns that are in every test, if treating their gaps once saves time."""
    tests, side = layout.shape[1], len(design.starts)
    if loops.compiled is None or tests < _MANY_TESTS:
        return None
    uses = np.bincount(layout.ravel() % side, minlength=side)
    uses[PADDING] = 0
    shared = np.flatnonzero(uses == tests)
    if len(shared) < _MANY_SHARED:
        return None
    # The other way is to sum the rows that a test keeps, which wins where gaps are long.
    kept = tests * count_rows(design.ragged_rows) - count_rows(lacking)
    spared = _SPARED * tests * count_rows(design.lacking(shared))
    return shared if count_rows(lacking) - spared <= kept else None
