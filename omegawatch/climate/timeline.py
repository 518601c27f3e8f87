"""A record laid out on every step from its first to its last, by the clock and the calendar."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.placement import are_seasons
from omegawatch.climate.steps import MODEL_YEARS, WEEKS_A_YEAR, Step
from omegawatch.errors import InputError

MAX_LENGTH = 1_000_000
# A mean of fewer than this share of a step's usual values is a gap: it would lean to their hours.
_LEAST_SHARE = 0.75
_DAY = 86_400  # seconds
_MONTH_DAYS = {
    360: [30] * 12,
    365: [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
    366: [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
}

_Ints = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Timeline:
    step: Step
    index: Any  # when each step begins
    # Steps on the local clock since a Monday's midnight or, for months and longer, since year 0.
    time: _Ints
    # The step's number within its year. A leap day shares that of 28 February.
    year_phase: _Ints
    calendar: str = "standard"
    notes: tuple[str, ...] = ()


def average_to_step(
    dates: Any, values: NDArray[np.float64], step: Step, timezone: str | None
) -> tuple[Timeline, NDArray[np.float64]]:
    """The mean of the (row, series) values in each step, and NaN where a step has too few.

    Dates may come in any order. A date belongs to the step in which it falls on the local clock.
    """
    if dates is None:
        raise InputError(f"the step {step.name} needs dates; give the data an index of them")
    dates = _on_local_clock(dates, timezone)
    notes = _check_doubles(dates)
    timeline, rows = _by_month(dates, step) if step.months else _by_clock(dates, step)
    if step.name == "quarter" and are_seasons(dates):
        notes += (
            "The dates are those of seasons that begin in December, and were taken for the "
            'calendar quarters in which they fall. The step "season" keeps DJF, MAM, JJA and SON.',
        )
    occupied = np.flatnonzero(np.bincount(rows))
    if len(occupied) > 1 and np.diff(occupied).min() > 1:
        raise InputError(
            f"no two dates lie in neighbouring {step.unit}, so the data are coarser than the step; "
            "choose a longer one"
        )
    means, thin = _means(values, rows, len(timeline.index))
    if absent := len(means) - len(occupied):
        first = name_time(timeline.index[int(np.argmax(np.bincount(rows) == 0))], step)
        notes += (
            f"Absent {step.unit} are treated as gaps: {absent:,} of {len(means):,}, "
            f"the first at {first}.",
        )
    if thin:
        notes += (
            f"Means of under {_LEAST_SHARE:.0%} of the usual number of values are treated as "
            f"gaps, in {thin:,} of {len(means):,} {step.unit}.",
        )
    return replace(timeline, notes=notes), means


def timeline_from(first: Any, length: int, step: Step) -> Timeline:
    """So many steps from `first`, which is an entry of a timeline's index."""
    import pandas as pd

    if step.months:
        dates = pd.period_range(first, periods=length)
    else:
        zone = getattr(first, "tz", None)
        even = zone is not None and 3600 % (60 * step.minutes) == 0
        dates = _beginnings(first, 0, length, step, even=even)
        dates = dates if even or zone is None else _in_zone(dates, zone)
    return (_by_month if step.months else _by_clock)(dates, step)[0]


def name_time(when: Any, step: Step) -> str:
    """A step's beginning, no more exactly than the step needs."""
    if step.months_early:
        return str(when.asfreq("M", "start")).zfill(7)
    if step.months:
        return str(when).zfill(7 if step.months == 1 else 0)
    day = f"{when.year:04d}-{when.month:02d}-{when.day:02d}"
    return f"{day} {when.hour:02d}:{when.minute:02d}" if step.per_day > 1 else day


def _means(
    values: NDArray[np.float64], rows: _Ints, length: int
) -> tuple[NDArray[np.float64], int]:
    """The means, and the number of steps in which some series has values but too few."""
    means, thin = np.full((length, values.shape[1]), np.nan), np.zeros(length, dtype=bool)
    if np.bincount(rows).max() == 1:
        means[rows] = values
        return means, 0
    for series, mean in zip(values.T, means.T, strict=True):
        known = ~np.isnan(series)
        if known.any():
            counts = np.bincount(rows[known], minlength=length)
            enough = counts >= _LEAST_SHARE * np.median(counts[counts > 0])
            np.divide(np.bincount(rows[known], series[known], length), counts, mean, where=enough)
            thin |= ~enough & (counts > 0)
    return means, int(thin.sum())


def _on_local_clock(dates: Any, timezone: str | None) -> Any:
    if hasattr(dates, "to_timestamp"):
        dates = dates.to_timestamp()
    if timezone is None:
        return dates
    if hasattr(dates, "calendar"):
        raise InputError(f"dates in the calendar {dates.calendar} have no timezone; leave it out")
    if dates.tz is not None:
        return dates.tz_convert(timezone)
    if dates.is_normalized:  # whole days name themselves in any zone
        return _in_zone(dates, timezone)
    return dates.tz_localize("UTC").tz_convert(timezone)


