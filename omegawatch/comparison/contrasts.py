"""One effect in two spans that were fitted apart: whether it differs, and how."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, pi, sqrt
from typing import NamedTuple, Self

import numpy as np
from scipy.special import fdtrc

from omegawatch.arrays import Floats
from omegawatch.model.cycles import Wave, waves_of
from omegawatch.model.mechanism import Mechanism
from omegawatch.model.noise import NEGLIGIBLE
from omegawatch.model.terms import LinkKey


class Curve(NamedTuple):
    """An effect in each phase of a period, with its covariance."""

    values: Floats
    covariance: Floats
    df: float

    @classmethod
    def of(cls, mechanism: Mechanism, links: Sequence[LinkKey], period: int) -> "Curve":
        """Summed over the links."""
        loadings = mechanism.loadings(links, period).sum(0)
        return cls(*mechanism.estimate_jointly(loadings), mechanism.df)

    @property
    def errors(self) -> Floats:
        return np.asarray(np.sqrt(self.covariance.diagonal().clip(min=0)))

    @property
    def size(self) -> float:
        """The root mean square over the phases."""
        return float(np.sqrt(np.mean(self.values**2)))

    def largest_size(self, errors: float) -> float:
        """An upper bound of its size, at so many standard errors in the least certain direction."""
        variances = np.linalg.eigvalsh(self.covariance).clip(min=0) / len(self.values)
        # Errors in all other directions only add to the size that is seen.
        return sqrt(max(self.size**2 - variances[:-1].sum(), 0)) + errors * sqrt(variances[-1])

    @property
    def p_value(self) -> float:
        """Wald's test against 0 in every phase."""
        variances, axes = np.linalg.eigh(self.covariance)
        known = variances > NEGLIGIBLE * variances[-1]
        if not known.any():
            return 1.0
        statistic = np.mean((self.values @ axes[:, known]) ** 2 / variances[known])
        return float(fdtrc(known.sum(), self.df, statistic))

    def mean(self) -> "Curve":
        return self._mapped(np.full((1, len(self.values)), 1 / len(self.values)))

    def beyond(self, period: int) -> "Curve":
        """What a curve of another period cannot follow."""
        phases = np.arange(len(self.values)) % np.gcd(period, len(self.values))
        alike = phases == phases[:, None]
        return self._mapped(np.eye(len(phases)) - alike / alike.sum(1))

    def less(self, other: "Curve") -> "Curve":
        df = min(self.df, other.df)
        return Curve(self.values - other.values, self.covariance + other.covariance, df)

    def _mapped(self, matrix: Floats) -> "Curve":
        return Curve(matrix @ self.values, matrix @ self.covariance @ matrix.T, self.df)


@dataclass(frozen=True, eq=False)
class WaveContrast:
    """A cause's fundamental wave in two spans."""

    first: Wave
    second: Wave

    @classmethod
    def of(cls, both: Sequence[Mechanism], links: Sequence[LinkKey], period: int) -> Self:
        return cls(*(waves_of(one, one.loadings(links, period).sum(0)[None])[0] for one in both))

    @property
    def p_value(self) -> float:
        """Against the same wave in both."""
        first, second = self.first, self.second
        step, covariance = second.point - first.point, np.add(first.covariance, second.covariance)
        df = min(first.df, second.df)
        return Wave(first.period, (0, step.real, step.imag), covariance.tolist(), df).p_value

    @property
    def delay(self) -> tuple[float, float]:
        """By how many steps the second peak follows the first, and its standard error."""
        waves, steps = (self.first, self.second), self.first.period / (2 * pi)
        if not all(one.amplitude for one in waves):
            return 0.0, inf
        variance = sum(one.variance_along(1j * one.point) / one.amplitude**2 for one in waves)
        return steps * cmath.phase(self.second.point / self.first.point), steps * sqrt(variance)

    @property
    def timing_score(self) -> float:
        """How many standard errors lie between the peaks."""
        delay, error = self.delay
        return abs(delay) / error

    def amplitude_error(self, ratio: float = 1) -> float:
        first, second = (one.variance_along(one.point) for one in (self.first, self.second))
        return sqrt(ratio**2 * first + second)

    def amplitude_score(self, ratio: float = 1) -> float:
        """By how many standard errors the second amplitude exceeds `ratio` times the first."""
        return (self.second.amplitude - ratio * self.first.amplitude) / self.amplitude_error(ratio)
