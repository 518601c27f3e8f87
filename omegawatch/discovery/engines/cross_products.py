"""Partial correlations in batches, each from a small block of the lagged cross products.

A test's block holds a constant, its conditions, its cause and its target, in that order. The
last two rows of the block's Cholesky factor give the partial correlation, and the pivots tell
when the block is too ill-conditioned for that, so that the samples themselves must be used.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.interface import NO_COLUMN, Answers, Questions
from omegawatch.discovery.engines.measures import (
    akaike,
    correlation_p_value,
    partial_correlation,
    run_test,
)
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.meter import Meter

# Below this share of a column left unexplained, rounding could reach 1e-9 in a p-value.
_LEAST_PIVOT = 1e-5
_BATCH_VALUES = 2**17  # of blocks handled at once, to stay in the processor's cache
_PRODUCT_VALUES = 2**22  # of per-phase products held at once
# The two columns that follow the lagged ones. Padding is a column of zeros.
_CONSTANT, _PADDING = -2, NO_COLUMN


class _Products(NamedTuple):
    """Cross products of some columns, for each of several phases."""

    columns: Ints
    phases: list[tuple[int, int]]  # (omega, phase)
    complete: Floats  # (phase, column, column), summed over the rows without any gap
    ragged: list[Floats]  # for each phase the other rows, as (column, row); empty if no gaps


class CrossProducts:
    def __init__(self, lagged: Lagged, meter: Meter) -> None:
        self._lagged, self._meter = lagged, meter
        series = np.ascontiguousarray(lagged.values.T)
        centred = series - np.nanmean(series, axis=1, keepdims=True)
        self._series = centred / np.nanmax(np.abs(centred), axis=1, keepdims=True)

    def test(self, questions: Questions) -> Answers:
        return Answers(*self._answer(self._pooled, _layout(questions))[:, 0])

    def test_phases(self, questions: Questions, omega_max: int) -> list[Answers]:
        layout = _layout(questions)
        columns = np.unique(layout[layout >= 0])
        layout = np.where(layout >= 0, np.searchsorted(columns, layout), layout)
        phases = [(omega, phase) for omega in range(1, omega_max + 1) for phase in range(omega)]
        parts = [self._answer(products, layout) for products in self._products(columns, phases)]
        ends = np.cumsum(np.arange(1, omega_max))
        return [Answers(*part) for part in np.split(np.concatenate(parts, axis=1), ends, axis=1)]

    def criterion(self, target: int, parents: Ints) -> float:
        rows, block = self._lagged.sample(np.append(target, parents))
        return akaike(block) if len(rows) > len(block) else math.inf

    @functools.cached_property
    def _pooled(self) -> _Products:
        columns = np.arange(self._lagged.count * (self._lagged.first_target + 1))
        return next(self._products(columns, [(1, 0)]))

    def _design(self, columns: Ints) -> Floats:
        """(column, target row): the given columns, the constant and the padding."""
        first = self._lagged.first_target
        lags, series = np.divmod(columns, self._lagged.count)
        windows = sliding_window_view(self._series, self._series.shape[1] - first, axis=1)
        design = windows[np.append(series, [0, 0]), first - np.append(lags, [0, 0])]
        design[_CONSTANT], design[_PADDING] = 1, 0
        return design

    def _products(self, columns: Ints, phases: list[tuple[int, int]]) -> Iterator[_Products]:
        design = self._design(columns)
        gapped = np.isnan(design.sum(axis=0))
        whole = np.where(gapped, 0, design) if gapped.any() else design
        # Every omega-th row is a matrix that BLAS can take only if the rows are contiguous.
        by_row = whole.T if len(phases) == 1 else np.ascontiguousarray(whole.T)
        first_time = self._lagged.start + self._lagged.first_target
        size = max(1, _PRODUCT_VALUES // len(design) ** 2)
        for at in range(0, len(phases), size):
            group = phases[at : at + size]
            slices = [slice((phase - first_time) % omega, None, omega) for omega, phase in group]
            complete = np.empty((len(group), len(design), len(design)))
            for rows, products in zip(slices, complete, strict=True):
                np.matmul(by_row[rows].T, by_row[rows], out=products)
            ragged = [design[:, rows][:, gapped[rows]] for rows in slices] if gapped.any() else []
            yield _Products(columns, group, complete, [np.ascontiguousarray(r) for r in ragged])

    def _answer(self, products: _Products, layout: Ints) -> Floats:
        """The values, p-values and sample counts, as (3, phase, test)."""
        widths = (layout != _PADDING).sum(axis=1)
        values, p_values, samples = answers = np.empty((3, len(products.phases), len(layout)))
        reliable = np.empty(values.shape, dtype=bool)
        work = sum(1 / omega for omega, _ in products.phases)
        for tests in _batches(widths, products):
            width = widths[tests].max()
            trimmed = np.concatenate([layout[tests, : width - 2], layout[tests, -2:]], axis=1)
            blocks = _blocks(products, trimmed)
            samples[:, tests] = blocks[..., 0, 0]
            values[:, tests], reliable[:, tests] = _correlations(blocks, trimmed == _PADDING)
            self._meter.advance(work * len(tests))
        freedom = samples - (widths - 1)
        decided = freedom >= 1
        values[~(decided & reliable)] = 0
        p_values[:] = correlation_p_value(values, np.where(decided, freedom, np.nan))
        for phase, test in zip(*np.nonzero(decided & ~reliable), strict=True):
            places = np.append(layout[test, -2:], layout[test, 1 : widths[test] - 2])
            columns, (omega, number) = products.columns[places], products.phases[phase]
            answers[:, phase, test] = run_test(
                partial_correlation, self._lagged, columns, omega, number
            )
        return answers


def _layout(questions: Questions) -> Ints:
    constant = np.full_like(questions.causes, _CONSTANT)
    return np.column_stack([constant, questions.conditions, questions.causes, questions.targets])


def _batches(widths: Ints, products: _Products) -> Sequence[Ints]:
    """Group tests of like width, so that little work goes into padding."""
    widest = int(widths.max())
    ragged_rows = max((rows.shape[1] for rows in products.ragged), default=0)
    size = max(1, _BATCH_VALUES // (widest * max(widest * len(products.phases), ragged_rows)))
    order = np.argsort(widths, kind="stable")
    return [order[at : at + size] for at in range(0, len(order), size)]


def _blocks(products: _Products, layout: Ints) -> Floats:
    """(phase, test, column, column), each over the rows where that test has no gap."""
    phases, side, _ = products.complete.shape
    places = layout % side
    cells = places[:, :, None] * side + places[:, None, :]
    blocks = products.complete.reshape(phases, -1).take(cells, axis=1)
    for block, rows in zip(blocks, products.ragged, strict=False):
        chosen = rows[places]
        np.copyto(chosen, 0, where=np.isnan(chosen.sum(axis=1, keepdims=True)))
        block += chosen @ chosen.transpose(0, 2, 1)
    return blocks


def _correlations(blocks: Floats, padding: Bools) -> tuple[Floats, Bools]:
    """Each block's partial correlation, and whether it is accurate. Overwrites `blocks`."""
    too_few = blocks[..., 0, 0] < (~padding).sum(axis=1)
    blocks[too_few] = np.eye(blocks.shape[-1])
    squares = np.einsum("...ii->...i", blocks)
    squares += padding
    factors = _cholesky(blocks)
    pivots = np.einsum("...ii->...i", factors)
    reliable = (pivots * pivots > _LEAST_PIVOT * squares).all(axis=-1)
    shared, own = factors[..., -1, -2], factors[..., -1, -1]
    return shared / np.hypot(shared, own), reliable


def _cholesky(blocks: Floats) -> Floats:
    """The factor of each block, NaN where it has none."""
    try:
        return np.asarray(np.linalg.cholesky(blocks), dtype=float)
    except np.linalg.LinAlgError:
        factors = np.full(blocks.shape, np.nan)
        for index in np.ndindex(blocks.shape[:-2]):
            with contextlib.suppress(np.linalg.LinAlgError):
                factors[index] = np.linalg.cholesky(blocks[index])
        return factors
