"""Forecasts from each past step, by models and anomalies that had seen nothing later."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omegawatch.arrays import Ints
from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.frames import Member, read_members
from omegawatch.climate.months import MONTH_NAMES
from omegawatch.climate.placement import dates_of
from omegawatch.climate.steps import MODEL_YEARS, MONTH, phase_name
from omegawatch.discovery.inputs.observations import PlacedMember, check_as_read
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.errors import InputError
from omegawatch.outlook.fitting import discovered, fit_model
from omegawatch.outlook.horizon import Horizon
from omegawatch.outlook.origin import Origin, row_of, times_of
from omegawatch.outlook.skill import MODELS, Hindcast
from omegawatch.progress import Progress

# The first fit has so many rows. The next comes a year of months or a twenty-fifth later.
_FIRST_FIT, _LEAST_GROWTH, _GROWTH = 60, 12, 0.04
_USUAL_MONTHS = 240


def hindcast_of(
    data: Any,
    first: Any,
    horizon: Horizon,
    settings: DiscoverySettings,
    anomalies: AnomalyOptions,
    period: int | None,
    window: int | None,
    progress: Progress,
) -> Hindcast:
    frame, origin = _transformed(data, settings, anomalies)
    record = origin.read(Member(None, frame), list(frame.columns), horizon.leads)
    start = _first_start(first, record, horizon.leads)
    anomalies = anomalies.model_copy(update={"transform": {}})
    rounds = [(fitted, end) for fitted, end in _refits(len(frame) - 1) if end > start]

    def forecast(fitted: int, end: int) -> tuple[xr.Dataset, bool]:
        """From the starts before row `end`, with what the first `fitted` rows tell."""
        seen = frame.iloc[: end + horizon.leads]
        skipped = max(fitted - window, 0) if window and origin.step else 0
        if origin.step:
            seen = _in_anomalies(seen, fitted, anomalies, window, settings)
        problem, found = discovered(seen.iloc[: fitted - skipped], settings)
        models = [fit_model(problem, found, one) for one in (period, 1)]
        rows = np.arange(max(fitted - 1, start), end) - skipped
        member = Member(None, seen.iloc[: end - skipped])
        own, steady = (one.forecast_member(member, horizon, int(rows[0])) for one in models)
        values = np.pad(seen.to_numpy(), ((0, horizon.leads), (0, 0)), constant_values=np.nan)
        latest = seen.ffill().fillna(0).to_numpy()[rows, :, None].repeat(horizon.leads, 2)
        means = [own["mean"].to_numpy(), steady["mean"].to_numpy(), latest, 0 * latest]
        observed = values[rows[:, None] + own["lead"].to_numpy()].mT
        own = own.assign(mean=(("model", *own["low"].dims), np.array(means)))
        return own.assign(observed=(own["low"].dims, observed)), models[0].is_stable

    parts = []
    for done, (fitted, end) in enumerate(rounds):
        progress("Forecasting from the past", done, len(rounds))
        try:
            parts.append(forecast(fitted, end))
        except InputError as error:
            raise InputError(
                f"with the data up to {record.name_row(fitted - 1)}: {error}"
            ) from None
    progress("Forecasting from the past", len(rounds), len(rounds))
    starts = np.arange(start, len(frame) - 1)
    seasons, names = _seasons(record, starts, period)
    forecasts = xr.concat([part for part, _ in parts], "start").assign_coords(
        model=list(MODELS), start=times_of(record, starts), phase=("start", seasons)
    )
    forecasts.attrs.update({"step": origin.step} if origin.step else {}, level=horizon.level)
    return Hindcast(forecasts, names, sum(not is_stable for _, is_stable in parts))


def _transformed(
    data: Any, settings: DiscoverySettings, anomalies: AnomalyOptions
) -> tuple[pd.DataFrame, Origin]:
    """A row for every step. Nothing is taken from the values yet."""
    member, *others = read_members(data)
    if others:
        raise InputError("a hindcast follows one record; choose a member")
    check_as_read(data)
    if member.row_index is None or dates_of(member.row_index) is None:
        return pd.DataFrame(member.numbers(), columns=list(member.names())), Origin()
    options = AnomalyOptions(enabled=False, transform=anomalies.transform)
    frame = compute_anomalies(data, options, step=settings.step, timezone=settings.timezone).frame
    calendar = getattr(frame.index, "calendar", "standard")
    origin = Origin(step=settings.step or "month", timezone=settings.timezone)
    known = calendar if calendar in MODEL_YEARS else "standard"
    return frame.rename(columns=str), origin.model_copy(update={"calendar": known})


def _in_anomalies(
    frame: pd.DataFrame,
    fitted: int,
    options: AnomalyOptions,
    window: int | None,
    settings: DiscoverySettings,
) -> pd.DataFrame:
    """From the window's first row on, against the normals of the first `fitted` rows."""
    clock: dict[str, Any] = {"step": settings.step, "timezone": settings.timezone}
    ahead = len(frame) - fitted
    past = compute_anomalies(frame.iloc[:fitted], options, window=window, ahead=ahead, **clock)
    mean, spread = past.normals
    return frame.iloc[-len(mean) :].sub(mean).div(spread)


def _first_start(first: Any, record: PlacedMember, leads: int) -> int:
    length, named = len(record.values), record.name_row
    earliest, latest = _FIRST_FIT - 1, length - leads - 1
    if latest < earliest:
        raise InputError(
            f"{length} steps are too few: a hindcast needs {_FIRST_FIT}, and {leads} after them"
        )
    if first is None:
        usual = _USUAL_MONTHS if record.axis.step == MONTH else length
        return min(max(min(length // 2, usual) - 1, earliest), latest)
    if not earliest <= (row := row_of(first, record)) <= latest:
        raise InputError(f"first: give a start from {named(earliest)} to {named(latest)}")
    return row


def _refits(starts: int) -> Iterator[tuple[int, int]]:
    """The rows of each fit, and the first start that it no longer serves.

    They count from the record's beginning, so neither its end nor the first start moves them.
    """
    fitted = _FIRST_FIT
    while fitted - 1 < starts:
        following = fitted + max(_LEAST_GROWTH, ceil(_GROWTH * fitted))
        yield fitted, min(following - 1, starts)
        fitted = following


def _seasons(
    record: PlacedMember, starts: Ints, period: int | None
) -> tuple[Ints, tuple[str, ...]]:
    """Each start's phase, and their names. Days and weeks are gathered into months."""
    axis = record.axis
    cycle = period if period and period > 1 else axis.natural_cycle
    if cycle == axis.year and cycle > len(MONTH_NAMES):
        return np.asarray(record.index[starts].month) - 1, MONTH_NAMES
    step = axis.step.name if axis.step else None
    names = tuple(phase_name(at, cycle, step, axis.calendar) for at in range(cycle))
    return axis.phases(cycle)[starts], names
