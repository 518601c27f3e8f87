"""Cross products of lagged series, summed phase by phase."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omegawatch.discovery.arrays import Floats, Ints
from omegawatch.discovery.engines.interface import NO_COLUMN
from omegawatch.discovery.lagged import Lagged

# The two columns that follow the lagged ones: all ones, and all zeros.
CONSTANT, PADDING = -2, NO_COLUMN

upper_triangle = functools.lru_cache(maxsize=64)(np.triu_indices)


@dataclass(frozen=True, eq=False)
class Products:
    columns: Ints
    phases: list[tuple[int, int]]  # (omega, phase)
    # (column, column, phase), summed over the rows without any gap. Only the upper half is read.
    complete: Floats
    ragged: list[Floats]  # for each phase the other rows, as (column, row); empty if no gaps

    def between(self, first: Ints, second: Ints) -> Floats:
        """The complete rows' products of these pairs of columns, with a last axis of phases."""
        side = len(self.complete)
        cells = np.minimum(first, second) * side + np.maximum(first, second)
        return np.asarray(self.complete.reshape(side * side, -1).take(cells, axis=0))

    def blocks(self, layout: Ints) -> Floats:
        """The block of each column of `layout`, over the rows where that block has no gap.

        Returned as (entry, block, phase), with the entries of the upper triangle row by row.
        """
        places = layout % len(self.complete)
        first, second = upper_triangle(len(layout))
        blocks = self.between(places[first], places[second])
        for phase, rows in enumerate(self.ragged):
            chosen = rows[places.T]
            np.copyto(chosen, 0, where=np.isnan(chosen.sum(axis=1, keepdims=True)))
            blocks[..., phase] += (chosen @ chosen.transpose(0, 2, 1))[:, first, second].T
        return blocks


def phase_products(lagged: Lagged, columns: Ints, omegas: range) -> Products:
    design = _design(lagged, columns)
    gapped = np.isnan(design.sum(axis=0))
    whole = np.where(gapped, 0, design) if gapped.any() else design
    # Every omega-th row makes a matrix that BLAS can take only if the rows are contiguous.
    by_row = whole.T if omegas[-1] == 1 else np.ascontiguousarray(whole.T)
    phases, slices = _phases(lagged, omegas)
    complete = np.empty((len(design), len(design), len(phases)))
    for place, rows in enumerate(slices):
        complete[..., place] = by_row[rows].T @ by_row[rows]
    ragged = [design[:, rows].compress(gapped[rows], axis=1) for rows in slices if gapped.any()]
    return Products(columns, phases, complete, ragged)


def shifted_products(lagged: Lagged, omegas: range) -> Products:
    """`phase_products` of all columns, at a fraction of the cost, for a record without gaps.

    Two columns have the products that they had one lag later in the phase before, except for
    the one row that enters at the start of the record and the one that leaves at its end.
    """
    count, size = lagged.count, lagged.width
    by_row = np.ascontiguousarray(_design(lagged, np.arange(size)).T)
    phases, slices = _phases(lagged, omegas)
    unlagged = np.append(np.arange(count), CONSTANT)
    left = by_row[:, unlagged]
    complete = np.empty((size + 2, size + 2, len(phases)))
    seeds = np.stack([left[rows].T @ by_row[rows] for rows in slices], axis=-1)
    complete[:count], complete[:, CONSTANT], complete[:, PADDING] = seeds[:-1], seeds[-1], 0

    before = np.array(
        [at - phase + (phase - 1) % omega for at, (omega, phase) in enumerate(phases)]
    )
    entering = np.flatnonzero([rows.start == 0 for rows in slices])
    leaving = np.flatnonzero([(len(by_row) - rows.start) % rows.step == 0 for rows in slices])
    first, last = by_row[0, :size], by_row[-1, :size]
    for at in range(count, size, count):
        block = complete[at - count : at, at - count : size - count].take(before, axis=-1)
        block[..., entering] += np.outer(first[at : at + count], first[at:])[..., None]
        block[..., leaving] -= np.outer(last[at - count : at], last[at - count : -count])[..., None]
        complete[at : at + count, at:size] = block
    return Products(np.arange(size), phases, complete, [])


def _phases(lagged: Lagged, omegas: range) -> tuple[list[tuple[int, int]], list[slice]]:
    """Each (omega, phase), and which of the target rows it holds."""
    first_time = lagged.start + lagged.first_target
    phases = [(omega, phase) for omega in omegas for phase in range(omega)]
    return phases, [slice((phase - first_time) % omega, None, omega) for omega, phase in phases]


def _design(lagged: Lagged, columns: Ints) -> Floats:
    """(column, target row): the given columns, the constant and the padding."""
    first = lagged.first_target
    lags, series = np.divmod(np.append(columns, [0, 0]), lagged.count)
    windows = sliding_window_view(lagged.centred, len(lagged.values) - first, axis=1)
    design: Floats = windows[series, first - lags]
    design[CONSTANT], design[PADDING] = 1, 0
    return design
