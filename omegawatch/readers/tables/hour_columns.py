"""Find the columns that give the hour and the minute beside a date."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import pairwise

from omegawatch.readers.tables import dates
from omegawatch.readers.tables.hours import HOUR_READERS
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.time_columns import (
    TimeColumns,
    may_head,
    roles_in,
)
from omegawatch.readers.tables.words import (
    KEY_WORDS,
    MEMBER_WORDS,
    MINUTE_WORDS,
    PLACE_WORDS,
    SURE_HOUR_WORDS,
    names_station,
    plain,
    time_role,
)

_CLOCK_ROWS = 1000
_NO_CLOCKS = KEY_WORDS | PLACE_WORDS | MEMBER_WORDS


def with_clock(time: TimeColumns, head: list[Row], body: list[Row]) -> TimeColumns:
    """Where the days repeat, a column that runs through the day is their clock."""
    sample = body[len(body) // 3 :][:_CLOCK_ROWS]
    daily, width = replace(time, hour=None), len(sample[0].cells)
    days = [stamp for stamp in daily.stamps(sample) if stamp]
    if has_own_clock(daily, sample):
        return time
    heading = next(
        (row for row in head[::-1] if roles_in(row) and may_head(row, width)), Row(0, [])
    )
    if not time.names_day(sample[0]) or 2 * len(set(days)) > len(days):
        if time.hour is None or _may_be_a_series(time.hour, heading, sample, daily):
            return daily
        return _with_minutes(time, heading, sample)
    most_hours = 2 * max(Counter(days).values())
    for column in range(width) if time.hour is None else [time.hour]:
        word = plain(heading.cell(column))
        is_named = time_role(heading.cell(column)) in ("hour", "date")
        if column in daily.used or word in _NO_CLOCKS or names_station(word):
            continue
        if not is_named and column > daily.used[-1] + 2:
            continue
        is_sure = is_named and not _may_be_a_series(column, heading, sample, daily)
        readings = {}
        for reader in HOUR_READERS if is_named else HOUR_READERS[:2]:
            timed = _with_minutes(replace(time, hour=column, read_hour=reader), heading, sample)
            minutes = [stamp.minute for stamp in timed.stamps(sample) if stamp]
            if len(minutes) == len(days) and (is_sure or len(set(minutes)) <= most_hours):
                readings[timed] = _pace(minutes)
        best = max(readings, key=readings.__getitem__, default=None)
        if best and readings[best] >= (_Pace.UNEVEN if is_named else _Pace.ALL_DAY):
            return best
        if is_sure and column == time.hour:
            return time
    return daily


def _may_be_a_series(column: int, heading: Row, sample: Sequence[Row], daily: TimeColumns) -> bool:
    """H may be a height or a heat flux, and "data" is data in English."""
    cells = {row.cell(column) for row in sample}
    if len(cells) == 1 or not all(map(is_number, cells - {""})):
        return False
    return not (daily.names_day(sample[0]) and plain(heading.cell(column)) in SURE_HOUR_WORDS)


class _Pace(IntEnum):
    """How well some times of day speak for the reading that gave them."""

    NONE, UNEVEN, EVEN, ALL_DAY = range(4)


def _pace(minutes: Sequence[int]) -> _Pace:
    held = sorted(set(minutes))
    steps = {later - earlier for earlier, later in pairwise(held)}
    if not held or held[-1] - held[0] < 60:
        return _Pace.NONE
    if len(steps) > 1:
        return _Pace.UNEVEN
    return _Pace.ALL_DAY if len(held) * min(steps) == dates.DAY and len(held) > 3 else _Pace.EVEN


def _with_minutes(time: TimeColumns, heading: Row, sample: Sequence[Row]) -> TimeColumns:
    column = (time.hour or 0) + 1
    hour, word = plain(heading.cell(column - 1)), plain(heading.cell(column))
    if word not in MINUTE_WORDS or column in time.used:
        return time
    timed = replace(time, minute=column)
    if word not in ("min", "mm") or (hour, word) == ("hh", "mm"):
        return timed
    # These may also be a minimum and millimetres, which do not divide the hours evenly.
    stamps = set(filter(None, timed.stamps(sample)))
    divides = len(stamps) > len(set(time.stamps(sample)))
    return timed if divides and _pace([one.minute for one in stamps]) >= _Pace.EVEN else time


def has_own_clock(daily: TimeColumns, sample: Sequence[Row]) -> bool:
    return len({stamp.minute for stamp in daily.stamps(sample) if stamp}) > 1
