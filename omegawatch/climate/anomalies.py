"""Departures from the annual cycle and the trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.months import MONTH_NAMES, format_month
from omegawatch.climate.record import month_numbers
from omegawatch.errors import InputError

# What is left of a series that is only a cycle and a trend, relative to its size.
ROUNDING_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class Anomalies:
    frame: pd.DataFrame
    # How they were made, as a sentence.
    method: str
    # For each series, the twelve means that were subtracted and the trend per month.
    climatology: dict[str, list[float | None]]
    trend: dict[str, float]
    notes: tuple[str, ...] = ()


def anomalies_of(frame: pd.DataFrame) -> pd.DataFrame:
    """The anomalies that a run takes by default, for benchmarks and tests."""
    return compute_anomalies(frame, AnomalyOptions()).frame


def compute_anomalies(
    frame: pd.DataFrame, options: AnomalyOptions, *, window: int | None = None
) -> Anomalies:
    """Anomalies of the last `window` rows of `frame`, which has a row for every month.

    Earlier rows serve only a base period that reaches back to them. Gaps stay gaps.
    """
    analysed = frame if window is None else frame.iloc[-window:]
    if not options.enabled:
        return Anomalies(analysed, "The series were used as given.", {}, {})

    months = month_numbers(frame)
    values, time = _by_year_and_month(frame, int(months[0]))
    first = int(months[-len(analysed)])
    in_record = time >= first
    in_base = in_record
    if options.base_period:
        in_base = (time // 12 >= options.base_period[0]) & (time // 12 <= options.base_period[1])
        _require_base_values(in_base, in_record, options.base_period, frame.columns)

    climatology = _monthly_mean(values, in_base)
    departures = values - climatology
    slope = (
        _slope(values, time, in_record) if options.detrend else 0 * values.count(["year", "month"])
    )
    # Time loses its monthly means too; a plain line would leave a shared yearly sawtooth.
    departures = departures - slope * (time - _monthly_mean(time, in_base))
    size = abs(values).fillna(0).max(["year", "month"])
    departures = departures * (
        abs(departures).fillna(0).max(["year", "month"]) > ROUNDING_NOISE * size
    )
    if options.standardize:
        spread = _monthly_mean(departures**2, in_base) ** 0.5
        departures = departures / spread.where(spread > ROUNDING_NOISE * size, 1.0)

    rows = departures.to_numpy().reshape(-1, frame.shape[1])
    start = first - 12 * int(months[0] // 12)
    names = list(map(str, frame.columns))
    return Anomalies(
        frame=pd.DataFrame(rows[start : start + len(analysed)], analysed.index, frame.columns),
        method=_describe(options, first, int(months[-1])),
        climatology={
            name: [None if np.isnan(mean) else float(mean) for mean in means]
            for name, means in zip(names, climatology.to_numpy().T, strict=True)
        },
        trend=dict(zip(names, map(float, slope.to_numpy()), strict=True)),
        notes=_short_base_notes(options, int(months[0]), int(months[-1])),
    )


def _by_year_and_month(frame: pd.DataFrame, first: int) -> tuple[xr.Variable, xr.Variable]:
    """The values, and their month numbers where they exist, padded to whole years.

    Variables, not DataArrays: aligning coordinates would take most of the time.
    """
    before = first % 12
    padding = ((before, -(before + len(frame)) % 12), (0, 0))
    padded = np.pad(frame.to_numpy(dtype=float), padding, constant_values=np.nan)
    time = np.where(np.isnan(padded), np.nan, np.arange(len(padded))[:, None] + first - before)
    shape, dims = (-1, 12, frame.shape[1]), ("year", "month", "series")
    return xr.Variable(dims, padded.reshape(shape)), xr.Variable(dims, time.reshape(shape))


def _monthly_mean(values: xr.Variable, chosen: xr.Variable) -> xr.Variable:
    count = chosen.sum("year")
    mean: xr.Variable = values.where(chosen).sum("year") / count.where(count > 0)
    return mean


def _slope(values: xr.Variable, time: xr.Variable, chosen: xr.Variable) -> xr.Variable:
    """The least-squares trend of a fit that has a mean for each calendar month."""
    offset = (time - _monthly_mean(time, chosen)).where(chosen)
    variance = (offset**2).sum(["year", "month"])
    covariance = (offset * (values - _monthly_mean(values, chosen))).sum(["year", "month"])
    slope: xr.Variable = covariance / variance.where(variance > 0, 1.0)
    return slope


def _require_base_values(
    in_base: xr.Variable,
    in_record: xr.Variable,
    period: tuple[int, int],
    names: pd.Index,
) -> None:
    lacking = np.argwhere((in_record.any("year") & ~in_base.any("year")).to_numpy())
    if lacking.size:
        month, column = lacking[0]
        raise InputError(
            f"anomalies.base_period: {names[column]} has no {MONTH_NAMES[month]} value in "
            f"{period[0]}–{period[1]}; choose years that the data cover"
        )


def _short_base_notes(options: AnomalyOptions, first: int, last: int) -> tuple[str, ...]:
    if not options.base_period:
        return ()
    first_year, last_year = options.base_period
    asked = 12 * (last_year - first_year + 1)
    covered = min(last, 12 * last_year + 11) - max(first, 12 * first_year) + 1
    if covered == asked:
        return ()
    return (
        f"The base period {first_year}–{last_year} is short: "
        f"the data cover {covered} of its {asked} months.",
    )


def _describe(options: AnomalyOptions, first: int, last: int) -> str:
    record = f"{format_month(first)} to {format_month(last)}"
    base = "{}–{}".format(*options.base_period) if options.base_period else record
    steps = [f"Each calendar month's mean over {base} was subtracted"]
    if options.detrend:
        steps.append("a linear trend was removed")
    if options.standardize:
        steps.append("each calendar month was scaled to unit variance")
    return "; ".join(steps) + "."
