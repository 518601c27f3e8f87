"""When each row of a record lies, and so which phase of each period it has."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from omegawatch.discovery.arrays import Ints

MONTHS_A_YEAR = 12


@dataclass(frozen=True, eq=False)
class Clock:
    """Rows are one step apart, except where a new member of an ensemble begins."""

    # Each row's step number. Members that cover the same dates repeat it.
    time: Ints
    # The candidate periods.
    periods: tuple[int, ...]
    # The step's natural cycles, such as (12,) for months and (24, 168) for hours. A series' mean
    # and noise level may follow them without any change of mechanism.
    cycles: tuple[int, ...]
    # False for a bare array, whose `cycles` are only a guess.
    dated: bool = True
    # Each row's phase, for the periods at which it is not ``time % period``.
    phases: Mapping[int, Ints] = field(default_factory=dict)
    # Each row's member, numbered from 0; a member's rows are adjacent. None for a single record.
    members: Ints | None = None

    @classmethod
    def counting(cls, length: int, *, start: int, omega_max: int, calendar: bool) -> Self:
        """The clock of months, or of a bare array, which most often holds months too."""
        periods = tuple(range(1, omega_max + 1))
        return cls(start + np.arange(length), periods, (MONTHS_A_YEAR,), dated=calendar)

    def phase(self, period: int) -> Ints:
        """Each row's phase of `period`."""
        return self.phases[period] if period in self.phases else self.time % period
