"""One monthly series, as a reader or a feed delivers it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Series:
    """Monthly values as they were read.

    `months` (see `climate.months`) ascends. It may skip a month, and it repeats one that a
    table holds twice: judging that is the data contract's job. A missing value is NaN.
    """

    name: str
    months: NDArray[np.int64]
    values: NDArray[np.float64]
    units: str | None = None
    # A key of `omegawatch.climate.units.QUANTITIES`, where the file or the user tells it.
    quantity: str | None = None
    # For a box mean: the share of the box's area that had data in each month.
    coverage: NDArray[np.float64] | None = None
    # True for months that the provider may still replace.
    preliminary: NDArray[np.bool_] | None = None
    # How it was made, for people: file name, variable, box, level.
    origin: str = ""
    # Warnings that travel with the result, each a whole sentence.
    notes: tuple[str, ...] = ()
    # The days between the values that were averaged to months, if any were. It is not stored.
    finer_step_days: float | None = None

    def rows(self, chosen: slice | NDArray[Any]) -> Self:
        return replace(
            self,
            months=self.months[chosen],
            values=self.values[chosen],
            coverage=None if self.coverage is None else self.coverage[chosen],
            preliminary=None if self.preliminary is None else self.preliminary[chosen],
        )
