"""Departures from the annual cycle and the trend."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from omegawatch.arrays import Floats
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.cycles import Cycles
from omegawatch.climate.frames import Member, notes_of_members, read_members
from omegawatch.climate.months import MONTH_NAMES, format_month
from omegawatch.climate.placement import dates_of, place_rows
from omegawatch.climate.record import month_numbers
from omegawatch.climate.steps import MONTH, Step
from omegawatch.climate.timeline import Timeline, average_to_step, name_time, timeline_from
from omegawatch.climate.transforms import check_transformable, describe_transform, transformed
from omegawatch.errors import InputError

# What is left of a series that is only a cycle and a trend, relative to its size.
ROUNDING_NOISE = 1e-11


class Normals(NamedTuple):
    """Anomalies are (transformed value − mean) / spread. Both are (row, series)."""

    mean: Floats
    spread: Floats


_NO_NORMALS = Normals(np.empty((0, 0)), np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class Anomalies:
    frame: pd.DataFrame
    # How they were made, as a sentence.
    method: str
    # For each series, the twelve monthly means that were subtracted and the trend per step.
    climatology: dict[str, list[float | None]]
    trend: dict[str, float]
    notes: tuple[str, ...] = ()
    # Of the rows of `frame` and the steps ahead that were asked for. Empty for an ensemble.
    normals: Normals = _NO_NORMALS


def anomalies_of(frame: pd.DataFrame) -> pd.DataFrame:
    """The anomalies that a run takes by default, for benchmarks and tests."""
    return compute_anomalies(frame, AnomalyOptions()).frame


def compute_anomalies(
    data: Any,
    options: AnomalyOptions,
    *,
    window: int | None = None,
    step: str | None = None,
    timezone: str | None = None,
    ahead: int = 0,
) -> Anomalies:
    """Anomalies of the last `window` steps of a record, or of each member of an ensemble.

    Without `step` the data are monthly; with it they are first averaged to that step. Earlier
    rows serve only a base period that reaches back to them. Gaps stay gaps. The normals run on
    for `ahead` steps.
    """
    found = {}
    for member in read_members(data):
        with member.named_in_errors():
            found[member.label] = _of_member(member, options, window, step, timezone, ahead)
    if None in found:
        return found[None]
    if len({str(getattr(each.frame.index, "tz", None)) for each in found.values()}) > 1:
        raise InputError("the members' dates follow different clocks; name one timezone for all")
    first = next(iter(found.values()))
    frames = {label: each.frame for label, each in found.items()}
    return Anomalies(
        frame=pd.concat(frames, names=["member", first.frame.index.name or "time"]),
        method=f"Each member was treated on its own, as the first was: {first.method}",
        climatology={},
        trend={},
        notes=notes_of_members({label: each.notes for label, each in found.items()}),
    )


def _of_member(
    member: Member,
    options: AnomalyOptions,
    window: int | None,
    step: str | None,
    timezone: str | None,
    ahead: int,
) -> Anomalies:
    dates = None if member.row_index is None else dates_of(member.row_index)
    if dates is None:
        raise InputError("anomalies need dates; give the data an index of them")
    if step is None and not place_rows(dates).calendar:
        raise InputError("the dates are not monthly; name the step to take anomalies at")
    timeline, values = average_to_step(
        dates, member.numbers(), Step.named(step or "month"), timezone
    )
    frame = pd.DataFrame(values, timeline.index.rename(dates.name), member.table.columns)
    in_record = np.arange(len(frame)) >= len(frame) - (window or len(frame))
    in_base = in_record
    if options.enabled and options.base_period:
        years = np.asarray(frame.index.year)  # type: ignore[attr-defined]
        in_base = (options.base_period[0] <= years) & (years <= options.base_period[1])
    check_transformable(frame[in_record | in_base], options.transform)
    frame = transformed(frame, options.transform)
    if not options.enabled:
        as_given = (
            "No anomalies were taken." if options.transform else "The series were used as given."
        )
        ones = np.ones((in_record.sum() + ahead, frame.shape[1]))
        found = Anomalies(frame[in_record], as_given, {}, {}, normals=Normals(0 * ones, ones))
    elif timeline.step == MONTH:
        found = _of_months(frame, options, frame[in_record], ahead)
    else:
        found = _of_other_steps(frame, timeline, options, in_record, in_base, ahead)
    # A product's contract names absent months itself.
    notes = (*member.notes, *(timeline.notes if step else ()), *found.notes)
    return replace(found, method=describe_transform(options.transform) + found.method, notes=notes)


def _of_other_steps(
    frame: pd.DataFrame,
    timeline: Timeline,
    options: AnomalyOptions,
    in_record: NDArray[np.bool_],
    in_base: NDArray[np.bool_],
    ahead: int,
) -> Anomalies:
    values, index, step = frame.to_numpy(), timeline.index, timeline.step
    months = 12 * np.asarray(index.year) + np.asarray(index.month) - 1
    if options.base_period:
        known = ~np.isnan(values)[:, None] & np.eye(12, dtype=bool)[months % 12, :, None]
        lacking = known[in_record].any(axis=0) & ~known[in_base].any(axis=0)
        _require_base_values(lacking, options.base_period, frame.columns)
    longer = timeline_from(index[0], len(index) + ahead, step) if ahead else timeline
    cycles = Cycles.fitting(longer, int(in_base.sum()))
    departures, mean, spread, trends = cycles.departures(values, in_record, in_base, options)
    first = int(in_record.argmax())
    size, left = (np.nan_to_num(np.abs(each)).max(axis=0) for each in (values, departures))
    departures *= left > ROUNDING_NOISE * (1 if options.standardize else size)
    record = f"{name_time(index[in_record][0], step)} to {name_time(index[-1], step)}"
    last_month = int(months[-1]) + max(step.months - 1, 0)
    return Anomalies(
        frame=pd.DataFrame(departures, frame.index, frame.columns)[in_record],
        method=_describe(options, cycles.describe(), record, "each part of these cycles"),
        climatology={},
        trend=dict(zip(map(str, frame.columns), trends.tolist(), strict=True)),
        notes=_short_base_notes(options, int(months[0]), last_month),
        normals=Normals(mean[first:], spread[first:]),
    )


def _of_months(
    frame: pd.DataFrame, options: AnomalyOptions, analysed: pd.DataFrame, ahead: int
) -> Anomalies:
    months = month_numbers(frame)
    values, time = _by_year_and_month(frame, int(months[0]))
    first = int(months[-len(analysed)])
    in_record = time >= first
    in_base = in_record
    if options.base_period:
        in_base = (time // 12 >= options.base_period[0]) & (time // 12 <= options.base_period[1])
        lacking = (in_record.any("year") & ~in_base.any("year")).to_numpy()
        _require_base_values(lacking, options.base_period, frame.columns)

    climatology = _monthly_mean(values, in_base)
    departures = values - climatology
    slope = (
        _slope(values, time, in_record) if options.detrend else 0 * values.count(["year", "month"])
    )
    # Time loses its monthly means too; a plain line would leave a shared yearly sawtooth.
    middle = _monthly_mean(time, in_base)
    departures = departures - slope * (time - middle)
    size = abs(values).fillna(0).max(["year", "month"])
    departures = departures * (
        abs(departures).fillna(0).max(["year", "month"]) > ROUNDING_NOISE * size
    )
    spread = xr.ones_like(climatology)
    if options.standardize:
        spread = _monthly_mean(departures**2, in_base) ** 0.5
        spread = spread.where(spread > ROUNDING_NOISE * size, 1.0)
        departures = departures / spread
    wanted = first + np.arange(len(analysed) + ahead)
    means, middles, spreads = (one.to_numpy()[wanted % 12] for one in (climatology, middle, spread))

    rows = departures.to_numpy().reshape(-1, frame.shape[1])
    start = first - 12 * int(months[0] // 12)
    names = list(map(str, frame.columns))
    record = f"{format_month(first)} to {format_month(months[-1])}"
    return Anomalies(
        frame=pd.DataFrame(rows[start : start + len(analysed)], analysed.index, frame.columns),
        method=_describe(options, "Each calendar month's mean", record, "each calendar month"),
        climatology={
            name: [None if np.isnan(mean) else float(mean) for mean in means]
            for name, means in zip(names, climatology.to_numpy().T, strict=True)
        },
        trend=dict(zip(names, map(float, slope.to_numpy()), strict=True)),
        notes=_short_base_notes(options, int(months[0]), int(months[-1])),
        normals=Normals(means + slope.to_numpy() * (wanted[:, None] - middles), spreads),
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
    lacking: NDArray[np.bool_], period: tuple[int, int], names: pd.Index
) -> None:
    """`lacking` is (calendar month, series)."""
    if lacking.any():
        month, column = np.argwhere(lacking)[0]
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


def _describe(options: AnomalyOptions, means: str, record: str, parts: str) -> str:
    base = "{}–{}".format(*options.base_period) if options.base_period else record
    steps = [f"{means} over {base} was subtracted"]
    if options.detrend:
        steps.append("a linear trend was removed")
    if options.standardize:
        steps.append(f"{parts} was scaled to unit variance")
    return "; ".join(steps) + "."
