"""Where each row lies in time, and so which phase of each period it has."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from omegawatch.arrays import Floats, Ints
from omegawatch.climate.steps import MONTH, Step
from omegawatch.climate.timeline import Timeline


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Consecutive steps of one record, or of several members one after another.

    Every array has an entry for each row.
    """

    # The clock's number for the step. Summer time makes it skip or repeat an hour.
    time: Ints
    # Steps since the first row of the member.
    position: Ints
    member: Ints
    step: Step | None = None  # None: rows without dates
    calendar: str = "standard"
    # The step's number within its year. A leap day shares that of 28 February.
    year_phase: Ints | None = None
    _phases: dict[int, Ints] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def counted(cls, length: int, start: int = 0) -> Self:
        """Rows without dates: row t has the phase ``(start + t) % omega``."""
        rows = np.arange(length)
        return cls(start + rows, rows, np.zeros_like(rows))

    @classmethod
    def monthly(cls, length: int, start: int) -> Self:
        """Months, from the month number `start` on."""
        axis = cls.counted(length, start)
        return replace(axis, step=MONTH, year_phase=axis.time % 12)

    @classmethod
    def along(cls, line: Timeline) -> Self:
        rows = np.arange(len(line.time))
        return cls(line.time, rows, np.zeros_like(rows), line.step, line.calendar, line.year_phase)

    @classmethod
    def stacked(cls, axes: Sequence[Self], spacing: int) -> Self:
        """The members' axes in turn, each but the last run on for `spacing` more rows."""
        lengths = np.array([len(axis) + spacing for axis in axes])
        lengths[-1] -= spacing

        def joined(parts: Sequence[Ints]) -> Ints:
            run_on = [np.append(part, part[-1] + 1 + np.arange(spacing)) for part in parts[:-1]]
            return np.concatenate([*run_on, parts[-1]])

        first = axes[0]
        year_phases = [axis.year_phase for axis in axes if axis.year_phase is not None]
        return replace(
            first,
            time=joined([axis.time for axis in axes]),
            position=joined([axis.position for axis in axes]),
            member=np.repeat(np.arange(len(axes)), lengths),
            year_phase=joined(year_phases) % first.year if first.year else None,
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> Self:
        return replace(
            self,
            time=self.time[rows],
            position=self.position[rows],
            member=self.member[rows],
            year_phase=None if self.year_phase is None else self.year_phase[rows],
        )

    @property
    def members(self) -> int:
        return int(self.member[-1]) + 1 if len(self) else 1

    @property
    def year(self) -> int | None:
        """The phases of a year; None for rows without dates."""
        return self.step.per_year(self.calendar) if self.step else None

    @property
    def cycles(self) -> tuple[int, ...]:
        """The periods that the clock and the calendar suggest."""
        return self.step.cycles(self.calendar) if self.step else ()

    @property
    def natural_cycle(self) -> int:
        """The day for its parts, the year for longer steps, and 1 without dates."""
        return self.cycles[0 if self.step and self.step.per_day > 1 else -1] if self.cycles else 1

    @functools.cached_property
    def year_fraction(self) -> Floats | None:
        """How far each row lies through its year, from 0 to below 1."""
        return None if self.year_phase is None or not self.year else self.year_phase / self.year

    def phases(self, omega: int) -> Ints:
        """Each row's phase. The array is shared, so do not change it."""
        if omega == self.year and self.year_phase is not None:
            return self.year_phase
        if omega not in self._phases:
            self._phases[omega] = self.time % omega
        return self._phases[omega]

    def nests(self, omega: int, longer: int) -> bool:
        """Whether each phase of `longer` lies within one phase of `omega`."""
        if longer % omega or self.year not in (omega, longer):
            return longer % omega == 0
        # A year of weeks follows the calendar, and slips against the periods that divide it.
        return np.array_equal(self.phases(longer) % omega, self.phases(omega))

    def is_regular(self, omega: int) -> bool:
        """Whether each row has the phase after that of the row before."""
        if omega == self.year:
            return not ((np.diff(self.phases(omega)) - 1) % omega).any()
        return self._jump % omega == 0

    @functools.cached_property
    def _jump(self) -> int:
        """The largest number that divides every jump of the clock; 0 if it makes none."""
        return int(np.gcd.reduce(np.diff(self.time) - 1))
