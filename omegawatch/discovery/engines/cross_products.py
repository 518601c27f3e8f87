"""Partial correlations in batches, each from a small block of the lagged cross products.

A test's block holds a constant, its conditions, its cause and its target, in that order. The
corner of the block's Cholesky factor gives the partial correlation, and the pivots tell when the
block is too ill-conditioned for that, so that the samples themselves must be used.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.interface import Answers, Questions
from omegawatch.discovery.engines.measures import (
    akaike,
    correlation_p_value,
    partial_correlation,
    run_test,
)
from omegawatch.discovery.engines.products import (
    CONSTANT,
    PADDING,
    Products,
    phase_products,
    shifted_products,
)
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.meter import Meter

# Below this share of a column left unexplained, rounding could reach 1e-9 in a p-value.
_LEAST_PIVOT = 1e-5
_BATCH_VALUES = 2**20  # of blocks handled at once
_PRODUCT_VALUES = 2**22  # of per-phase products held at once


class CrossProducts:
    def __init__(self, lagged: Lagged, meter: Meter) -> None:
        self._lagged, self._meter = lagged, meter
        self._has_gaps = bool(np.isnan(lagged.values).any())
        self._shared: dict[range, Products] = {}

    def test(self, questions: Questions) -> Answers:
        return Answers(*self._answer(self._pooled, _layout(questions))[:, 0])

    def test_phases(self, questions: Questions, omega_max: int) -> list[Answers]:
        layout, omegas = _layout(questions), range(1, omega_max + 1)
        if self._has_gaps or self._lagged.width**2 * sum(omegas) > _PRODUCT_VALUES:
            answers = self._answer_from_own_columns(layout, omegas)
        else:
            if omegas not in self._shared:
                self._shared[omegas] = shifted_products(self._lagged, omegas)
            answers = self._answer(self._shared[omegas], layout)
        ends = np.cumsum(omegas).tolist()
        return [Answers(*answers[:, end - omega : end]) for omega, end in enumerate(ends, start=1)]

    def criterion(self, target: int, parents: Ints) -> float:
        rows, block = self._lagged.sample(np.append(target, parents))
        return akaike(block) if len(rows) > len(block) else math.inf

    @functools.cached_property
    def _pooled(self) -> Products:
        return phase_products(self._lagged, np.arange(self._lagged.width), range(1, 2))

    def _answer_from_own_columns(self, layout: Ints, omegas: range) -> Floats:
        columns = np.unique(layout[layout >= 0])
        layout = np.where(layout >= 0, np.searchsorted(columns, layout), layout)
        step = max(1, _PRODUCT_VALUES // (len(columns) ** 2 * omegas[-1]))
        groups = (omegas[at : at + step] for at in range(0, len(omegas), step))
        products = (phase_products(self._lagged, columns, group) for group in groups)
        return np.concatenate([self._answer(each, layout) for each in products], axis=1)

    def _answer(self, products: Products, layout: Ints) -> Floats:
        """The values, p-values and sample counts, as (3, phase, test)."""
        widths = (layout != PADDING).sum(axis=0)
        values, p_values, samples = answers = np.empty((3, len(products.phases), len(widths)))
        reliable = np.empty(values.shape, dtype=bool)
        work = sum(1 / omega for omega, _ in products.phases)
        for tests in _batches(widths, products):
            trimmed = layout[np.append(np.arange(widths[tests[-1]] - 2), [-2, -1])[:, None], tests]
            blocks = products.blocks(trimmed)
            samples.T[tests] = blocks[0]
            values.T[tests], reliable.T[tests] = _correlations(blocks, trimmed == PADDING)
            self._meter.advance(work * len(tests))
        freedom = samples - (widths - 1)
        decided = freedom >= 1
        values[~(decided & reliable)] = 0
        p_values[:] = correlation_p_value(values, np.where(decided, freedom, np.nan))
        for phase, test in zip(*np.nonzero(decided & ~reliable), strict=True):
            columns = products.columns[np.roll(layout[1:, test], 2)[: widths[test] - 1]]
            answers[:, phase, test] = run_test(
                partial_correlation, self._lagged, columns, *products.phases[phase]
            )
        return answers


def _layout(questions: Questions) -> Ints:
    """The columns of each test's block, as (place, test)."""
    layout = np.empty((questions.conditions.shape[1] + 3, len(questions.causes)), dtype=np.intp)
    layout[0], layout[1:-2] = CONSTANT, questions.conditions.T
    layout[-2], layout[-1] = questions.causes, questions.targets
    return layout


def _batches(widths: Ints, products: Products) -> Sequence[Ints]:
    """Tests in order of width, so that little work goes into padding."""
    order = np.argsort(widths, kind="stable")
    widest = int(widths[order[-1]])
    ragged_rows = max((rows.shape[1] for rows in products.ragged), default=0)
    size = max(1, _BATCH_VALUES // (widest * max(widest * len(products.phases), ragged_rows)))
    return [order[at : at + size] for at in range(0, len(order), size)]


def _correlations(blocks: Floats, padding: Bools) -> tuple[Floats, Bools]:
    """Each block's partial correlation, and whether it is accurate. Overwrites `blocks`.

    All blocks are factorised together, row by row. LAPACK would take them one at a time, which
    is slower at these sizes, and would give up on all at the first singular one.
    """
    width, shape = len(padding), blocks.shape[1:]
    lengths = np.arange(width, 0, -1)
    diagonal = np.cumsum(lengths) - lengths
    blocks[diagonal] += padding[..., None]
    blocks = blocks.reshape(len(blocks), -1)
    squares = blocks[diagonal]
    factor = np.empty((width, width, blocks.shape[1]))
    with np.errstate(all="ignore"):
        for row, start in enumerate(diagonal.tolist()):
            rest = blocks[start : start + width - row]
            if row:
                rest -= np.einsum("kjb,kb->jb", factor[:row, row:], factor[:row, row])
            np.divide(rest, np.sqrt(rest[0]), out=factor[row, row:])
        values = factor[-2, -1] / np.hypot(factor[-2, -1], factor[-1, -1])
    # Rounding is also relative to the largest single product, which is 1.
    reliable = (blocks[diagonal] > _LEAST_PIVOT * (squares + 1)).all(axis=0)
    return values.reshape(shape), reliable.reshape(shape)
