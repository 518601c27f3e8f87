"""The phases of a record's rows, and sums over the rows of each phase.

A long period is cut into sectors of neighbouring phases, which the statistics treat as its phases.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from omegawatch.arrays import Bools, Floats, Ints, Scalar
from omegawatch.climate.steps import MONTH
from omegawatch.discovery import native
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.discovery.native.nesting import Nesting

# A variance below this share of a series' own is rounding error.
NEGLIGIBLE = 1e-10
# A phase with fewer samples than this is left undecided.
FEWEST_SAMPLES = 6
# Any longer period is cut into sectors.
LONGEST_SHORT_PERIOD = 120
# The first that divides a long period is taken, so that a week of hours splits at midnight.
_SECTOR_COUNTS = (28, 24)
# A period is testable when at least half of its phases have this many samples.
_ENOUGH_SAMPLES = 10
# With fewer repeats, a long cycle cannot be told from a change that happened once.
_FEWEST_REPEATS = 2.9


def sector_count(period: int) -> int:
    if period <= LONGEST_SHORT_PERIOD:
        return period
    return next((count for count in _SECTOR_COUNTS if period % count == 0), _SECTOR_COUNTS[-1])


def sector_of(phases: Ints, period: int) -> Ints:
    return phases if period <= LONGEST_SHORT_PERIOD else phases * sector_count(period) // period


@dataclass(frozen=True, eq=False)
class Folding:
    """The rows of a record, sorted into `size` groups."""

    group: Ints
    size: int
    margin: int
    # Each row is in the group after that of the row before, so folding is a reshape.
    regular: bool = False

    def fold(self, padded: Floats) -> Floats:
        """(..., padded row, k) as (..., group, repeat, k), filled up with zeros."""
        if not self.regular:
            return padded.take(self._rows, axis=-2)
        first = self.margin - int(self.group[0])
        repeats = -(-(len(self.group) + int(self.group[0])) // self.size)
        whole = padded[..., first : first + repeats * self.size, :]
        return whole.reshape(*padded.shape[:-2], repeats, self.size, -1).swapaxes(-3, -2)

    def sums(self, values: Floats | Bools) -> Floats:
        """(..., row) summed to (..., group)."""
        values, size = np.asarray(values, dtype=float), self.size
        if self.regular or size == 1:
            # The rows before the first whole cycle, the whole cycles, and those after them.
            first = min(-int(self.group[0]) % size, len(self.group))
            cycles = (len(self.group) - first) // size
            last = first + cycles * size
            sums = np.ones(cycles) @ values[..., first:last].reshape(
                *values.shape[:-1], cycles, size
            )
            sums[..., self.group[0] :][..., :first] += values[..., :first]
            sums[..., : len(self.group) - last] += values[..., last:]
            return sums
        by_series = [
            np.bincount(self.group, one, size) for one in values.reshape(-1, len(self.group))
        ]
        return np.reshape(by_series, (*values.shape[:-1], size))

    def means(self, values: Floats, rows: Bools) -> Floats:
        """Each group's mean over `rows`, outside which `values` must be 0."""
        return self.sums(values) / np.maximum(self.sums(rows), 1)

    def spread_out(self, by_group: NDArray[Scalar]) -> NDArray[Scalar]:
        """(..., group) as (..., row)."""
        return by_group.take(self.group, axis=-1)

    @functools.cached_property
    def _rows(self) -> Ints:
        order = np.argsort(self.group, kind="stable")
        counts = np.bincount(self.group, minlength=self.size)
        rows = np.zeros((self.size, counts.max()), dtype=np.intp)
        rows[np.arange(counts.max()) < counts[:, None]] = order + self.margin
        return rows


def pad(values: Floats | Bools, margin: int) -> Floats:
    """(..., k, row) as (..., padded row, k), with `margin` rows of zeros at each end."""
    *batch, width, length = values.shape
    padded = np.zeros((*batch, length + 2 * margin, width))
    padded[..., margin : margin + length, :] = values.swapaxes(-1, -2)
    return padded


