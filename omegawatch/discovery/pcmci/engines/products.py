"""Cross products of lagged series, summed phase by phase."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omegawatch.arrays import Floats, Ints
from omegawatch.discovery import native
from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.pcmci.engines.interface import NO_COLUMN
from omegawatch.discovery.pcmci.engines.phase_sums import PhaseSums

# The two columns that follow the lagged ones: all ones, and all zeros.
CONSTANT, PADDING = -2, NO_COLUMN

upper_triangle = functools.lru_cache(maxsize=128)(np.triu_indices)


@functools.lru_cache(maxsize=128)
def diagonal(width: int) -> Ints:
    """Where each row starts in a packed upper triangle."""
    rows = np.arange(width)
    return rows * width - rows * (rows - 1) // 2


class Blocks(NamedTuple):
    """The products of each test's columns. The last two axes are (test, phase)."""

    entries: Floats  # the upper triangle, row by row
    # Each column's sum of squares before anything was subtracted, to which rounding is relative.
    squares: Floats


class BlockSource(Protocol):
    @property
    def phases(self) -> Sequence[tuple[int, int]]:
        """Each (omega, phase)."""

    def values_a_test(self, width: int) -> int:
        """How many numbers the work on one test holds at once."""

    def blocks(self, layout: Ints) -> Blocks:
        """For each column of `layout`, over the rows where it has no gap."""


@dataclass(frozen=True, eq=False)
class Products:
    """Of some columns and the last two, with 0 for any gap."""

    places: Ints  # of each column of `Lagged` and the last two
    phases: Sequence[tuple[int, int]]
    sums: Floats  # (place, place, phase); only the upper half is read

    def values_a_test(self, width: int) -> int:
        return width * width * len(self.phases)

    def blocks(self, layout: Ints) -> Blocks:
        places, (width, tests), side = self.places[layout], layout.shape, len(self.sums)
        if native.compiled:
            entries = np.empty((width * (width + 1) // 2, tests, len(self.phases)))
            places = np.ascontiguousarray(places, dtype=np.int64)
            native.compiled.take_blocks(self.sums, places, entries)
        else:
            first, second = (places[each] for each in upper_triangle(width))
            cells = np.minimum(first, second) * side + np.maximum(first, second)
            entries = self.sums.reshape(side * side, -1).take(cells, axis=0)
        return Blocks(entries, entries[diagonal(width)])


def pooled_products(design: Floats) -> Products:
    """Of all the columns of a `design` without NaN, over all its rows."""
    return Products(np.arange(len(design)), [(1, 0)], (design @ design.T)[..., None])


def phase_products(lagged: Lagged, columns: Ints, phase_sums: PhaseSums) -> Products:
    found = design(lagged, columns)
    # Every ω-th row makes a matrix that BLAS can take only if the rows are contiguous.
    by_row = np.zeros((phase_sums.padded_rows, len(found)))
    by_row[: found.shape[1]] = found.T
    places = np.zeros(lagged.width + 2, dtype=np.intp)
    places[np.append(columns, [CONSTANT, PADDING])] = np.arange(len(columns) + 2)
    sums = np.moveaxis(phase_sums.products(by_row, by_row), 0, -1)
    return Products(places, phase_sums.phases, np.ascontiguousarray(sums))


def shifted_products(lagged: Lagged, phase_sums: PhaseSums) -> Products:
    """`phase_products` of all columns, at a fraction of the cost, where the phases are regular.

    Two columns have the products that they had one lag later in the phase before, except for
    the one row that enters at the start of the record and the one that leaves at its end.
    """
    count, size = lagged.count, lagged.width
    rows = len(lagged.values) - lagged.first_target
    by_row = np.empty((phase_sums.padded_rows, size + 2))
    by_row[:rows, :size] = lagged_rows(lagged)
    by_row[:, CONSTANT], by_row[:, PADDING], by_row[rows:] = 1, 0, 0
    sums = np.empty((size + 2, size + 2, len(phase_sums.phases)))
    seeds = phase_sums.products(by_row.take([*range(count), CONSTANT], axis=1), by_row)
    seeds = np.moveaxis(seeds, 0, -1)
    sums[:count], sums[:, CONSTANT], sums[:, PADDING] = seeds[:-1], seeds[-1], 0
    omegas = np.array(list(phase_sums.nesting.places))
    firsts = np.array([lagged.axis.phases(omega)[lagged.first_target] for omega in omegas.tolist()])
    periods = np.column_stack([omegas, firsts, (firsts + rows) % omegas]).astype(np.int64)
    _shift(sums, by_row[0, :size], by_row[rows - 1, :size], periods, count)
    return Products(np.arange(size + 2), phase_sums.phases, sums)


def _shift(sums: Floats, first: Floats, last: Floats, periods: Ints, count: int) -> None:
    """`periods` holds each one's length, the first row's phase and that of the row after `last`."""
    if native.compiled:
        native.compiled.shift_products(sums, first, last, periods, count)
        return
    omegas, size = periods[:, 0], len(first)
    starts = omegas.cumsum() - omegas
    before = np.arange(sums.shape[2]) - 1
    before[starts] += omegas
    for at in range(count, size, count):
        block = sums[at - count : at, at - count : size - count].take(before, axis=-1)
        block[..., starts + periods[:, 1]] += first[at : at + count, None, None] * first[at:, None]
        leaving = last[at - count : at, None, None] * last[at - count : -count, None]
        block[..., starts + periods[:, 2]] -= leaving
        sums[at : at + count, at:size] = block


def lagged_rows(lagged: Lagged) -> Floats:
    """(target row, column), with 0 for any gap, as a view of one copy of the record."""
    # With time reversed, the columns of a row lie side by side.
    backwards = np.nan_to_num(lagged.centred.T[::-1]).ravel()
    return sliding_window_view(backwards, lagged.width)[:: -lagged.count]


def design(lagged: Lagged, columns: Ints) -> Floats:
    """(column, target row): the given columns, the constant and the padding."""
    first = lagged.first_target
    lags, series = np.divmod(np.append(columns, [0, 0]), lagged.count)
    windows = sliding_window_view(lagged.centred, len(lagged.values) - first, axis=1)
    found: Floats = windows[series, first - lags]
    found[CONSTANT], found[PADDING] = 1, 0
    if not lagged.is_unbroken:
        found[:, ~lagged.is_target] = 0
    return found
