"""Cross products of rows, summed over the rows of each phase of several periods."""

import functools
from collections.abc import Sequence

import numpy as np

from omegawatch.discovery.arrays import Floats, Ints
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
        self._summed = [omega for omega, multiple in self._multiples.items() if multiple is None]
        self._rows = {
            omega: _grouped(axis.phases(omega), omega)
            for omega in self._summed
            if not axis.is_regular(omega)
        }

    def products(self, left: Floats, right: Floats) -> Floats:
        """Both are (padded row, column); the sums are (phase, left's column, right's column)."""
        sums = np.empty((len(self.phases), left.shape[1], right.shape[1]))
        for omega in self._summed:
            first, own = self._by_phase(left, omega), sums[self._places[omega]]
            second = first if right is left else self._by_phase(right, omega)
            # A regular period's rows begin with the phase of the first row, not with phase 0.
            shift = 0 if omega in self._rows else int(self._axis.phases(omega)[0])
            turn = omega - shift
            np.matmul(first[:turn].swapaxes(1, 2), second[:turn], out=own[shift:])
            np.matmul(first[turn:].swapaxes(1, 2), second[turn:], out=own[:shift])
        return self.with_divisors(sums)

    @functools.cached_property
    def groups(self) -> Ints:
        """(period, row): each row's place in `phases`, for the periods that must be summed."""
        places = (self._places[omega].start + self._axis.phases(omega) for omega in self._summed)
        return np.array(list(places), dtype=np.int64)

    def with_divisors(self, sums: Floats) -> Floats:
        """Completes (phase, ...) sums in place, from those of the `groups`."""
        for omega, multiple in self._multiples.items():
            if multiple:
                own = sums[self._places[omega]]
                sums[self._places[multiple]].reshape(-1, *own.shape).sum(axis=0, out=own)
        return sums

    def _nests(self, omega: int, multiple: int) -> bool:
        # The year's phases follow the calendar, and all others the clock.
        by_calendar = self._axis.year in (omega, multiple) and not self._axis.is_regular(multiple)
        return multiple % omega == 0 and (omega == 1 or not by_calendar)

    def _by_phase(self, values: Floats, omega: int) -> Floats:
        """(phase, row, column)."""
        if omega in self._rows:
            return values.take(self._rows[omega], axis=0)
        cycles = -(-len(self._axis) // omega)
        return values[: cycles * omega].reshape(cycles, omega, -1).swapaxes(0, 1)


def _grouped(phases: Ints, omega: int) -> Ints:
    """Where each phase occurs, as (phase, place); shorter rows end in the place after the last."""
    counts = np.bincount(phases, minlength=omega)
    places = np.full((omega, counts.max()), len(phases))
    # Short integers are sorted by radix, several times faster.
    order = phases.astype(np.int16).argsort(kind="stable")
    places[np.arange(places.shape[1]) < counts[:, None]] = order
    return places
