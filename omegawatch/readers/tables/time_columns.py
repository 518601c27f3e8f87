"""The columns that say when a row is from, and the headings that name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from omegawatch.readers.tables import dates
from omegawatch.readers.tables.dates import DateReader, Stamp, spelled_date, whole_number
from omegawatch.readers.tables.hours import HourReader, hours
from omegawatch.readers.tables.numbers import is_missing_word, is_number, is_trace
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.words import (
    month_of,
    month_of_name,
    time_role,
)

USUAL_YEARS = range(1000, 3000)
_GROUPED_YEAR = re.compile(r"[12][,.\s]\d{3}")  # a spreadsheet's number format gives 1,950
UNIX_READERS: tuple[DateReader, ...] = tuple(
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
    read_hour: HourReader = hours
    minute: int | None = None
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
        return self.read_date in UNIX_READERS

    def zone(self, row: Row) -> str:
        column = self.date if self.hour is None else self.hour
        return "" if column is None else dates.zone_after(row.cell(column))

    def _minute(self, row: Row, column: int) -> int | None:
        hour = self.read_hour(row.cell(column))
        minute = 0 if self.minute is None else whole_number(row.cell(self.minute))
        # Among hours from 1 to 24, minute 60 only says that each ends there.
        return None if hour is None or minute is None or minute > 60 else hour + minute % 60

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
        if year is None or month is None or not (self.named or year in USUAL_YEARS):
            return None
        if self.day_of_year is not None:
            return dates.day_of_year(year, dates.unsigned_number(row.cell(self.day_of_year)) or 0)
        day = 1 if self.day is None else whole_number(row.cell(self.day))
        return dates.checked_stamp(year, month, day or 0)


def is_prose(row: Row) -> bool:
    """Whether a line that was split at blanks is a sentence, though it may hold numbers."""
    if not row.text or (is_number(row.cells[-1]) and len(row.cells) < 4):
        return False
    words = sum(
        any(map(str.isalpha, cell))
        and not (is_number(cell) or is_missing_word(cell) or is_trace(cell))
        and not (month_of(cell) or spelled_date(cell))
        for cell in row.cells
    )
    return 2 * words > len(row.cells)


def may_head(row: Row, width: int) -> bool:
    """Sentences mention years and dates too."""
    return not row.text or len(row.cells) == width or time_role(row.cells[0]) is not None


def roles_in(row: Row) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column, cell in enumerate(row.cells):
        if not cell.lstrip("-")[:1].isdigit() and (role := time_role(cell)):
            roles.setdefault(role, []).append(column)
    return roles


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
        counts_on = cells[start + 12 : start + 14] == ["13", "14"]
        is_year = (in_order and not counts_on) or "".join(run).lower() == "jfmamjjasond"
        if is_year and not any(map(is_number, cells[:start])):
            return tuple(enumerate(range(start, start + 12), 1))
    return ()
