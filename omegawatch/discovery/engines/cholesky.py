"""Partial correlations from blocks of cross products.

A test's block holds a constant, its conditions, its cause and its target, in that order. The
corner of the block's Cholesky factor gives the partial correlation, and the pivots tell when the
block is too ill-conditioned for that. A layout lists each block's columns, as (place, test).
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.engines.products import CONSTANT, PADDING, Products, upper_triangle

# Below this share of a column left unexplained, rounding could reach 1e-9 in a p-value.
_LEAST_PIVOT = 1e-5
# From this many on, factorising blocks together beats LAPACK, which takes one at a time.
_MANY_BLOCKS = 100


class Correlations(NamedTuple):
    """Each array is (test, phase)."""

    values: Floats
    reliable: Bools
    samples: Floats


def correlate(products: Products, layout: Ints) -> Correlations:
    blocks = products.blocks(layout)
    squares = blocks[_diagonal(len(layout))]
    return Correlations(*_corner(blocks, squares, layout), samples=squares[0])


class SharedCauses:
    """Serves tests that are each given all the others' causes, on rows without gaps.

    The causes are factorised once a phase, which leaves only a small block to each test.
    """

    def __init__(self, products: Products, layout: Ints) -> None:
        self._products = products
        shared = np.append(CONSTANT, layout[-2])
        columns = np.append(shared, np.setdiff1d(np.append(layout, PADDING), shared))
        self._places = np.zeros(len(products.complete), dtype=np.intp)
        self._places[columns] = np.arange(len(columns))
        self.layout = _without(layout, self._places[layout] < len(shared))

        cross = products.between(shared[:, None] % len(self._places), columns % len(self._places))
        squares = cross[np.diag_indices(len(shared))]
        # The identity alongside turns into the factor's inverse.
        identity = np.eye(len(shared))[..., None].repeat(len(products.phases), axis=2)
        rows = [row[at:] for at, row in enumerate(np.concatenate([cross, identity], axis=1))]
        factor = np.zeros((len(shared), len(rows[0]), len(products.phases)))
        _factorise_together(rows, factor)
        self._reliable = _is_accurate(factor, squares)
        self._samples = squares[0]
        # (phase, column, axis): each column in an orthonormal basis of the shared ones.
        self._coordinates = np.ascontiguousarray(factor.T)
        self._inverse = self._coordinates[:, len(columns) :]

    def correlate(self, layout: Ints) -> Correlations:
        """For some of the tests in `self.layout`."""
        places = self._places[layout]
        coordinates = self._coordinates.take(places.T, axis=1)
        # A test is not given its own cause: leave out the direction that only this cause adds.
        own = self._inverse[:, places[-2], :, None]
        along = coordinates @ (own / np.linalg.norm(own, axis=2, keepdims=True))
        # With the copy, BLAS takes its path for small matrices, which is twice as fast.
        explained = coordinates @ coordinates.swapaxes(2, 3).copy()
        first, second = upper_triangle(len(layout))
        along = np.ascontiguousarray(along[..., 0].T)
        blocks = self._products.blocks(layout)
        squares = blocks[_diagonal(len(layout))]
        blocks -= explained.T[first, second]
        blocks += along[first] * along[second]
        values, reliable = _corner(blocks, squares, layout)
        return Correlations(values, reliable & self._reliable, self._samples)


def _without(layout: Ints, dropped: Bools) -> Ints:
    """The layout with the dropped conditions taken out, and the padding still after the rest."""
    conditions = np.where(dropped[:-2], PADDING, layout[:-2])
    return np.concatenate([np.sort(conditions, axis=0)[::-1], layout[-2:]])


def _diagonal(width: int) -> Ints:
    """Where each row starts in a packed upper triangle."""
    rows = np.arange(width)
    return rows * width - rows * (rows - 1) // 2


def _corner(blocks: Floats, squares: Floats, layout: Ints) -> tuple[Floats, Bools]:
    """Each packed block's partial correlation, and whether it is accurate. Overwrites `blocks`."""
    width, shape = len(layout), blocks.shape[1:]
    diagonal = _diagonal(width)
    blocks[diagonal] += (layout == PADDING)[..., None]
    blocks = blocks.reshape(len(blocks), -1)
    factor = _factors(blocks, diagonal)
    values = factor[-2, -1] / np.hypot(factor[-2, -1], factor[-1, -1])
    return values.reshape(shape), _is_accurate(factor, squares.reshape(width, -1)).reshape(shape)


def _factors(blocks: Floats, diagonal: Ints) -> Floats:
    """The upper Cholesky factor of each packed block, as (row, column, block)."""
    width, count = len(diagonal), blocks.shape[1]
    if count < _MANY_BLOCKS:
        full = np.zeros((count, width, width))
        full.T[upper_triangle(width)] = blocks
        with contextlib.suppress(np.linalg.LinAlgError):  # at least one is singular
            return np.asarray(np.linalg.cholesky(full).T, dtype=float)
    rows = [blocks[start : start + width - at] for at, start in enumerate(diagonal.tolist())]
    factor = np.empty((width, width, count))
    _factorise_together(rows, factor)
    return factor


def _factorise_together(rows: Sequence[Floats], factor: Floats) -> None:
    """Fill the upper half of `factor` from `rows`, which start at the diagonal and are used up.

    The last axis runs over the matrices. One that is singular gets NaN, and spares the others.
    """
    for at, row in enumerate(rows):
        if at:
            row -= np.einsum("kjb,kb->jb", factor[:at, at:], factor[:at, at])
        np.divide(row, np.sqrt(row[0]), out=factor[at, at:])


def _is_accurate(factor: Floats, squares: Floats) -> Bools:
    pivots = np.diagonal(factor).T ** 2
    # Rounding is also relative to the largest single product, which is 1.
    return np.asarray((pivots > _LEAST_PIVOT * (squares + 1)).all(axis=0))
