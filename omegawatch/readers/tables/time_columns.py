"""Which columns say when a row is from."""

import calendar
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from omegawatch.errors import InputError
from omegawatch.readers.tables import dates
from omegawatch.readers.tables.dates import DateReader, Stamp, spelled_date, whole_number
from omegawatch.readers.tables.numbers import is_missing_word, is_number
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.words import (
    KEY_WORDS,
    MEMBER_WORDS,
    MINUTE_WORDS,
    PLACE_WORDS,
    month_of,
    month_of_name,
    names_station,
    plain,
    time_role,
)

_SAMPLE_ROWS = 100
_HEADING_ROWS = _CLOCK_ROWS = 1000
_USUAL_YEARS = range(1000, 3000)
_GROUPED_YEAR = re.compile(r"[12][,.\s]\d{3}")  # a spreadsheet's number format gives 1,950
_NUMERIC_READERS: tuple[DateReader, ...] = (
    dates.compact_date,
    partial(dates.year_point_month, padded=True),
    partial(dates.year_point_month, padded=False),
    partial(dates.decimal_year, month_starts=True),
    partial(dates.decimal_year, month_starts=False),
    dates.serial_date,
)
_UNIX_READERS: tuple[DateReader, ...] = tuple(
    partial(dates.unix_time, per_second=10**k) for k in (0, 3, 6, 9)
)