def _in_zone(clock_times: Any, zone: Any) -> Any:
    earlier = np.ones(len(clock_times), dtype=bool)
    return clock_times.tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")


def _check_doubles(dates: Any) -> tuple[str, ...]:
    """Local times without a zone repeat one night's hour a year. Any other double is a fault."""
    doubled = dates[dates.duplicated()]
    if not len(doubled):
        return ()
    hours = {(each.year, each.month, each.day, each.hour) for each in doubled}
    once_a_year = len({hour[0] for hour in hours}) == len(hours)
    at_night = all(hour[3] in (23, 0, 1, 2, 3) for hour in hours)
    has_hours = len(np.unique(dates.hour)) == 24
    if getattr(dates, "tz", True) is None and once_a_year and at_night and has_hours:
        return (
            f"Times that occur twice, as when summer time ends, were averaged: the first is "
            f"{doubled.min():%Y-%m-%d %H:%M}.",
        )
    raise InputError(
        f"more than one row is dated {doubled.min()}; keep one row for each time, or give the "
        "members of an ensemble as a list"
    )


def _by_month(dates: Any, step: Step) -> tuple[Timeline, _Ints]:
    import pandas as pd

    months = 12 * np.asarray(dates.year, dtype=np.intp) + np.asarray(dates.month) - 1
    numbers, per_year = (months + step.months_early) // step.months, step.per_year()
    time = _every_step(numbers, step)
    index = pd.PeriodIndex.from_ordinals(time - 1970 * per_year, freq=step.frequency)
    return Timeline(step, index, time, time % per_year), numbers - time[0]


def _by_clock(dates: Any, step: Step) -> tuple[Timeline, _Ints]:
    size, zone = 60 * step.minutes, getattr(dates, "tz", None)
    if step.per_day > 1 and not hasattr(dates, "calendar"):
        # Times that were stored as fractions of a day can fall just short of the hour.
        dates = dates + datetime.timedelta(milliseconds=500)
    clock = _clock_seconds(dates)
    # Hours follow each other evenly when the clock is put back; days and their parts stretch.
    even = zone is not None and 3600 % size == 0
    seconds = clock
    if even:
        elapsed = dates.as_unit("s").asi8
        seconds = elapsed + (clock - elapsed)[np.argmin(elapsed)]
    numbers, first = seconds // size, int(np.argmin(seconds))
    length = len(_every_step(numbers, step))
    index = _beginnings(dates[first], int(seconds[first] % size), length, step, even=even)
    time = _clock_seconds(index) // size
    calendar = getattr(dates, "calendar", "standard")
    calendar = calendar if calendar in MODEL_YEARS else "standard"
    year_phase = _year_phase(index, time, step, calendar)
    if zone is not None and not even:
        index = _in_zone(index, zone)
    return Timeline(step, index, time, year_phase, calendar), numbers - numbers[first]


def _every_step(numbers: _Ints, step: Step) -> _Ints:
    if (length := int(np.ptp(numbers)) + 1) > MAX_LENGTH:
        raise InputError(
            f"{length:,} {step.unit} are over the limit of {MAX_LENGTH:,}; analyse a shorter "
            "stretch or choose a longer step"
        )
    return np.arange(length) + int(numbers.min())


def _clock_seconds(dates: Any) -> _Ints:
    """Seconds on the local clock since the Monday before 1970."""
    if hasattr(dates, "calendar"):
        seconds = dates.asi8 // 1_000_000
    else:
        seconds = dates.tz_localize(None).as_unit("s").asi8
    days_from_monday = (dates[0].timetuple().tm_wday - seconds[0] // _DAY) % 7
    return np.asarray(seconds + days_from_monday * _DAY, dtype=np.intp)


def _beginnings(first: Any, seconds_in: int, length: int, step: Step, *, even: bool) -> Any:
    import pandas as pd

    frequency = f"{step.minutes}min"
    lead = datetime.timedelta(seconds=seconds_in, microseconds=first.microsecond)
    if hasattr(first, "calendar"):
        import xarray as xr

        return xr.date_range(
            first - lead, periods=length, freq=frequency, calendar=first.calendar, use_cftime=True
        )
    first = (first if even else first.tz_localize(None)).as_unit("us")
    return pd.date_range(first - lead, periods=length, freq=frequency)


def _year_phase(index: Any, time: _Ints, step: Step, calendar: str) -> _Ints:
    lengths = np.array(_MONTH_DAYS[MODEL_YEARS.get(calendar, 365)])
    month = np.asarray(index.month) - 1
    day = (np.cumsum(lengths) - lengths)[month] + np.minimum(index.day, lengths[month]) - 1
    if step.per_day:
        return np.asarray(day * step.per_day + time % step.per_day, dtype=np.intp)
    thursday = (day + 3) % lengths.sum()  # which decides a week's year
    return np.asarray(np.minimum(thursday // 7, WEEKS_A_YEAR - 1), dtype=np.intp)
