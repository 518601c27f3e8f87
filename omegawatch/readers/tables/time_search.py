"""Find the columns that say when each row is from."""

import calendar
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from omegawatch.errors import InputError
from omegawatch.readers.tables import dates
from omegawatch.readers.tables.dates import DateReader, Stamp, spelled_date
from omegawatch.readers.tables.hour_columns import has_own_clock, with_clock
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.time_columns import (
    UNIX_READERS,
    USUAL_YEARS,
    TimeColumns,
    is_prose,
    may_head,
    month_headings,
    roles_in,
)
from omegawatch.readers.tables.words import (
    time_role,
)

_SAMPLE_ROWS = 100
_HEADING_ROWS = 1000
_NUMERIC_READERS: tuple[DateReader, ...] = (
    dates.compact_date,
    partial(dates.year_point_month, padded=True),
    partial(dates.year_point_month, padded=False),
    partial(dates.decimal_year, month_starts=True),
    partial(dates.decimal_year, month_starts=False),
    dates.serial_date,
)


def find_time_columns(rows: list[Row]) -> TimeColumns | None:
    """Try what the headings suggest, then what the content does, until one fits the rows."""
    body = [row for row in rows if not row.is_comment and _holds_data(row)]
    sample = [row for row in body[len(body) // 3 :][:_SAMPLE_ROWS] if not is_prose(row)]
    if not sample:
        return None
    tried = set()
    for proposal in _proposals(rows[:_HEADING_ROWS], sample):
        if proposal not in tried and _fits(proposal, sample, body):
            return with_clock(proposal, rows[:_HEADING_ROWS], body)
        tried.add(proposal)
    return None


def _holds_data(row: Row) -> bool:
    return any(is_number(cell) or spelled_date(cell) for cell in row.cells)


def _proposals(head: list[Row], sample: list[Row]) -> Iterator[TimeColumns]:
    """From the surest kind of evidence to the weakest."""
    widths = Counter(max(i + 1 for i, cell in enumerate(row.cells) if cell) for row in sample)
    width = max(widths, key=lambda width: (widths[width], width))
    headings = [roles for row in head if may_head(row, width) and (roles := roles_in(row))]
    named = [
        column
        for roles in headings
        for role in ("date", "month", "year", "day")
        for column in roles.get(role, ())
    ]
    edges = [*range(min(width, 6)), *range(max(6, width - 2), width)]

    yield from _spelled(named, headings, width, named=True)
    for row in head:
        yield from _year_by_month(row, edges, width)
    for roles in headings:
        yield from _named_parts(roles)
    for column in named:
        yield from (
            TimeColumns(column, reader, named=True) for reader in (*_NUMERIC_READERS, *UNIX_READERS)
        )
    yield from _spelled(edges, headings, width, named=False)
    for column in edges:
        yield TimeColumns(year=column, month=column + 1, day=column + 2)
        yield TimeColumns(year=column, month=column + 1)
        yield TimeColumns(year=column + 1, month=column)
    if width in (13, 14) and not any(_names_other_columns(row, width) for row in head):
        yield TimeColumns(year=0, months=tuple((month, month) for month in range(1, 13)))
    for column in edges:
        yield TimeColumns(column, dates.compact_date)
    # Slowly rising values, such as a pressure in hPa, could pass for decimal years.
    yield from (TimeColumns(0, reader) for reader in _NUMERIC_READERS)
    yield from (TimeColumns(column, reader) for column in edges for reader in UNIX_READERS)
    # With no month anywhere, "Day" is the day of the year.
    for roles in headings:
        if "year" in roles and "day" in roles and "month" not in roles:
            yield TimeColumns(year=roles["year"][0], day_of_year=roles["day"][0])


def _spelled(
    columns: list[int], headings: list[dict[str, list[int]]], width: int, *, named: bool
) -> Iterator[TimeColumns]:
    for column in columns:
        beside = column + 1
        clocks = (roles.get("hour", []) + roles.get("date", []) for roles in headings)
        if beside < width and any(beside in clock for clock in clocks):
            yield TimeColumns(column, hour=beside, named=named)
        yield TimeColumns(column, named=named)


def _named_parts(roles: dict[str, list[int]]) -> Iterator[TimeColumns]:
    first = {role: columns[0] for role, columns in roles.items()}
    if "year" in first and "month" in first:
        monthly = TimeColumns(year=first["year"], month=first["month"], named=True)
        if "day" in first:
            daily = replace(monthly, day=first["day"])
            yield replace(daily, hour=first.get("hour", first.get("date")))
            yield daily
        yield monthly
    elif "year" in first and "day_of_year" in first:
        yield TimeColumns(year=first["year"], day_of_year=first["day_of_year"], named=True)


def _year_by_month(heading: Row, edges: list[int], width: int) -> Iterator[TimeColumns]:
    months = month_headings(heading)
    # A comment may list the months' normals above a narrower table.
    if not months or (heading.is_comment and width <= len(months)):
        return
    taken = [column for _, column in months]
    for column in roles_in(heading).get("year", []):
        yield TimeColumns(year=column, months=months, named=True)
    starts_in_january = all(month == column + 1 for month, column in months)  # even if misspelt
    if min(taken) == 0 or (starts_in_january and len(heading.cells) < width):
        # The year has no heading.
        yield TimeColumns(year=0, months=tuple((month, column + 1) for month, column in months))
    yield from (TimeColumns(year=column, months=months) for column in edges if column not in taken)


def _names_other_columns(row: Row, width: int) -> bool:
    """Twelve annual series must not pass for twelve months."""
    filled = [cell for cell in row.cells if cell]
    if row.is_comment or len(filled) < width - 1 or any(map(is_number, filled)):
        return False
    return not row.text or time_role(filled[0]) == "year"


def _fits(time: TimeColumns, sample: list[Row], body: list[Row]) -> bool:
    stamps = [stamp for stamp in time.stamps(sample) if stamp]
    if 2 * len(stamps) <= len(sample) - time.named:
        return False
    if time.hour is not None and has_own_clock(replace(time, hour=None), sample):
        return False
    if time.months:
        _check_month_order(time)
        return True
    if time.is_unix:
        return _are_unix_times(stamps, time.named)
    if time.read_date is dates.serial_date:
        return _are_serial_dates(stamps, time.named)
    if time.date is not None and time.read_date is spelled_date:
        return bool(stamps) and (time.named or len(set(stamps)) > 1 or len(sample) == 1)
    if time.named and time.year is not None:
        return bool(stamps)
    if time.read_date is dates.compact_date and _in_usual_years(stamps):
        # Values do not run from one hour or minute to the next.
        is_clock = len(stamps) == len(sample) > 24 and stamps == sorted(set(stamps))
        if time.named or (is_clock and any(stamp.minute for stamp in stamps)):
            return True
    return _is_time_axis(time, [stamp for stamp in time.stamps(body) if stamp])


def _in_usual_years(stamps: list[Stamp]) -> bool:
    """500101 is not January 5001."""
    return any(stamp.year in USUAL_YEARS for stamp in stamps)


def _is_time_axis(time: TimeColumns, stamps: list[Stamp]) -> bool:
    """Values can look like dates by chance, but they do not run month by month."""
    months = {stamp.number for stamp in stamps}
    if time.day is not None and len(set(stamps)) < 20 * len(months):
        return False
    return dates.runs_month_by_month(months)


def _are_serial_dates(stamps: list[Stamp], named: bool) -> bool:
    """Tell a spreadsheet's dates from row numbers, and from days since another epoch."""
    months = {stamp.number for stamp in stamps}
    if len(set(stamps)) > 2 * len(months):
        return named and min(stamps).year > 1920 and len(set(stamps)) > 15 * len(months)
    if len(months) < 2:
        return False
    month_ends = all(stamp.day == calendar.monthrange(*stamp[:2])[1] for stamp in stamps)
    days = {stamp.day for stamp in stamps}
    return month_ends or len(days) == 1 or days <= {14, 15, 16}


def _are_unix_times(stamps: list[Stamp], named: bool) -> bool:
    """Row numbers, seconds since a start and too fine a unit all fall close to 1970."""
    rising = sum(earlier <= later for earlier, later in pairwise(stamps))
    is_in_order = min(rising, len(stamps) - 1 - rising) < len(stamps) / 10
    # A stamp may come a little early.
    on_the_clock = sum(stamp.minute % 5 in (0, 4) for stamp in stamps) > 0.9 * len(stamps)
    is_far = any(abs(stamp.year - 1970) > 3 for stamp in stamps)
    return is_far and len(set(stamps)) > 1 and (named or (is_in_order and on_the_clock))


def _check_month_order(time: TimeColumns) -> None:
    months = [month for month, _ in time.months]
    if len(set(months)) < len(months):
        raise InputError(
            "a month heads more than one column; put tables one below the other, or in separate "
            "files"
        )
    turn = months.index(min(months))
    if turn and months[turn:] + months[:turn] == sorted(months):
        raise InputError(
            "each row runs across the turn of the year, so the year of a value cannot be told; "
            "give rows from January to December, or one row a month"
        )
