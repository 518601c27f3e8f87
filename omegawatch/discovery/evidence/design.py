"""A record as a regression table: each row holds the present and every lagged candidate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.discovery.arrays import Bools, Floats, Ints
from omegawatch.discovery.lagged import lag_columns

YEAR = 12
# A variance below this share of a series' own is rounding error.
NEGLIGIBLE = 1e-10
# A period is testable when at least half of its phases have this many samples.
_ENOUGH_SAMPLES = 10
# A phase with fewer samples than this is left undecided.
FEWEST_SAMPLES = 6


@dataclass(frozen=True, eq=False)
class Design:
    """Standardised series, 0 at a gap. `past` holds the columns of `Lagged` from lag 1 on."""

    time: Ints
    present: Floats
    present_seen: Bools
    past: Floats
    past_squared: Floats
    past_seen: Bools
    has_gaps: bool
    # The period whose phase means were removed.
    mean_period: int

    def columns(self, links: Ints, target: int) -> Floats:
        """These links and, last, the series itself."""
        return np.column_stack([self.past.take(links, axis=1), self.present[:, target]])

    @property
    def lags(self) -> Ints:
        count = self.present.shape[1]
        return np.repeat(np.arange(1, self.past.shape[1] // count + 1), count)


def build_design(values: Floats, start: int, tau_max: int, mean_period: int) -> Design:
    seen = ~np.isnan(values)
    time = start + np.arange(len(values))
    centred = _without_means(values, seen, start, 1)
    size = _spread(centred, seen)
    centred = _without_means(centred, seen, start, mean_period)
    spread = _spread(centred, seen)
    scaled = centred / np.where(spread > NEGLIGIBLE * size, spread, np.inf)
    count = values.shape[1]
    past = lag_columns(scaled.T, tau_max)[count:, tau_max:].T.copy()
    return Design(
        time=time[tau_max:],
        present=scaled[tau_max:],
        present_seen=seen[tau_max:],
        past=past,
        past_squared=past**2,
        past_seen=lag_columns(seen.T, tau_max)[count:, tau_max:].T,
        has_gaps=not seen.all(),
        mean_period=mean_period,
    )


def phase_sums(values: NDArray[Any], start: int, omega: int) -> Floats:
    """Sums over the rows of each phase, where the first row has time `start`."""
    whole = len(values) // omega * omega
    sums: Floats = values[:whole].reshape(-1, omega, *values.shape[1:]).sum(0, dtype=float)
    sums[: len(values) - whole] += values[whole:]
    return sums[(np.arange(omega) - start) % omega]


def weighted_sums(values: Floats, weights: Floats, omegas: list[int]) -> dict[int, Floats]:
    """For each period, the weighted sums of every ω-th row, starting from row 0, 1, …"""

    def sums(omega: int) -> Floats:
        whole = len(values) // omega * omega
        by_phase = values[:whole].reshape(-1, omega, values.shape[1]).transpose(1, 0, 2)
        total: Floats = (weights[:whole].reshape(-1, omega).T[:, None] @ by_phase)[:, 0]
        total[: len(values) - whole] += values[whole:] * weights[whole:, None]
        return total

    return _for_each_period(sums, omegas)


def phase_products(
    columns: Floats, weights: Floats, start: int, omegas: list[int]
) -> dict[int, Floats]:
    """For each period, each phase's weighted cross products of the columns about its own means."""
    rows, root = len(columns), np.sqrt(weights)
    # Rows of zeros complete the last cycle of any period.
    weighted = np.zeros((rows + max(omegas), columns.shape[1] + 1))
    weighted[:rows, 0] = root
    np.multiply(columns, root[:, None], out=weighted[:rows, 1:])

    def products(omega: int) -> Floats:
        cycles = -(-rows // omega)
        folded = weighted[: cycles * omega].reshape(cycles, omega, -1)
        by_row = folded.transpose(1, 2, 0) @ folded.transpose(1, 0, 2)
        return by_row[(np.arange(omega) - start) % omega]

    return {omega: _about_means(raw) for omega, raw in _for_each_period(products, omegas).items()}


def testable_periods(rows: Bools, time: Ints, omega_max: int) -> list[int]:
    """The periods above 1 that these rows can tell from no period."""
    kept = time[rows]
    return [
        omega
        for omega in range(2, omega_max + 1)
        if (np.bincount(kept % omega) >= _ENOUGH_SAMPLES).sum() >= max(2, omega / 2)
    ]


def _for_each_period(sums: Callable[[int], Floats], omegas: list[int]) -> dict[int, Floats]:
    """Sums by phase; those of a period come cheaply from those of a multiple."""
    found: dict[int, Floats] = {}
    for omega in sorted(omegas, reverse=True):
        multiple = next((longer for longer in found if longer % omega == 0), None)
        found[omega] = phase_sums(found[multiple], 0, omega) if multiple else sums(omega)
    return found


def _about_means(products: Floats) -> Floats:
    sums = products[:, 0, 1:]
    means = sums / np.maximum(products[:, 0, :1], NEGLIGIBLE)
    return products[:, 1:, 1:] - sums[:, :, None] * means[:, None, :]


def _without_means(values: Floats, seen: Bools, start: int, period: int) -> Floats:
    sums = phase_sums(np.where(seen, values, 0.0), start, period)
    means = sums / np.maximum(phase_sums(seen, start, period), 1)
    return np.where(seen, values - means[(start + np.arange(len(values))) % period], 0.0)


def _spread(centred: Floats, seen: Bools) -> Floats:
    spread: Floats = np.sqrt((centred**2).sum(0) / np.maximum(seen.sum(0), 1))
    return spread
