"""Partial correlations from blocks of cross products.

A test's block holds a constant, its conditions, its cause and its target, in that order. The
corner of the block's Cholesky factor gives the partial correlation, and the pivots tell when the
block is too ill-conditioned for that. A layout lists each block's columns, as (place, test).
"""

import contextlib
from typing import NamedTuple

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.products import (
    CONSTANT,
    PADDING,
    BlockSource,
    Products,
    diagonal,
    upper_triangle,
)

# Below this share of a column left unexplained, rounding could reach 1e-9 in a p-value.
_LEAST_PIVOT = 1e-5
# From this many on, factorising blocks together beats LAPACK, which takes one at a time.
_MANY_BLOCKS = 150


class Correlations(NamedTuple):
    """Each array is (test, phase)."""

    values: Floats
    reliable: Bools
    samples: Floats


def correlate(source: BlockSource, layout: Ints) -> Correlations:
    entries, squares = source.blocks(layout)
    samples = entries[0].copy()
    _fill_padding(entries, layout)
    if samples.size < _MANY_BLOCKS:
        full = np.zeros((*samples.shape[::-1], len(layout), len(layout)))
        full.T[upper_triangle(len(layout))] = entries
        with contextlib.suppress(np.linalg.LinAlgError):  # at least one is singular
            factor = np.linalg.cholesky(full).T
            values = factor[-2, -1] / np.hypot(factor[-2, -1], factor[-1, -1])
            pivots = factor.diagonal().transpose(2, 0, 1) ** 2
            return Correlations(values, _is_accurate(pivots, squares), samples)
    pivots, (cause, both, target) = _eliminate(entries, len(layout))
    pivots[-2], pivots[-1] = cause, target - both * both / cause
    return Correlations(both / np.sqrt(cause * target), _is_accurate(pivots, squares), samples)


class SharedCauses:
    """Serves tests that are each given all the others' causes, on rows without gaps.

    The target and the other conditions are regressed on all the causes once a phase, which leaves
    only a small block to each test. There the cause stands for its coefficient: in the terms of
    the sweep operator, the block is cut from the products with every cause swept.
    """

    def __init__(self, products: Products, layout: Ints) -> None:
        self._products = products
        shared = np.append(CONSTANT, layout[-2])
        others = np.setdiff1d(np.append(layout, PADDING), shared)
        self._places = np.zeros(len(products.places), dtype=np.intp)
        self._places[np.append(shared, others)] = np.arange(len(shared) + len(others))
        self.layout = _without(layout, self._places[layout] < len(shared))

        cross = products.between(shared[:, None], shared)
        squares = cross[np.diag_indices(len(shared))]
        inverse, pivots = _inverse_factor(cross)
        self._reliable = _is_accurate(pivots, squares)
        self._samples = squares[0]
        # (phase, column, axis), in an orthonormal basis of the shared columns: the other columns,
        # and for each shared one the direction that only it adds, reversed.
        self._coordinates = np.empty((len(products.phases), len(shared) + len(others), len(shared)))
        np.negative(inverse, out=self._coordinates[:, : len(shared)])
        with_others = np.ascontiguousarray(products.between(shared[:, None], others).T)
        np.matmul(with_others, inverse, out=self._coordinates[:, len(shared) :])

    def correlate(self, layout: Ints) -> Correlations:
        """For some of the tests in `self.layout`."""
        coordinates = self._coordinates.take(self._places[layout].T, axis=1)
        explained = coordinates @ coordinates.swapaxes(2, 3)
        without_cause = layout.copy()
        without_cause[-2] = PADDING
        entries, squares = self._products.blocks(without_cause)
        entries -= explained.T[upper_triangle(len(layout))]
        _fill_padding(entries, layout)
        pivots, (less_variance, coefficient, unexplained) = _eliminate(entries, len(layout))
        # The reciprocal of the coefficient's variance is what the conditions leave of the cause.
        pivots[-2], pivots[-1] = -1 / less_variance, unexplained
        squares[-2] = self._products.between(layout[-2], layout[-2])
        values = coefficient / np.sqrt(coefficient**2 - less_variance * unexplained)
        reliable = _is_accurate(pivots, squares) & self._reliable
        return Correlations(values, reliable, np.broadcast_to(self._samples, values.shape))


def _without(layout: Ints, dropped: Bools) -> Ints:
    """The layout with the dropped conditions taken out, and the padding still after the rest."""
    conditions = np.where(dropped[:-2], PADDING, layout[:-2])
    return np.concatenate([np.sort(conditions, axis=0)[::-1], layout[-2:]])


def _fill_padding(entries: Floats, layout: Ints) -> None:
    """A column of zeros with 1 on the diagonal changes no other."""
    places, tests = (layout == PADDING).nonzero()
    entries[diagonal(len(layout))[places], tests] = 1


def _eliminate(entries: Floats, width: int) -> tuple[Floats, Floats]:
    """The conditions' pivots, and the three entries that they leave of the cause and the target.

    The last two pivots are left for the caller. `entries` are used up. A singular block gets NaN,
    and spares the others.
    """
    shape, starts = entries.shape[1:], diagonal(width)
    entries = entries.reshape(len(entries), -1)
    factor = np.empty((width - 2, width, entries.shape[1]))
    for at, start in enumerate(starts[:-2].tolist()):
        row = entries[start : start + width - at]
        if at:
            row -= np.einsum("kjb,kb->jb", factor[:at, at:], factor[:at, at])
        np.multiply(row, 1 / np.sqrt(row[0]), out=factor[at, at:])
    pivots = np.empty((width, entries.shape[1]))
    np.square(np.diagonal(factor).T, out=pivots[:-2])
    explained = np.einsum("kib,kjb->ijb", factor[:, -2:], factor[:, -2:])
    corner = entries[-3:] - explained.reshape(4, -1)[[0, 1, 3]]
    return pivots.reshape(width, *shape), corner.reshape(3, *shape)


def _inverse_factor(cross: Floats) -> tuple[Floats, Floats]:
    """The inverse of each upper Cholesky factor as (phase, row, column), and the pivots."""
    width, _, count = cross.shape
    # The identity alongside turns into the inverse's transpose.
    factor = np.zeros((width, 2 * width, count))
    factor[:, :width] = cross
    factor[np.arange(width), width + np.arange(width)] = 1
    for at in range(width):
        band = slice(at, width + at + 1)
        row = factor[at, band]
        if at:
            row -= np.einsum("kjb,kb->jb", factor[:at, band], factor[:at, at])
        row /= np.sqrt(row[0])
    return np.ascontiguousarray(factor[:, width:].T), np.diagonal(factor).T ** 2


def _is_accurate(pivots: Floats, squares: Floats) -> Bools:
    # Rounding is also relative to the largest single product, which is 1.
    return np.asarray((pivots > _LEAST_PIVOT * (squares + 1)).all(axis=0))