class Phasing:
    """The candidate periods and the natural cycles of one time axis."""

    def __init__(self, axis: TimeAxis, periods: Iterable[int], wanted: Bools | None = None) -> None:
        """`wanted` marks the rows that may be targets, if not all."""
        self._wanted = wanted
        self.axis = axis
        self.periods = tuple(sorted({int(period) for period in periods} - {1}))
        self.dated = axis.step is not None
        # Rows without dates most often hold months.
        cycles = axis.cycles if self.dated else MONTH.cycles("standard")
        self.cycles = tuple(sorted(cycle for cycle in cycles if cycle > 1))
        short = (p for p in (*self.periods, *self.cycles) if p <= LONGEST_SHORT_PERIOD)
        self.longest_short = self.margin = max(short, default=1)
        self._foldings: dict[tuple[int, bool, bool], Folding] = {}
        self._nestings: dict[tuple[int, ...], Nesting] = {}

    def folding(self, period: int) -> Folding:
        """The rows by phase, or by sector if the period is long."""
        return self._folding(period, sectors=period > LONGEST_SHORT_PERIOD, by_member=False)

    def _folding(self, period: int, *, sectors: bool, by_member: bool) -> Folding:
        key = (period, sectors, by_member and self.axis.members > 1)
        if key not in self._foldings:
            group, size = self.axis.phases(period), period
            if sectors:
                group, size = sector_of(group, period), sector_count(period)
            if key[2]:
                group, size = self.axis.member * size + group, self.axis.members * size
            regular = size == period <= self.margin and self.axis.is_regular(period)
            self._foldings[key] = Folding(group, size, self.margin, regular)
        return self._foldings[key]

    def repeats(self, period: int, rows: float | Ints) -> Bools:
        """Whether so many rows hold the period often enough to show a cycle."""
        return np.asarray((period <= LONGEST_SHORT_PERIOD) | (rows >= _FEWEST_REPEATS * period))

    def mean_foldings(self, cycles: Sequence[int]) -> list[Folding]:
        """The groups of rows that have a mean of their own: each member's phases of `cycles`."""
        length, members = len(self.axis), self.axis.members
        shown = [cycle for cycle in cycles if self.repeats(cycle, length)]
        foldings = []
        for cycle in shown:
            if not any(longer > cycle and longer % cycle == 0 for longer in shown):
                # Short members share one cycle, since their own would leave nothing to analyse.
                own = length / members >= _FEWEST_REPEATS * cycle
                foldings.append(self._folding(cycle, sectors=False, by_member=own))
        if members > 1 or not foldings:
            foldings.insert(0, self._folding(1, sectors=False, by_member=True))
        return foldings

    def for_each(
        self, periods: Iterable[int], sums: Callable[[Folding], Floats]
    ) -> dict[int, Floats]:
        """`sums` as (series, phase, ...) for each period, from those of a multiple if it can."""
        found: dict[int, Floats] = {}
        for period, multiple in self._nesting(tuple(periods)).multiples.items():
            if multiple is None:
                found[period] = sums(self.folding(period))
            else:
                longer = found[multiple]
                found[period] = longer.reshape(len(longer), -1, period, *longer.shape[2:]).sum(1)
        return found

    def _nesting(self, periods: tuple[int, ...]) -> Nesting:
        if periods not in self._nestings:
            sizes = {period: sector_count(period) for period in periods}
            self._nestings[periods] = Nesting(sizes, self._sectors, self.nests)
        return self._nestings[periods]

    def _sectors(self, period: int) -> Ints:
        return self.folding(period).group

    def nests(self, period: int, longer: int) -> bool:
        """Whether each phase of a short period, `longer`, lies within one phase of `period`."""
        return longer <= LONGEST_SHORT_PERIOD and self.axis.nests(period, longer)

    def sums(self, values: Floats | Bools, periods: Iterable[int]) -> dict[int, Floats]:
        """(series, row) summed to (series, phase), for each period."""
        numbers = np.asarray(values, dtype=float)
        return self.for_each(periods, lambda folding: folding.sums(numbers))

    def products(
        self, columns: Floats, weights: Floats, periods: Iterable[int]
    ) -> dict[int, Floats]:
        """For each period, each phase's weighted cross products about its own means.

        `columns` is (series, column, row), and each result is (series, phase, column, column).
        """
        count, width, length = columns.shape
        if native.compiled:
            nesting = self._nesting(tuple(periods))
            found = np.empty((count, nesting.size, width, width))
            rows = (
                np.ascontiguousarray(columns, dtype=float),
                np.sqrt(weights, order="C", dtype=float),
                np.ones(length),
            )
            if found.size:
                native.compiled.centred_products(
                    *rows, found, nesting.groups, nesting.merges, NEGLIGIBLE
                )
            return {period: found[:, nesting.places[period]] for period in nesting.multiples}
        padded = np.zeros((count, length + 2 * self.margin, width + 1))
        inner = padded[:, self.margin : -self.margin].mT
        inner[:, 0] = root = np.sqrt(weights)
        np.multiply(columns, root[:, None], out=inner[:, 1:])

        def crossed(folding: Folding) -> Floats:
            folded = folding.fold(padded)
            return folded.mT @ folded

        return {
            period: _about_means(raw) for period, raw in self.for_each(periods, crossed).items()
        }

    def testable(self, rows: Bools) -> Bools:
        """By (series, candidate period), whether these rows can tell it from no period."""
        counts, total = self.sums(rows, self.periods), rows.sum(1)
        testable = np.zeros((len(rows), len(self.periods)), dtype=bool)
        wanted = None if self._wanted is None else self.sums(self._wanted[None], self.periods)
        for index, period in enumerate(self.periods):
            filled = (counts[period] >= _ENOUGH_SAMPLES).sum(1)
            sectors = np.count_nonzero(wanted[period]) if wanted else sector_count(period)
            enough = filled >= max(2, sectors / 2)
            testable[:, index] = enough & self.repeats(period, total)
        return testable


def each_value(values: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct value, with the places that hold it."""
    for value in sorted(set(values.tolist())):
        yield value, np.flatnonzero(values == value)


def _about_means(products: Floats) -> Floats:
    sums = products[..., 0, 1:]
    means = sums / np.maximum(products[..., 0, :1], NEGLIGIBLE)
    about = sums[..., :, None] * means[..., None, :]
    return np.subtract(products[..., 1:, 1:], about, out=about)
