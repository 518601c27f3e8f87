"""Each driver's effect on each cell through the year, whatever period the cell shows.

The test of a period has to search among periods and links. Asking only about the yearly wave of a
named driver needs no search, and so shows much weaker cycles.
"""

import numpy as np

from omegawatch.arrays import Floats
from omegawatch.climate.months import MONTH_NAMES
from omegawatch.discovery.threads import one_blas_thread
from omegawatch.maps.settings import MapSettings
from omegawatch.model.clock import Steps
from omegawatch.model.cycles import waves_of
from omegawatch.model.noise import NEGLIGIBLE, seasonal_level
from omegawatch.model.regression import Equation, Regression, regress
from omegawatch.model.terms import CONSTANT, STEADY, Term, wave

YEAR = 12
NAMES = ("cycle_mean", "cycle_amplitude", "cycle_peak", "cycle_p_value")
# A variable each, since a further dimension would change the shape of every released map.
BY_MONTH = tuple(f"effect_{name.lower()}" for name in MONTH_NAMES)
# So many cells' columns fit the processor's cache.
_CELLS_AT_ONCE = 64
# The rows that must be left over for each coefficient.
_SPARE_ROWS = 2


def driver_cycles(cells: Floats, drivers: Floats, last: int, settings: MapSettings) -> Floats:
    """(name, driver, cell) from (month, cell) and (month, driver) anomalies up to month `last`.

    A cell is regressed on its own past and the drivers' lags. An effect is summed over its lags.
    """
    clock, count = Steps(np.arange(1 - len(cells), 1) + last), drivers.shape[1]
    lags = range(settings.tau_min, settings.tau_max + 1)
    links = [(driver, lag) for driver in range(count) for lag in lags]
    shared = [Term(link, shape) for link in (*links, CONSTANT) for shape in (STEADY, wave(YEAR))]
    found, loadings = np.full((len(NAMES), count, cells.shape[1]), np.nan), None
    with one_blas_thread:
        for first in range(0, cells.shape[1], _CELLS_AT_ONCE):
            values = np.vstack([drivers.T, cells[:, first : first + _CELLS_AT_ONCE].T])
            for cell, fit in enumerate(_fits(values, clock, shared, count, settings), first):
                if fit.df < _SPARE_ROWS * len(fit.coefficients) or not fit.squared_error:
                    continue
                mechanism = fit.mechanism()
                if loadings is None:  # The drivers' terms have the same places in every cell.
                    loadings = mechanism.loadings(links, YEAR).reshape(count, len(lags), YEAR, -1)
                    loadings = loadings.sum(1)
                for driver, one in enumerate(waves_of(mechanism, loadings)):
                    found[:, driver, cell] = one.mean, one.amplitude, one.peak, one.p_value
    return found


def effects_by_month(mean: Floats, amplitude: Floats, peak: Floats) -> dict[str, Floats]:
    return {
        name: mean + amplitude * np.cos(2 * np.pi * (month - peak) / YEAR)
        for month, name in enumerate(BY_MONTH)
    }


def _fits(
    values: Floats, clock: Steps, shared: list[Term], drivers: int, settings: MapSettings
) -> list[Regression]:
    def equations(weights: Floats) -> list[Equation]:
        found = []
        for cell, own in enumerate(weights, drivers):
            past = (Term((cell, lag)) for lag in range(1, settings.tau_max + 1))
            found.append(Equation(cell, (*shared, *past, Term((cell, 1), wave(YEAR))), own))
        return found

    # A cell's month-to-month steps tell its noise level well enough to weight by.
    steps = np.abs(np.diff(values[drivers:], axis=1, prepend=np.nan))
    sizes, known = np.nan_to_num(steps), ~np.isnan(steps)
    sizes += NEGLIGIBLE**0.5 * sizes.mean(1, keepdims=True) * known + 1e-150
    months = np.eye(YEAR)[clock.phases(YEAR)]
    level = seasonal_level(known @ months, sizes @ months, sizes**2 @ months)
    return regress(values, clock, equations(level[:, clock.phases(YEAR)] ** -2))
