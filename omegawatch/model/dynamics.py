"""A PeriodicVAR along the rows of a clock, as matrices that many states step through at once.

    x(t) = B₀ x(t) + B₁ x(t−1) + … + mean + noise,   so   x(t) = (I − B₀)⁻¹ (B₁ x(t−1) + … )

A state holds the last `depth` rows, newest first. Arrays begin with an axis of draws of the
coefficients, which has one entry for the estimate itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import lcm
from typing import Self

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.model.clock import Clock, Steps, groups_of
from omegawatch.model.process import PeriodicVAR
from omegawatch.model.terms import basis_of

# 32 MB of slopes at a time.
_MOST_VALUES = 4_000_000
# A longer common period is followed only so far.
LONGEST_COMMON_PERIOD = 2555


@dataclass(frozen=True, eq=False)
class Dynamics:
    # Each row's group of rows that share all their phases.
    group: Ints
    # (draw, group, target, column). The columns are the series at each lag from 0, then the mean.
    structure: Floats
    # (group, series, series): the covariance of the mechanisms' own noise.
    noise: Floats

    @classmethod
    def of(cls, process: PeriodicVAR, clock: Clock) -> Self:
        return cls._with(process, clock, [one.coefficients[None] for one in process.mechanisms])

    @classmethod
    def drawn(cls, process: PeriodicVAR, clock: Clock, draws: int) -> Iterator[Self]:
        """So many draws of the coefficients, some at a time. They are the same at every call."""
        rng, drawn = np.random.default_rng(0), []
        for one in process.mechanisms:
            errors = np.zeros((draws // 2, len(one.coefficients)))
            if one.covariance is not None:
                errors = rng.standard_normal(errors.shape) @ root_of(one.covariance).T
            drawn.append(one.coefficients + np.vstack([errors, -errors]))
        groups = len(groups_of(clock, process.periods).rows)
        size = max(_MOST_VALUES // (groups * len(drawn) ** 2 * (process.depth + 1)), 1)
        for first in range(0, len(drawn[0]), size):
            yield cls._with(process, clock, [own[first : first + size] for own in drawn])

    @classmethod
    def _with(cls, process: PeriodicVAR, clock: Clock, coefficients: list[Floats]) -> Self:
        groups, count = groups_of(clock, process.periods), len(coefficients)
        width = count * (process.depth + 1) + 1
        structure = np.zeros((len(coefficients[0]), len(groups.rows), count, width))
        deviations = np.ones((len(groups.rows), count))
        for target, (one, own) in enumerate(zip(process.mechanisms, coefficients, strict=True)):
            if one.terms:
                columns, basis = basis_of(one.terms)
                places = [lag * count + series for series, lag, _ in columns]
                slopes = basis.shapes(groups.phases) @ (basis.is_column * own[..., None])
                structure[:, :, target, places] = slopes
            if one.noise:
                deviations[:, target] = one.noise.at(clock)[groups.rows[:, 0]]
        correlation = np.eye(count) if process.correlation is None else process.correlation
        noise = correlation * deviations[:, None] * deviations[..., None]
        return cls(groups.places // groups.rows.shape[1], structure, noise)

    @property
    def count(self) -> int:
        return int(self.structure.shape[2])

    @cached_property
    def impact(self) -> Floats:
        """(draw, group, target, series): what one unit added to a series does within the step."""
        within = self.structure[..., : self.count]
        if not within.any():
            return np.broadcast_to(np.eye(self.count), within.shape)
        return np.asarray(np.linalg.inv(np.eye(self.count) - within))

    @cached_property
    def slopes(self) -> Floats:
        """(draw, group, target, state), and then the mean."""
        earlier = self.structure[..., self.count :]
        return self.impact @ earlier if self.structure[..., : self.count].any() else earlier

    def holding(self, series: int) -> Self:
        """With that series held fixed."""
        structure = self.structure.copy()
        structure[:, :, series] = 0
        return replace(self, structure=structure)

    def paths(self, states: Floats, rows: Ints, leads: int, *, with_mean: bool = True) -> Floats:
        """(draw, start, lead, series) without noise, from (draw, start, state) at these rows."""
        found = np.empty((len(self.slopes), len(rows), leads, self.count))
        states = np.broadcast_to(states, (len(self.slopes), *states.shape[1:]))
        for lead in range(leads):
            groups = self.group[rows + lead + 1]
            for group in np.unique(groups):
                own, slopes = np.flatnonzero(groups == group), self.slopes[:, group]
                mean = with_mean * slopes[:, None, :, -1]
                found[:, own, lead] = states[:, own] @ slopes[..., :-1].mT + mean
            states = np.concatenate([found[:, :, lead], states[..., : -self.count]], axis=-1)
        return found

    def stepped(self, covariances: Floats, rows: Ints) -> Floats:
        """(start, state, state) at these rows, from those of the rows before."""
        groups, count = self.group[rows], self.count
        slopes, impact = self.slopes[0, groups, :, :-1], self.impact[0, groups]
        shared, found = slopes @ covariances, np.empty_like(covariances)
        found[:, :count, :count] = shared @ slopes.mT + impact @ self.noise[groups] @ impact.mT
        found[:, :count, count:] = shared[..., :-count]
        found[:, count:, :count] = shared[..., :-count].mT
        found[:, count:, count:] = covariances[:, :-count, :-count]
        return found


def root_of(covariance: Floats) -> Floats:
    """A matrix that gives `covariance` with its transpose, even if that is singular."""
    scale = np.sqrt(covariance.diagonal())[:, None]
    unit = np.where(scale > 0, scale, 1)
    jitter = 1e-12 * np.eye(len(scale))
    return np.asarray(scale * np.linalg.cholesky(covariance / unit / unit.T + jitter))


def growth_of(process: PeriodicVAR) -> float:
    """The factor by which its most lasting disturbance changes in a step (Floquet's multiplier)."""
    steps = min(lcm(*process.periods), LONGEST_COMMON_PERIOD)
    dynamics, log_size = Dynamics.of(process, Steps(np.arange(steps))), 0.0
    product = np.eye(dynamics.count * process.depth)
    for slopes in dynamics.slopes[0, dynamics.group, :, :-1]:
        product = np.vstack([slopes @ product, product[: -dynamics.count]])
        if not (size := np.abs(product).max()):
            return 0.0
        product, log_size = product / size, log_size + np.log(size)
    radius = np.abs(np.linalg.eigvals(product)).max()
    return float(radius ** (1 / steps) * np.exp(log_size / steps))
