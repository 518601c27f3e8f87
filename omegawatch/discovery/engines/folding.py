"""Cross products of rows, summed over the rows of each phase of several periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.discovery.arrays import Floats
from omegawatch.discovery.lagged import Lagged


class Folding:
    """Sums over the target rows. Those of a period come cheaply from those of a multiple."""

    def __init__(self, lagged: Lagged, omegas: Sequence[int]) -> None:
        self.phases = [(omega, phase) for omega in omegas for phase in range(omega)]
        self._axis = axis = lagged.axis[lagged.first_target :]
        # Rows of zeros complete the last cycle of any period.
        self.padded_rows = len(axis) + max(omegas)
        starts = np.cumsum([0, *omegas]).tolist()
        self._places = {
            omega: slice(at, at + omega) for omega, at in zip(omegas, starts, strict=False)
        }
        self._multiples: dict[int, int | None] = {}
        for omega in sorted(omegas, reverse=True):
            nesting = (each for each in reversed(self._multiples) if self._nests(omega, each))
            self._multiples[omega] = next(nesting, None)
        self._rows = {
            omega: self._rows_by_phase(omega)
            for omega, multiple in self._multiples.items()
            if multiple is None and not axis.is_regular(omega)
        }

    def products(self, left: Floats, right: Floats) -> Floats:
        """Both are (..., padded row, column); the sums are (..., phase, left's, right's)."""
        *batch, _, width = right.shape
        sums = np.empty((*batch, len(self.phases), left.shape[-1], width))
        for omega, multiple in self._multiples.items():
            own = sums[..., self._places[omega], :, :]
            if multiple:
                finer = sums[..., self._places[multiple], :, :]
                finer.reshape(*batch, -1, *own.shape[-3:]).sum(axis=-4, out=own)
                continue
            first = self._by_phase(left, omega)
            second = first if right is left else self._by_phase(right, omega)
            # A regular period's rows begin with the phase of the first row, not with phase 0.
            shift = 0 if omega in self._rows else int(self._axis.phases(omega)[0])
            for rows, phases in (
                (slice(omega - shift), slice(shift, None)),
                (slice(omega - shift, None), slice(shift)),
            ):
                np.matmul(
                    first[..., rows, :, :].swapaxes(-1, -2),
                    second[..., rows, :, :],
                    out=own[..., phases, :, :],
                )
        return sums

    def _nests(self, omega: int, multiple: int) -> bool:
        # The year's phases follow the calendar, and all others the clock.
        by_calendar = self._axis.year in (omega, multiple) and not self._axis.is_regular(multiple)
        return multiple % omega == 0 and (omega == 1 or not by_calendar)

    def _by_phase(self, values: Floats, omega: int) -> Floats:
        """(..., phase, row, column)."""
        if omega in self._rows:
            return values.take(self._rows[omega], axis=-2)
        cycles = -(-len(self._axis) // omega)
        folded = values[..., : cycles * omega, :].reshape(*values.shape[:-2], cycles, omega, -1)
        return folded.swapaxes(-2, -3)

    def _rows_by_phase(self, omega: int) -> NDArray[Any]:
        phases = self._axis.phases(omega)
        counts = np.bincount(phases, minlength=omega)
        rows = np.full((omega, counts.max()), len(phases))
        rows[np.arange(counts.max()) < counts[:, None]] = np.argsort(phases, kind="stable")
        return rows
