"""The work on one tile of cells. Its arguments and results can be sent to other machines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from omegawatch.arrays import Bools, Floats
from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.record import monthly_index
from omegawatch.climate.transforms import transformed
from omegawatch.discovery.evidence import weigh_cells
from omegawatch.discovery.evidence.cells import CellVerdicts
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.maps import seasons
from omegawatch.maps.field import Field
from omegawatch.maps.flags import Flag, flag_cells, is_analysed
from omegawatch.maps.settings import MapSettings

# 8 MB of values, and about a second of work.
TILE_VALUES = 1_000_000

# For each variable of the map, an array with the cells along its last axis.
Answers = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Plan:
    """What all tiles share."""

    settings: MapSettings
    # The month of a tile's last row; None for rows without dates.
    last: int | None
    # (month, driver) anomalies of the months that are analysed, which are a tile's last rows.
    drivers: Floats
    # None if the tiles hold anomalies already. A transform is that of the field.
    anomalies: AnomalyOptions | None
    limits: tuple[float, float] | None
    is_sea_temperature: bool


def tile_slices(field: Field) -> list[slice]:
    """They depend on the field alone, so that any number of workers gives the same map."""
    size = max(1, TILE_VALUES // field.length)
    return [slice(first, min(first + size, field.cells)) for first in range(0, field.cells, size)]


def read_tiles(field: Field) -> Iterator[Floats]:
    return map(field.read, tile_slices(field))


def map_tile(plan: Plan, values: Floats) -> Answers:
    """The answers for the (month, cell) values of one tile. No cell can make it fail."""
    months, drivers = plan.drivers.shape
    flags = flag_cells(values[-months:], plan.limits, is_sea=plan.is_sea_temperature)
    flags[is_analysed(flags) & _lacks_base(values, plan)] = Flag.too_many_gaps
    cells = np.flatnonzero(is_analysed(flags))
    answers = {name: np.full(len(flags), np.nan) for name in ("omega", "p_value", "scale_only")}
    for name in ("effect", "swing", "peak_month", "lag"):
        answers[name] = np.full((drivers, len(flags)), np.nan)
    has_seasons = drivers and plan.last is not None
    answers |= {
        name: np.full((drivers, len(flags)), np.nan) for name in seasons.NAMES if has_seasons
    }
    if cells.size:
        anomalies = _anomalies(plan, values[:, cells])
        verdicts = _weigh(plan, anomalies)
        flags[cells[~verdicts.tested]] = Flag.too_few_samples
        every = _answers(verdicts, dated=plan.last is not None)
        if has_seasons:
            cycles = seasons.driver_cycles(anomalies, plan.drivers, plan.last or 0, plan.settings)
            every.update(zip(seasons.NAMES, cycles, strict=True))
        for name, found in every.items():
            answers[name][..., cells] = np.where(verdicts.tested, found, np.nan)
    missing = np.isnan(values[-months:]).mean(axis=0)
    return answers | {"flag": flags.astype(float), "missing_share": missing}


def _lacks_base(values: Floats, plan: Plan) -> Bools:
    """Cells that have no value in the base period for some calendar month."""
    period = plan.anomalies.base_period if plan.anomalies and plan.anomalies.enabled else None
    if period is None:
        return np.zeros(values.shape[1], dtype=bool)
    years, months = np.divmod((plan.last or 0) + np.arange(1 - len(values), 1), 12)
    in_base = (period[0] <= years) & (years <= period[1])
    empty = [np.isnan(values[in_base & (months == month)]).all(axis=0) for month in range(12)]
    return np.asarray(np.any(empty, axis=0))


def _anomalies(plan: Plan, values: Floats) -> Floats:
    if plan.anomalies is None or plan.last is None:
        return values
    for name in plan.anomalies.transform:
        column = transformed(pd.DataFrame({name: values.ravel()}), plan.anomalies.transform)
        values = column.to_numpy().reshape(values.shape)
    frame = pd.DataFrame(values, monthly_index(plan.last + 1 - len(values), len(values)))
    options = plan.anomalies.model_copy(update={"transform": {}})
    taken = compute_anomalies(frame, options, window=len(plan.drivers))
    return taken.frame.to_numpy()


def _weigh(plan: Plan, cells: Floats) -> CellVerdicts:
    settings, length = plan.settings, len(cells)
    is_dated, start = plan.last is not None, (plan.last or 0) + 1 - length
    return weigh_cells(
        cells,
        plan.drivers,
        axis=TimeAxis.monthly(length, start) if is_dated else TimeAxis.counted(length),
        periods=range(2, settings.omega_max + 1),
        tau_max=settings.tau_max,
        alpha=settings.alpha,
        same_step=settings.tau_min == 0,
    )


def _answers(verdicts: CellVerdicts, *, dated: bool) -> Answers:
    """A driver's effect in a phase is the sum of its coefficients over the lags."""
    omega, coefficients = verdicts.omega, verdicts.coefficients
    by_phase = coefficients.sum(axis=2)  # (cell, driver, phase), NaN beyond the period
    swing = np.fmax.reduce(by_phase, axis=2) - np.fmin.reduce(by_phase, axis=2)
    peak = np.nan_to_num(abs(by_phase)).argmax(axis=2) + 1
    has_peak = (swing > 0) & (12 % omega == 0)[:, None] & dated
    by_lag = np.nansum(abs(coefficients), axis=3)
    return {
        "omega": omega.astype(float),
        "p_value": verdicts.p_value,
        "scale_only": verdicts.scale_only.astype(float),
        "effect": np.nansum(by_phase, axis=2).T / omega,
        "swing": swing.T,
        "peak_month": np.where(has_peak, peak, np.nan).T,
        "lag": np.where(by_lag.any(axis=2), by_lag.argmax(axis=2), np.nan).T,
    }
