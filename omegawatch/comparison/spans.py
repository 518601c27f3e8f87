"""A stretch of one series, with its own mean, annual cycle and seasonal noise.

A break in any of those then cannot pass for another mechanism.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.comparison.patterns import YEAR
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.model.clock import Steps
from omegawatch.model.noise import fit_noise
from omegawatch.model.regression import Equation, Regression, regress
from omegawatch.model.terms import CONSTANT, LinkKey, Shape, Term, lagged, wave

# The mean gets a further wave for each so many repeats of its cycle, up to two.
_REPEATS_A_WAVE, _MOST_WAVES = 2, 2
# What must be left over for the noise level to mean anything.
_FEWEST_SPARE_ROWS = 8


@dataclass(frozen=True, eq=False)
class Span:
    values: Floats
    clock: Steps | TimeAxis
    target: int
    # For each row, 1 / noise variance, and 0 where it is not used.
    weights: Floats
    mean: tuple[Term, ...]
    # What steady effects of the parents leave, by row.
    residuals: Floats
    df: float

    @classmethod
    def of(
        cls, values: Floats, time: Ints, target: int, parents: Sequence[LinkKey], scale: Floats
    ) -> Self | None:
        """`scale` is the noise level as far as it is known, and NaN outside the span."""
        inside = np.flatnonzero(~np.isnan(scale))
        if not len(inside):
            return None
        # With the rows before it, into which its first lags reach.
        rows = slice(
            max(inside[0] - YEAR - max((lag for _, lag in parents), default=0), 0), inside[-1] + 1
        )
        values = np.ascontiguousarray(values[:, rows])
        return cls.on(values, Steps(time[rows]), YEAR, target, parents, scale[rows])

    @classmethod
    def on(
        cls,
        values: Floats,
        clock: Steps | TimeAxis,
        cycle: int,
        target: int,
        parents: Sequence[LinkKey],
        scale: Floats,
    ) -> Self | None:
        """As `of`, on any clock. The mean and the noise follow `cycle`."""
        weights = np.nan_to_num(scale**-2)
        waves = min(
            int(np.count_nonzero(weights)) // (_REPEATS_A_WAVE * cycle), _MOST_WAVES, cycle // 2
        )
        mean = (Term(CONSTANT), *(Term(CONSTANT, wave(cycle, k + 1)) for k in range(waves)))
        (fit,) = regress(values, clock, [Equation(target, (*mean, *map(Term, parents)), weights)])
        if fit.df < _FEWEST_SPARE_ROWS or not fit.squared_error:
            return None
        level = fit_noise(fit.residuals / scale, clock, {cycle} - {1}).at(clock)
        weights = np.where(np.isnan(fit.residuals), 0, weights / level**2)
        return cls(values, clock, target, weights, mean, fit.residuals, fit.df)

    @property
    def samples(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def time(self) -> Ints:
        """Of the rows that are used, as in `errors` and `causes`."""
        return self.clock.time[self.weights > 0]

    @property
    def errors(self) -> Floats:
        return np.asarray(self.residuals * np.sqrt(self.weights))[self.weights > 0]

    def causes(self, links: Sequence[LinkKey]) -> Floats:
        """(row, link), about their means and weighted as the errors; 0 at a gap."""
        columns = lagged(self.values, links)[:, self.weights > 0]
        known, weights = ~np.isnan(columns), self.weights[self.weights > 0]
        columns = np.nan_to_num(columns)
        means = columns @ weights / (known @ weights + 1e-300)
        return np.asarray(((columns - means[:, None]) * known * np.sqrt(weights)).T)

    def regression(self, shapes: Mapping[LinkKey, Sequence[Shape]]) -> Regression:
        terms = (*self.mean, *(Term(link, one) for link, own in shapes.items() for one in own))
        return regress(self.values, self.clock, [Equation(self.target, terms, self.weights)])[0]

    def unit(self, cause: int) -> float:
        """The effect with which a cause would move the series by the series' own spread."""
        series, own = np.nanstd(self.values[[self.target, cause]][:, self.weights > 0], axis=1)
        return float(series / own) if own > 0 else np.inf
