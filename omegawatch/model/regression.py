"""Fitting mechanisms: the one regression of a series on its terms, by weighted least squares.

Rows with the same phases have the same slopes, so the rows enter only through their columns'
cross products in each such group. Many terms then cost little more than few. Terms may overlap:
only their sum has to be identified.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.model.clock import Clock, groups_of
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.noise import NEGLIGIBLE, Noise
from omegawatch.model.terms import CONSTANT, Basis, Column, Term, basis_of


class Equation(NamedTuple):
    target: int
    terms: tuple[Term, ...]
    # In proportion to 1 / noise variance, and 0 in the rows that are not to be used.
    weights: Floats
    # The degrees of freedom that were taken from the series beforehand.
    spent: float = 0


def regress(values: Floats, clock: Clock, equations: Sequence[Equation]) -> list["Regression"]:
    """`values` is (series, row). A row is left out if it lacks a value that acts in its phase."""
    # Equations of one form are solved together, since each is too small to pay for its calls.
    forms: dict[Basis, dict[int, Sequence[Column]]] = {}
    for place, equation in enumerate(equations):
        columns, basis = basis_of(equation.terms)
        forms.setdefault(basis, {})[place] = columns
    found: dict[int, Regression] = {}
    for basis, own in forms.items():
        stack = _Stack(values, clock, basis, [equations[one] for one in own], list(own.values()))
        found |= {one: Regression(equations[one].terms, stack, at) for at, one in enumerate(own)}
    return [found[place] for place in range(len(equations))]


class Regression:
    def __init__(self, terms: tuple[Term, ...], stack: "_Stack", at: int) -> None:
        self.terms, self._stack, self._at = terms, stack, at
        self.coefficients: Floats = stack.coefficients[at]
        self.samples, self.rank = int(stack.samples[at]), int(stack.rank[at])
        self.df = float(stack.df[at])

    @property
    def covariance(self) -> Floats:
        """White's sandwich, which holds even if the weights or the shapes are wrong.

        It is too small where few rows bear a coefficient, so no variance is let below the plain
        one. What the rows cannot tell apart is left as uncertain as the series itself.
        """
        return np.asarray(self._stack.covariance[self._at])

    @property
    def errors(self) -> Floats:
        """In no useful order, and with zeros among them."""
        return np.asarray(self._stack.errors[self._at])

    @property
    def residuals(self) -> Floats:
        """The errors by row; NaN where one was not used."""
        return np.where(self._stack.used[self._at], self.errors, np.nan).take(self._stack.places)

    @property
    def fitted(self) -> Floats:
        """At every row that has its values, whatever its weight."""
        stack, at = self._stack, self._at
        return np.where(stack.known[at], stack.fitted[at], np.nan).take(stack.places)

    @property
    def squared_error(self) -> float:
        return float(np.vdot(self.errors, self.errors))

    @property
    def r_squared(self) -> float:
        """For a series whose mean is 0."""
        series = self._stack.series[self._at]
        total = float(np.vdot(series * self._stack.used[self._at], series))
        return max(1 - self.squared_error / total, 0.0) if total else 0.0

    @property
    def normal_equations(self) -> tuple[Floats, Floats]:
        """X'WX and X'Wy, for those who add a prior."""
        return self._stack.gram[self._at], self._stack.moments[self._at]

    def residuals_with(self, coefficients: Floats) -> Floats:
        """As `residuals`, for other coefficients."""
        stack, at = self._stack, self._at
        errors = stack.series[at] - np.vecmat(stack.slopes(coefficients), stack.columns[at])
        return np.where(stack.used[at], errors, np.nan).take(stack.places)

    def mechanism(self, noise: Noise | None = None) -> Mechanism:
        return Mechanism(self.terms, self.coefficients, self.covariance, noise, self.df)

    def periodic_part(self) -> tuple[Floats, Floats]:
        """What the fit has beyond any steady one on the same links.

        Gives its values, as `errors` are laid out, and the matrix that turns coefficients into
        their sum of squares.
        """
        values, forms = self._stack.periodic_part
        return values[self._at], forms[self._at]


class _Stack:
    """Equations of one basis. Arrays begin with their axis, and hold rows as (group, place)."""

    def __init__(
        self,
        values: Floats,
        clock: Clock,
        basis: Basis,
        equations: Sequence[Equation],
        columns: Sequence[Sequence[Column]],
    ) -> None:
        groups = groups_of(clock, tuple(basis.tables))
        self._basis, self._shapes, self.places = basis, basis.shapes(groups.phases), groups.places
        table = [[*own, (one.target, 0, 0)] for own, one in zip(columns, equations, strict=True)]
        series, lags, onsets = np.array(table).transpose(2, 0, 1)
        self._is_link = series[:, basis.column] != CONSTANT[0]
        found = _lagged(values, series, lags, onsets, groups.rows)
        used = groups.is_row & (groups.rows >= lags.max(1)[:, None, None])
        if np.isnan(found.sum()):
            gaps, needed = np.isnan(found), basis.is_column.T @ np.abs(self._shapes.T) > 0
            used &= ~((gaps[:, :-1] & needed[..., None]).any(1) | gaps[:, -1])
            found[gaps] = 0
        self.columns, self.series = found[:, :-1].swapaxes(1, 2), found[:, -1]
        self._weights = np.array([one.weights for one in equations]).take(groups.rows, 1) * used
        self.known, self.used = used, self._weights > 0
        self.samples = self.used.sum((1, 2))

        self.gram = self._gram(self._weights)
        self._inverse, self._unknown, self.rank = _inverted(self.gram)
        along = np.matvec(self.columns, self._weights * self.series).take(basis.column, 2)
        self.moments = np.vecdot(along.mT, self._shapes.T)
        self.coefficients = np.matvec(self._inverse, self.moments)
        self.df = np.maximum(self.samples - self.rank - [one.spent for one in equations], 1)

    @cached_property
    def fitted(self) -> Floats:
        return np.asarray(np.vecmat(self.slopes(self.coefficients), self.columns))

    @cached_property
    def errors(self) -> Floats:
        return np.asarray((self.series - self.fitted) * self.used)

    @cached_property
    def covariance(self) -> Floats:
        scores = self._weights * self.errors
        variance = ((scores * self.errors).sum((1, 2)) / self.df)[:, None]
        robust = self._inverse @ self._gram(scores**2) @ self._inverse
        own, plain = robust.diagonal(0, 1, 2), variance * self._inverse.diagonal(0, 1, 2)
        least = (self.samples / self.df)[:, None]
        raised = np.sqrt(np.maximum(plain / (own + NEGLIGIBLE * plain + 1e-300), least))
        covariance: Floats = robust * raised[:, None] * raised[..., None]
        if self._unknown is not None:
            covariance += (variance * self.samples[:, None])[..., None] * self._unknown
        return covariance

    @cached_property
    def periodic_part(self) -> tuple[Floats, Floats]:
        products, coefficients = self._products(self.used), self.coefficients * self._is_link
        crossed = self._crossed(products)
        overlap = crossed.sum(1)
        steady = _inverted(products.sum(1))[0] @ overlap
        slopes = self.slopes(coefficients) - np.matvec(steady, coefficients)[:, None]
        form = self._summed(crossed) - overlap.mT @ steady
        form *= self._is_link[:, None] & self._is_link[..., None]
        return np.vecmat(slopes, self.columns) * self.used, form

    def slopes(self, coefficients: Floats) -> Floats:
        """(group, column)"""
        return self._shapes @ (self._basis.is_column * coefficients[..., None])

    def _gram(self, weights: Floats) -> Floats:
        return self._summed(self._crossed(self._products(weights)))

    def _products(self, weights: Floats | Bools) -> Floats:
        """(group, column, column)"""
        return np.asarray((self.columns * weights[:, :, None]) @ self.columns.mT)

    def _crossed(self, products: Floats) -> Floats:
        """(group, column, coefficient)"""
        return products.take(self._basis.column, axis=3) * self._shapes[:, None]

    def _summed(self, crossed: Floats) -> Floats:
        """(coefficient, coefficient)"""
        count, groups, columns, size = crossed.shape
        every = self._shapes.T @ crossed.reshape(count, groups, -1)
        own = columns * np.arange(size) + self._basis.column
        return np.asarray(every.reshape(count, -1, size).take(own, 1))


def _lagged(values: Floats, series: Ints, lags: Ints, onsets: Ints, rows: Ints) -> Floats:
    """(equation, column, group, place). Before a column's lag, its values mean nothing."""
    found: Floats = values.take(np.add.outer(series * values.shape[1] - lags, rows), mode="clip")
    found[series == CONSTANT[0]] = 1
    if onsets.any():
        found[np.greater.outer(onsets, rows)] = 0
    return found


def _inverted(grams: Floats) -> tuple[Floats, Floats | None, Ints]:
    """Generalised inverses that no unit affects, the directions that they leave out, and ranks."""
    sizes = grams.diagonal(0, 1, 2)
    scales = np.where(sizes > 0, sizes, 1)[..., None] ** -0.5
    with suppress(np.linalg.LinAlgError):
        inverses = np.asarray(np.linalg.inv(grams), float)
        # On the diagonal, this is one over the share of a column that the others leave unexplained.
        # Where two directions are unknown, rounding can put all that is large beside the diagonal.
        if np.abs(inverses / scales / scales.mT).max() * NEGLIGIBLE < 0.01:
            return inverses, None, np.full(len(grams), grams.shape[1])
    strengths, axes = np.linalg.eigh(grams * scales * scales.mT)
    axes, is_known = axes * scales, strengths[:, None] > NEGLIGIBLE
    inverses = axes / np.where(is_known, strengths[:, None], np.inf) @ axes.mT
    return inverses, (axes * ~is_known) @ axes.mT, is_known.sum((1, 2))
