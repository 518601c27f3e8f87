"""Series at lags, as numbered columns: series `i` at lag `tau` is column ``tau * count + i``."""

import functools
from dataclasses import dataclass

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.discovery.inputs.time_axis import TimeAxis


@dataclass(frozen=True, eq=False)
class Lagged:
    """As in tigramite, every test takes its targets from row ``2 * tau_max`` on."""

    values: Floats  # (time, series), NaN in a gap
    axis: TimeAxis
    tau_max: int
    # As `values`: whether each may be a target. None if all may.
    mask: Bools | None = None

    @property
    def count(self) -> int:
        return int(self.values.shape[1])

    @property
    def first_target(self) -> int:
        return 2 * self.tau_max

    @property
    def width(self) -> int:
        """The number of columns: a cause's own parents lie up to twice `tau_max` back."""
        return self.count * (self.first_target + 1)

    @functools.cached_property
    def centred(self) -> Floats:
        """(series, time), about zero and within ±1, so that products lose no digits."""
        series = self.values.T.copy()
        known = ~np.isnan(series)
        series -= (np.where(known, series, 0).sum(axis=1) / known.sum(axis=1))[:, None]
        size = np.fmax.reduce(np.abs(series), axis=1, keepdims=True)
        return np.asarray(series / np.where(size > 0, size, 1))

    @functools.cached_property
    def is_target(self) -> Bools:
        """For each row from `first_target` on: it lies as far into a member, and not after it."""
        inside = self.axis.position >= self.first_target
        inside[: -self.first_target] &= (
            self.axis.member[: -self.first_target] == self.axis.member[self.first_target :]
        )
        return (inside if self.mask is None else inside & self.mask.any(1))[self.first_target :]

    @property
    def is_unbroken(self) -> bool:
        """Whether every row from `first_target` on is a target."""
        return self.axis.members == 1 and self.mask is None

    @property
    def shares_targets(self) -> bool:
        """Whether all series have the same target rows."""
        return self.mask is None or bool((self.mask == self.mask[:, :1]).all())

    @property
    def has_gaps(self) -> bool:
        """Besides the `first_target` empty rows that follow each member but the last."""
        between = (self.axis.members - 1) * self.first_target * self.count
        return bool(np.count_nonzero(np.isnan(self.values)) > between)

    def candidates(self) -> Ints:
        """The columns that can be parents, in tigramite's order, which breaks ties."""
        lags = np.arange(1, self.tau_max + 1)
        return (np.arange(self.count)[:, None] + self.count * lags).ravel()

    def target_rows(self, omega: int = 1, phase: int = 0) -> Ints:
        phases = self.axis.phases(omega)[self.first_target :]
        return self.first_target + np.flatnonzero((phases == phase) & self.is_target)

    def sample(
        self, target: int, columns: Ints, omega: int = 1, phase: int = 0
    ) -> tuple[Ints, Floats]:
        """A phase's target rows with no gap in `columns`, and the (column, row) values there."""
        rows = self.target_rows(omega, phase)
        rows = rows if self.mask is None else rows[self.mask[rows, target]]
        lags, series = np.divmod(columns, self.count)
        block = self.values.take(rows * self.count + (series - lags * self.count)[:, None])
        whole = ~np.isnan(block).any(axis=0)
        return (rows, block) if whole.all() else (rows[whole], block[:, whole])
