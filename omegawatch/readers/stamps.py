"""Time stamps that close their period, where no time bounds say so."""

from dataclasses import replace

import numpy as np

from omegawatch.climate.monthly import SHORTEST_MONTH_DAYS, Steps
from omegawatch.climate.months import format_month

# A period is often closed at 23:59 rather than at 24:00.
_LAST_MINUTE_DAYS = 61 / 86400
# Months of equal length stray up to two days from the calendar's.
_DRIFT_DAYS = 3


def closed(stamps: Steps) -> Steps:
    """Move stamps of any spacing into the period that they close."""
    return closed_steps(stamps) if stamps.spacing() < SHORTEST_MONTH_DAYS else closed_months(stamps)


def closed_months(stamps: Steps) -> Steps:
    """Move monthly stamps on the 1st to the month before. Those with bounds stay."""
    earlier = _month_before(stamps)
    moves = np.isnan(stamps.spans) & (stamps.days < 1)
    return Steps.chain([stamps, earlier])[np.arange(len(moves)) + moves * len(moves)]


def closed_steps(stamps: Steps) -> Steps:
    """Move hourly, daily or weekly stamps to the start of their step. Those with bounds stay."""
    spacing = np.rint(stamps.spacing() * 86400) / 86400
    if np.isnan(spacing):
        return stamps
    short = -stamps.days % spacing
    ends = stamps.days + np.where(short < min(_LAST_MINUTE_DAYS, spacing / 10), short, 0)
    starts = np.rint((ends - spacing) * 86400) / 86400
    days = np.where(np.isnan(stamps.spans), starts, stamps.days)
    earlier = _month_before(stamps)
    both = [replace(stamps, days=days), replace(earlier, days=days + earlier.month_days)]
    return Steps.chain(both)[np.arange(len(days)) + (days < 0) * len(days)]


def shows_summer_time(stamps: Steps) -> bool:
    """Whether the times that come twice are those of one autumn night's hour a year."""
    seconds, counts = np.unique(stamps.seconds(), return_counts=True)
    if counts.max() != 2:
        return False
    repeated, spacing = seconds[counts > 1], stamps.spacing() * 1440
    nights = np.unique(repeated // 86400)
    return bool(
        spacing <= 61
        and (np.diff(nights) > 300).all()
        and (repeated % 86400 < 4 * 3600).all()
        and repeated.size <= len(nights) * 61 / spacing
        and np.isin(nights // 32 % 12, (1, 2, 3, 8, 9, 10)).all()  # autumn, north or south
    )


def undrifted(name: str, stamps: Steps) -> tuple[Steps, tuple[str, ...]]:
    """Monthly stamps that stray across the turn of the month go to the side of the earliest."""
    is_late = stamps.days >= stamps.month_days - _DRIFT_DAYS
    are_at_turns = (is_late | (stamps.days < _DRIFT_DAYS)).all() and np.isnan(stamps.spans).all()
    if not are_at_turns or len(set(is_late)) < 2 or not stamps.spacing() >= SHORTEST_MONTH_DAYS:
        return stamps, ()
    earliest = int(stamps.seconds().argmin())
    strays = is_late != is_late[earliest]
    months = stamps.months + strays * (-1 if is_late[earliest] else 1)
    moved = Steps.of((months - 12 * 1970).astype("datetime64[M]"))
    lengths = np.where(strays, moved.month_days, stamps.month_days)
    stray = int(strays.argmax())
    note = (
        f"{name}: the stamps drift across the turn of the month, and {stamps.label(stray)} was "
        f"read as {format_month(months[stray])}, in step with {stamps.label(earliest)}."
    )
    # The 28th is in every month of every calendar.
    return replace(moved, days=moved.days + 27 * is_late[earliest], month_days=lengths), (note,)


def end_stamps_note(name: str, stamps: Steps, *, suspect: bool = False) -> tuple[str, ...]:
    """A warning if monthly values are likely to be stamped at their ends.

    Records begin in January far more often than in February, and run over whole years.
    `suspect` says that the file gave another reason.
    """
    if not stamps.days.size or np.isfinite(stamps.spans).any() or (stamps.days > 1e-5).any():
        return ()
    first, last = stamps.months.min(), stamps.months.max()
    if not (suspect or (first % 12 == 1 and last % 12 == 0)):
        return ()
    return (
        f"{name}: the stamps run from {format_month(first)}-01 to {format_month(last)}-01 with no "
        "time bounds; if each closes its month, every month is labelled one too late. "
        "Give --stamps end if so, or else --stamps start.",
    )


def _month_before(stamps: Steps) -> Steps:
    """Its length is that of the same month in the record, which knows its own calendar."""
    months = stamps.months - 1
    lengths = Steps.of((months - 12 * 1970).astype("datetime64[M]")).month_days
    if (stamps.month_days[stamps.months % 12 == 2] == 30).any():
        lengths = np.full(len(months), 30.0)
    held, first = np.unique(stamps.months, return_index=True)
    position = np.searchsorted(held, months).clip(max=len(held) - 1)
    lengths = np.where(held[position] == months, stamps.month_days[first][position], lengths)
    return replace(stamps, months=months, month_days=lengths)