@dataclass(frozen=True)
class TimeColumns:
    """A column of dates; or a year with its month, day and hour; or a year and twelve months."""

    date: int | None = None
    read_date: DateReader = spelled_date
    year: int | None = None
    month: int | None = None
    day: int | None = None
    day_of_year: int | None = None
    hour: int | None = None
    minute: int | None = None
    # Whether the hour is written like 1330.
    is_packed: bool = False
    # In a year × month table: (month, column) for each month that it has.
    months: tuple[tuple[int, int], ...] = ()
    # Whether headings name these columns, or only their content suggests them.
    named: bool = False

    @property
    def used(self) -> list[int]:
        columns = (
            self.date,
            self.year,
            self.month,
            self.day,
            self.day_of_year,
            self.hour,
            self.minute,
        )
        return sorted(column for column in columns if column is not None)

    def stamps(self, rows: Sequence[Row]) -> list[Stamp | None]:
        """The time of each row, if it has one. A year × month row is stamped in January."""
        stamps: list[Stamp | None] = []
        for row in rows:
            stamp = None if row.is_comment else self._stamp(row, stamps[-1] if stamps else None)
            if stamp and self.hour is not None:
                minute = self._minute(row, self.hour)
                stamp = None if minute is None else dates.checked_stamp(*stamp[:3], minute)
            stamps.append(stamp)
        return stamps

    def names_day(self, row: Row) -> bool:
        """Whether the row's time is a day or a moment, rather than a month."""
        if self.date is None:
            return self.day is not None or self.day_of_year is not None
        is_count = self.is_unix or self.read_date is dates.serial_date
        return is_count or dates.spells_day(row.cell(self.date))

    @property
    def is_unix(self) -> bool:
        return self.read_date in _UNIX_READERS

    def zone(self, row: Row) -> str:
        column = self.date if self.hour is None else self.hour
        return "" if column is None else dates.zone_after(row.cell(column))

    def _minute(self, row: Row, column: int) -> int | None:
        hours = dates.unsigned_number(row.cell(column))
        if hours is None:
            return dates.minute_of_clock(row.cell(column))
        if not hours <= 2400:
            return None
        if self.is_packed:
            return int(60 * (hours // 100) + hours % 100) if hours % 100 < 60 else None
        minutes = 0 if self.minute is None else whole_number(row.cell(self.minute))
        return None if minutes is None else round(60 * hours) + minutes

    def _stamp(self, row: Row, previous: Stamp | None) -> Stamp | None:
        if self.year is None:
            return self.read_date(row.cell(self.date or 0))
        cell = row.cell(self.year)
        year = whole_number(
            cell[0] + cell[2:] if self.named and _GROUPED_YEAR.fullmatch(cell) else cell
        )
        month = 1 if self.month is None else month_of(row.cell(self.month))
        if not cell and previous and month and month > previous.month:
            year = previous.year  # merged cells give the year once
        if year is None or month is None or not (self.named or year in _USUAL_YEARS):
            return None
        if self.day_of_year is not None:
            return dates.day_of_year(year, whole_number(row.cell(self.day_of_year)) or 0)
        day = 1 if self.day is None else whole_number(row.cell(self.day))
        return dates.checked_stamp(year, month, day or 0)


def is_prose(row: Row) -> bool:
    """Whether a line that was split at blanks is a sentence, though it may hold numbers."""
    if not row.text or (is_number(row.cells[-1]) and len(row.cells) < 4):
        return False
    words = sum(
        any(map(str.isalpha, cell))
        and not (is_number(cell) or is_missing_word(cell) or month_of(cell) or spelled_date(cell))
        for cell in row.cells
    )
    return 2 * words > len(row.cells)


def find_time_columns(rows: list[Row]) -> TimeColumns | None:
    """Try what the headings suggest, then what the content does, until one fits the rows."""
    body = [row for row in rows if not row.is_comment and _holds_data(row)]
    sample = [row for row in body[len(body) // 3 :][:_SAMPLE_ROWS] if not is_prose(row)]
    if not sample:
        return None
    tried = set()
    for proposal in _proposals(rows[:_HEADING_ROWS], sample):
        if proposal not in tried and _fits(proposal, sample, body):
            return _with_clock(proposal, rows[:_HEADING_ROWS], body)
        tried.add(proposal)
    return None


def _with_clock(time: TimeColumns, head: list[Row], body: list[Row]) -> TimeColumns:
    """Where the days repeat, a column that runs through the day is their clock."""
    sample = body[len(body) // 3 :][:_CLOCK_ROWS]
    stamps = [stamp for stamp in time.stamps(sample) if stamp]
    if not time.names_day(sample[0]) or 2 * len(set(stamps)) > len(stamps):
        return time
    heading = next(
        (row for row in head[::-1] if _roles(row) and _may_head(row, len(sample[0].cells))),
        Row(0, []),
    )
    if time.hour is not None:
        is_minute = plain(heading.cell(time.hour + 1)) in MINUTE_WORDS
        return replace(time, minute=time.hour + 1) if is_minute else time
    if any(stamp.minute for stamp in stamps):
        return time
    for column in range(min(len(sample[0].cells), time.used[-1] + 3)):
        word, is_named = (
            plain(heading.cell(column)),
            time_role(heading.cell(column)) in ("hour", "date"),
        )
        if (
            column in time.used
            or word in KEY_WORDS | PLACE_WORDS | MEMBER_WORDS
            or names_station(word)
        ):
            continue
        is_packed = max(whole_number(row.cell(column)) or 0 for row in sample) > 24
        timed = replace(time, hour=column, is_packed=is_packed)
        minutes = sorted({stamp.minute for stamp in timed.stamps(sample) if stamp})
        steps = {later - earlier for earlier, later in pairwise(minutes)}
        fills_day = len(steps) == 1 and len(minutes) * min(steps) == dates.DAY and len(minutes) > 3
        if sum(map(bool, timed.stamps(sample))) == len(stamps) and (
            fills_day or (is_named and steps)
        ):
            return _with_clock(timed, head, body)
    return time


def _holds_data(row: Row) -> bool:
    return any(is_number(cell) or spelled_date(cell) for cell in row.cells)


def _proposals(head: list[Row], sample: list[Row]) -> Iterator[TimeColumns]:
    """From the surest kind of evidence to the weakest."""
    widths = Counter(max(i + 1 for i, cell in enumerate(row.cells) if cell) for row in sample)
    width = max(widths, key=lambda width: (widths[width], width))
    headings = [roles for row in head if _may_head(row, width) and (roles := _roles(row))]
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
            TimeColumns(column, reader, named=True)
            for reader in (*_NUMERIC_READERS, *_UNIX_READERS)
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
    yield from (TimeColumns(0, reader) for reader in (*_NUMERIC_READERS, *_UNIX_READERS))
    # With no month anywhere, "Day" is the day of the year.
    for roles in headings:
        if "year" in roles and "day" in roles and "month" not in roles:
            yield TimeColumns(year=roles["year"][0], day_of_year=roles["day"][0])


def _may_head(row: Row, width: int) -> bool:
    """Sentences mention years and dates too."""
    return not row.text or len(row.cells) == width or time_role(row.cells[0]) is not None


def _roles(row: Row) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column, cell in enumerate(row.cells):
        if not cell.lstrip("-")[:1].isdigit() and (role := time_role(cell)):
            roles.setdefault(role, []).append(column)
    return roles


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
    for column in _roles(heading).get("year", []):
        yield TimeColumns(year=column, months=months, named=True)
    starts_in_january = all(month == column + 1 for month, column in months)  # even if misspelt
    if min(taken) == 0 or (starts_in_january and len(heading.cells) < width):
        # The year has no heading.
        yield TimeColumns(year=0, months=tuple((month, column + 1) for month, column in months))
    yield from (TimeColumns(year=column, months=months) for column in edges if column not in taken)


def month_headings(row: Row) -> tuple[tuple[int, int], ...]:
    """(month, column) for a row that heads columns with months, in the order of the columns."""
    cells = row.cells
    by_name = [(month, i) for i, cell in enumerate(cells) if (month := month_of_name(cell))]
    distinct = len({month for month, _ in by_name})
    if distinct == 12 or (distinct >= 3 and not is_prose(row) and 2 * distinct > len(cells)):
        return tuple(by_name)
    for start in range(min(6, len(cells) - 11)):
        run = cells[start : start + 12]
        in_order = [month_of(cell) for cell in run] == list(range(1, 13))
        if (in_order or "".join(run).lower() == "jfmamjjasond") and not any(
            map(is_number, cells[:start])
        ):
            return tuple(enumerate(range(start, start + 12), 1))
    return ()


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
    return any(stamp.year in _USUAL_YEARS for stamp in stamps)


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
    on_the_clock = 2 * sum(stamp.minute % 5 == 0 for stamp in stamps) > len(stamps)
    is_far = any(abs(stamp.year - 1970) > 3 for stamp in stamps)
    return is_far and len(set(stamps)) > 1 and (named or on_the_clock)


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
