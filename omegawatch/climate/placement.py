"""Where each row of a DataFrame lies in time, so that no lag reaches across an absent month."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T].*)?)?")
_MOST_NAMED = 6
_DATES_SAMPLED = 200
_STEP_HOURS = {"year": 8600, "quarter": 2100, "month": 670, "week": 48, "day": 13}
_STEP_HOURS |= {"12h": 7, "6h": 4, "3h": 2}


@dataclass(frozen=True)
class Placement:
    rows: NDArray[np.intp]  # the place of each given row among `length` evenly spaced times
    length: int
    start: int = 0
    calendar: bool = False
    notes: tuple[str, ...] = ()


def place_rows(index: Any) -> Placement:
    """Tie a monthly index to the calendar; count the rows of any other from 0."""
    dates = dates_of(index)
    if dates is None:
        return Placement(np.arange(len(index)), len(index))
    months = 12 * np.asarray(dates.year, dtype=np.intp) + np.asarray(dates.month) - 1
    distinct = np.unique(months)
    # A few doubled or absent months still make a monthly record.
    about_one_a_month = dates.nunique() < 1.5 * len(distinct)
    if about_one_a_month and (len(distinct) == 1 or np.diff(distinct).min() == 1):
        return _place_months(months)
    return _place_even_steps(dates, months)


def dates_of(index: Any) -> Any:
    """The index as periods, dates or cftime dates; None if it holds no dates."""
    import pandas as pd

    if not len(index):
        return None
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        index = pd.DatetimeIndex(index.tolist(), name=index.name)
    if hasattr(index, "month"):
        if index.hasnans:
            raise InputError(f"row {np.argmax(index.isna())} has no date; date it or drop it")
        return index
    if hasattr(index[0], "calendar"):
        import xarray as xr

        return xr.CFTimeIndex(index)
    if index.nlevels == 2 and [str(name).lower() for name in index.names] == ["year", "month"]:
        index = pd.Index([f"{year:0>4}-{month:0>2}" for year, month in index])
    is_dated = index.inferred_type in ("date", "datetime") or (
        index.inferred_type == "string" and _ISO_DATE.fullmatch(str(index[0]))
    )
    if not is_dated:
        return None
    try:
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
    except ValueError:
        raise InputError(
            "the dates differ in their offsets from UTC; convert them with "
            "pandas.to_datetime(index, utc=True), and name their timezone with the step"
        ) from None
    if dates.hasnans:
        raise InputError(f"{index[dates.isna()][0]!r} in the index is not a date; write YYYY-MM")
    return dates


def are_seasons(dates: Any) -> bool:
    """Whether all are the first or the last days of DJF, MAM, JJA and SON."""
    stamps = dates.to_timestamp() if hasattr(dates, "to_timestamp") else dates
    month, day = np.asarray(stamps.month) % 3, np.asarray(stamps.day)
    return bool(((month == 0) & (day == 1)).all() or ((month == 2) & (day >= 28)).all())


def _place_months(months: NDArray[np.intp]) -> Placement:
    start = int(months.min())
    counts = np.bincount(months - start)
    if (counts > 1).any():
        doubled = _name_months(start + np.flatnonzero(counts > 1))
        raise InputError(f"more than one row is dated {doubled}; keep one row for each month")
    absent = start + np.flatnonzero(counts == 0)
    notes = (f"Absent months are treated as gaps: {_name_months(absent)}.",) if len(absent) else ()
    return Placement(months - start, len(counts), start, calendar=True, notes=notes)


def _place_even_steps(dates: Any, months: NDArray[np.intp]) -> Placement:
    order = np.asarray(dates.argsort())
    steps = np.diff(dates.asi8[order])
    month_steps = np.diff(months[order])
    if not any(each.min() == each.max() > 0 for each in (steps, month_steps)):
        raise InputError(
            "the dates are neither monthly nor evenly spaced; resample the data to monthly means, "
            "give every time step one row, with NaN for gaps, or name the step, as in "
            f'step="{_likely_step(dates[order])}"'
        )
    note = (
        "The dates are not monthly, so lags and phases count rows from the first. "
        f'Pass step="{_likely_step(dates[order])}" to tie them to the clock and the calendar.'
    )
    return Placement(np.argsort(order), len(order), notes=(note,))


def _likely_step(ascending: Any) -> str:
    """The longest step that is no longer than the usual time between these dates."""
    stamps = ascending.to_timestamp() if hasattr(ascending, "to_timestamp") else ascending
    stamps = stamps[:_DATES_SAMPLED].unique()
    apart = sorted(later - earlier for earlier, later in itertools.pairwise(stamps))
    hours = apart[len(apart) // 2].total_seconds() / 3600 if apart else 0
    step = next((name for name, least in _STEP_HOURS.items() if hours >= least), "hour")
    return "season" if step == "quarter" and are_seasons(stamps) else step


def _name_months(months: NDArray[np.intp]) -> str:
    runs = np.split(months, np.flatnonzero(np.diff(months) > 1) + 1)
    named = [
        format_month(run[0]) + (f" to {format_month(run[-1])}" if len(run) > 1 else "")
        for run in runs[:_MOST_NAMED]
    ]
    more = sum(map(len, runs[_MOST_NAMED:]))
    return ", ".join(named) + (f" and {more} more" if more else "")
