"""What several files hold of one series, joined at the files' own times rather than by month."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from omegawatch.climate.monthly import Steps
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from omegawatch.readers.joining import Piece, comparable, merge
from omegawatch.readers.selection import Selection
from omegawatch.readers.stamps import closed, shows_summer_time
from omegawatch.readers.zones import offsets_of, zone_showing

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FIRST_GREGORIAN_MONTH = 12 * 1583


def join_at_own_times(
    pieces: Sequence[Piece], selection: Selection, timezone: str | None
) -> tuple["pd.Series[float]", Series]:
    """The values by time, and the series for its name, units and notes.

    The index has a zone where the files state offsets from UTC, or show summer time and
    `timezone` is given. It holds cftime dates for a model's calendar.
    """
    pieces = comparable(pieces, selection.units)
    calendar, (pieces, zone) = _one_calendar(pieces), _in_utc(pieces, timezone)
    clocks = [_one_row_a_time(piece) for piece in pieces]
    pieces = [piece for piece, _ in clocks]
    joined = merge(pieces, Steps.chain([_steps(piece) for piece in pieces]))
    steps = closed(_steps(joined)) if selection.stamps == "end" else _steps(joined)
    index = _index(steps, calendar)
    if zone and not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            f"{joined.file}: its times have a zone, which needs the Gregorian calendar, and begin "
            f"at {steps.label(0)}; correct that time, or leave out the zone"
        )
    if zone:
        index = pd.DatetimeIndex(index).tz_localize("UTC").tz_convert(zone)
    elif timezone and any(is_local for _, is_local in clocks):
        summer = np.ones(len(index), dtype=bool)
        index = pd.DatetimeIndex(index).tz_localize(timezone, ambiguous=summer, nonexistent="NaT")
    values = pd.Series(joined.series.values, index, name=joined.series.name)
    return values[index.notna()], joined.series


def _steps(piece: Piece) -> Steps:
    if piece.steps is None:
        raise TypeError("the piece was read by month")
    return piece.steps


def _one_calendar(pieces: Sequence[Piece]) -> str:
    def kind(piece: Piece) -> str:
        return "standard" if piece.calendar in _REAL_CALENDARS else piece.calendar

    for piece in pieces:
        if kind(piece) != kind(pieces[0]):
            raise InputError(
                f"{piece.series.name} follows the calendar {pieces[0].calendar} in "
                f"{pieces[0].file} and {piece.calendar} in {piece.file}; convert one of them"
            )
    return pieces[0].calendar


def _times(steps: Steps) -> NDArray[np.datetime64]:
    starts = (steps.months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")
    return np.asarray(starts + np.rint(steps.days * 86400).astype("timedelta64[s]"))


def _in_utc(
    pieces: Sequence[Piece], timezone: str | None
) -> tuple[list[Piece], datetime.tzinfo | None]:
    """Those that state a zone are moved. Also gives a zone that shows their clock."""
    moved, clocks = list(pieces), []
    for at, piece in enumerate(pieces):
        # One zone for a whole table matters only to a conversion.
        if not piece.zones or not (timezone or piece.has_zoned_times or len(set(piece.zones)) > 1):
            continue
        times = _times(_steps(piece))
        try:
            offsets, notes = offsets_of(piece.zones, times, timezone)
        except InputError as error:
            raise InputError(f"{piece.file}: {error}") from None
        if offsets is not None:
            clocks.append((times := times - offsets.astype("timedelta64[m]"), offsets))
            said = (*piece.series.notes, *(f"{piece.file}: {note}" for note in notes))
            steps = replace(Steps.of(times), spans=_steps(piece).spans)
            moved[at] = replace(piece, series=replace(piece.series, notes=said), steps=steps)
    if not clocks:
        return moved, None
    return moved, zone_showing(*map(np.concatenate, zip(*clocks, strict=True)))


def _one_row_a_time(piece: Piece) -> tuple[Piece, bool]:
    """Average the rows of the hour that the end of summer time repeats, and those of one minute.

    Also says whether the clock showed summer time. Other repeats are left for `merge` to judge.
    """
    steps, series = _steps(piece), piece.series
    _, first, inverse, counts = np.unique(
        steps.seconds(), return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) == len(inverse) or series.preliminary is not None:
        return piece, False
    is_local = shows_summer_time(steps)
    if not is_local and not steps.spacing() * 1440 < 1.5:
        return piece, False
    means = np.asarray(pd.Series(series.values).groupby(inverse).mean(), dtype=np.float64)
    note = (
        f"{series.name}: {steps.label(first[counts > 1][0])} comes twice, as when summer time "
        "ends; the rows of such a time were averaged."
    )
    series = replace(series.rows(first), values=means, notes=series.notes + (note,) * is_local)
    return replace(piece, series=series, steps=steps[first]), is_local


def _index(steps: Steps, calendar: str) -> "pd.Index[Any]":
    is_gregorian = calendar == "proleptic_gregorian" or steps.months.min() >= _FIRST_GREGORIAN_MONTH
    if calendar in _REAL_CALENDARS and is_gregorian:
        return pd.DatetimeIndex(_times(steps), name="time")
    import cftime
    import xarray as xr

    months, month_of = np.unique(steps.months, return_inverse=True)
    units = "days since 2000-01-01"
    starts = [cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in months.tolist()]
    days = np.asarray(cftime.date2num(starts, units, calendar), dtype=np.int64)[month_of]
    seconds = 86400 * days + np.rint(steps.days * 86400).astype(np.int64)
    dates = cftime.num2date(seconds, units.replace("days", "seconds"), calendar)
    return xr.CFTimeIndex(dates, name="time")
