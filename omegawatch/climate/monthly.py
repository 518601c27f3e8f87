"""Hourly, daily or weekly values to means of complete months."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.months import format_month, month_number
from omegawatch.climate.series import Series
from omegawatch.errors import InputError

# From the first to the last day of February.
SHORTEST_MONTH_DAYS = 27.0
MEAN_MONTH_DAYS = 365.25 / 12
_MONTHS_LISTED = 6
_USUAL_SHARE = 0.7


class NoCompleteMonthError(InputError):
    """Hourly, daily or weekly values that fill no month."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Points in time, in any calendar."""

    months: NDArray[np.int64]
    # Days since the month began, and the length of that month.
    days: NDArray[np.float64]
    month_days: NDArray[np.float64]
    # The days that each value stands for; NaN where the file does not say.
    spans: NDArray[np.float64]

    @classmethod
    def of(cls, times: NDArray[np.datetime64]) -> "Steps":
        starts = times.astype("datetime64[M]")
        first_days, day = starts.astype("datetime64[D]"), np.timedelta64(1, "D")
        return cls(
            months=starts.astype(np.int64) + month_number(1970, 1),
            days=(times - first_days) / day,
            month_days=((starts + 1).astype("datetime64[D]") - first_days) / day,
            spans=np.full(len(times), np.nan),
        )

    @classmethod
    def chain(cls, parts: Sequence["Steps"]) -> "Steps":
        return cls(*(np.concatenate([vars(part)[key] for part in parts]) for key in vars(parts[0])))

    def __getitem__(self, rows: NDArray[Any]) -> "Steps":
        return Steps(*(column[rows] for column in vars(self).values()))

    def seconds(self) -> NDArray[np.int64]:
        """A number for each step that sorts them and is equal for equal times."""
        return self.months * 32 * 86400 + np.rint(self.days * 86400).astype(np.int64)

    def spacing(self) -> float:
        """The usual days from one step to the next; NaN if there is only one."""
        order = np.unique(self.seconds(), return_index=True)[1]
        gaps = self[order[1:]].days_after(self[order[:-1]])
        return float(np.median(gaps)) if gaps.size else np.nan

    def days_after(self, earlier: "Steps") -> NDArray[np.float64]:
        """Exact between a month and the next, and within a few days otherwise."""
        months = self.months - earlier.months
        between = np.where(months, earlier.month_days + (months - 1) * MEAN_MONTH_DAYS, 0)
        return self.days - earlier.days + between

    def label(self, row: int) -> str:
        day, minutes = divmod(round(self.days[row] * 1440), 1440)
        clock = f" {minutes // 60:02d}:{minutes % 60:02d}" if minutes else ""
        return f"{format_month(self.months[row])}-{day + 1:02d}{clock}"


def monthly_means(series: Series, steps: Steps, *, summer_time: bool = False) -> Series:
    """Average a series that has one value for each of `steps`, which come in any order.

    A month counts only if no step in it is absent or NaN. The others are left out and named in
    a note. A time that occurs twice, or a record with no complete month, is an `InputError`.
    On a clock with `summer_time`, an hour may come twice and one a month may be skipped.
    """
    seconds = steps.seconds()
    order = np.argsort(seconds, kind="stable")
    if (repeats := np.diff(seconds[order]) == 0).any() and not summer_time:
        doubled = steps.label(order[repeats.argmax()])
        raise InputError(f"{series.name}: {doubled} occurs more than once; keep one value")
    rows = order[np.isfinite(series.values[order])]
    valid = steps[rows]
    months, starts = np.unique(valid.months, return_index=True)
    complete = _complete(valid, starts, steps, summer_time)
    if not complete.any():
        hours = len(np.unique(seconds % 86400))
        if len(months) > 1 and hours > 1 and (steps.days < 1.01).all():
            raise by_hour_error(series.origin or series.name, hours)
        raise NoCompleteMonthError(
            f"{series.origin or series.name}: {len(order)} time step{'s' * (len(order) > 1)}, "
            f"from {steps.label(order[0])} to {steps.label(order[-1])}, and no complete month; "
            "give monthly means, or every step of whole months",
        )

    def means(column: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.add.reduceat(column[rows].astype(np.float64), starts)
        return np.asarray(sums / np.diff(starts, append=len(rows)))[complete]

    dropped = np.setdiff1d(steps.months, months[complete])
    return replace(
        series,
        months=months[complete],
        values=means(series.values),
        coverage=None if series.coverage is None else means(series.coverage),
        preliminary=None if series.preliminary is None else means(series.preliminary) > 0,
        notes=series.notes + incomplete_note(series.name, dropped),
        finer_step_days=steps.spacing(),
    )


def by_hour_error(what: str, hours: int) -> InputError:
    return InputError(
        f"{what} holds monthly means by hour of day, {hours} for each month; use plain monthly "
        "means, which ERA5 calls the product type monthly_averaged_reanalysis"
    )


def incomplete_note(name: str, months: NDArray[np.int64]) -> tuple[str, ...]:
    if not months.size:
        return ()
    listed = ", ".join(map(format_month, months[:_MONTHS_LISTED]))
    more = f" and {len(months) - _MONTHS_LISTED} more" if len(months) > _MONTHS_LISTED else ""
    return (f"{name}: incomplete months were left out: {listed}{more}.",)


def _complete(
    steps: Steps, starts: NDArray[np.intp], rows: Steps, summer_time: bool
) -> NDArray[np.bool_]:
    """`steps` are those of `rows` that have a value, in order."""
    spacing = steps.spacing()
    if not spacing < SHORTEST_MONTH_DAYS:
        return np.zeros(len(starts), dtype=bool)
    gaps = steps[np.arange(1, len(steps.days))].days_after(steps[np.arange(len(steps.days) - 1)])
    # Scattered days have a median spacing too, but no pace. Thirds of months differ by a fifth.
    has_pace = np.mean(abs(gaps / spacing - 1) < 0.21) >= _USUAL_SHARE
    # Among daily rows, two or three values a month are readings of their days, not half-months.
    if spacing < 1.5 or not has_pace or (spacing > 8 and rows.spacing() < 1.5):
        return _has_every_day(steps, starts, rows, summer_time)
    return np.array(
        [
            _has_every_step(days, length, spacing)
            for days, length in zip(
                np.split(steps.days, starts[1:]), steps.month_days[starts], strict=True
            )
        ]
    )


def _has_every_day(
    steps: Steps, starts: NDArray[np.intp], rows: Steps, summer_time: bool
) -> NDArray[np.bool_]:
    """Each day needs as many values as the record's usual day has."""
    _, first, counts = np.unique(steps.seconds() // 86400, return_index=True, return_counts=True)
    full_day = np.zeros(len(steps.days))
    # Values at scattered hours are no measure of a day, but the rows that they stand in are.
    hours = len(np.unique(steps.seconds() % 86400 // 3600))
    offered = np.median(np.unique(rows.seconds() // 86400, return_counts=True)[1])
    usual = max(np.median(counts), _USUAL_SHARE * min(hours, offered))
    full_day[first] = np.minimum(counts / usual, 1)
    skipped_hour = summer_time / 24 + 1e-9
    return np.asarray(np.add.reduceat(full_day, starts) >= steps.month_days[starts] - skipped_hour)


def _has_every_step(days: NDArray[np.float64], month_days: float, spacing: float) -> bool:
    # Thirds and halves of months are uneven by up to a day.
    reach = spacing + (1 if spacing > 9 else 1e-6)
    inside = np.diff(days).max(initial=0) < 1.5 * spacing
    return bool(inside and days[0] < spacing and month_days - days[-1] <= reach)
