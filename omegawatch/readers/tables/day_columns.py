"""Tables with a column for each day, or a row for each day of twelve months, unfolded by date."""

import calendar
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from omegawatch.errors import InputError
from omegawatch.readers.tables.dates import ORDERS, compact_date, spelled_date, whole_number
from omegawatch.readers.tables.numbers import is_missing_word, is_number
from omegawatch.readers.tables.rows import Row, Sheet
from omegawatch.readers.tables.time_columns import month_headings
from omegawatch.readers.tables.words import (
    KEY_WORDS,
    MEMBER_WORDS,
    may_identify,
    month_of,
    names_station,
    plain,
    time_role,
)

_DAYS = range(1, 32)
_HEADING_ROWS = 100
_DAY_HEADING = re.compile(r"(\D*)(\d\d?)(?:st|nd|rd|th)?")
_UNNAMED = ("", "d", "day", "dia", "tag", "jour", "x", "v", "val")
_FLAG = re.compile("flag|symbol|status|qual|^q")
# GHCN-Daily: a station, a year, a month and an element; then each day's value and three flags.
_GHCN = re.compile(
    r"(\w[\w-]{10})(\d{4})(\d\d)([\w*]{4})((?:[ \d-]{4}\d.{3}){30}[ \d-]{4}\d.{0,3})"
)


def ghcn_daily(text: str) -> tuple[Sheet, list[str]] | None:
    if not _GHCN.match(text):
        return None
    rows, failed = [Row(0, ["element", "station", "year", "month", *map(str, _DAYS)])], 0
    for number, line in enumerate(text.splitlines(), 1):
        if match := _GHCN.fullmatch(line.rstrip()):
            station, year, month, element, rest = match.groups()
            days = [
                (rest[at : at + 5].strip(), rest[at + 6 : at + 7].strip())
                for at in range(0, 248, 8)
            ]
            failed += sum(bool(flag) for _, flag in days)
            values = ["" if flag or value == "-9999" else value for value, flag in days]
            rows.append(Row(number, [element, station, year, month, *values]))
        elif line.strip():
            raise InputError(f"line {number} is no record of GHCN-Daily; download the file again")
    notes = ["GHCN-Daily's values are given as written; temperature and rain are in tenths."]
    notes += [f"{failed:,} values that failed its quality checks are gaps."] * bool(failed)
    return Sheet(rows, None), notes


class _Cell(NamedTuple):
    """Where a date has its values. The date may be one that does not exist, such as 31 April."""

    row: Row
    year: int
    month: int
    day: int
    columns: Sequence[int]

    @property
    def exists(self) -> bool:
        return self.day <= calendar.monthrange(self.year, self.month)[1]


class _Layout(NamedTuple):
    heading: Row
    # The series' names, and their columns on each day or in each month.
    names: list[str]
    columns: dict[int, Sequence[int]]
    by_month: bool = False

    @property
    def roles(self) -> list[str | None]:
        first = min(min(own) for own in self.columns.values())
        return [time_role(cell) for cell in self.heading.cells[:first]]


def unfolded(sheet: Sheet) -> Sheet:
    """Any other sheet is left as it is."""
    for start, layout in _layouts(sheet.rows[:_HEADING_ROWS]):
        body = [(row, _cells(row, layout)) for row in sheet.rows[start:]]
        if not _are_days([cell for _, cells in body for cell in cells]):
            continue
        kept = _labels(layout, [row for row, cells in body if cells])
        names = ["date", *(layout.heading.cell(column) or "index" for column in kept)]
        above = [row for row in sheet.rows[:start] if row is not layout.heading]
        rows = [*above, Row(layout.heading.number, names + layout.names)]
        for row, cells in body:
            rows += [_dated(cell, kept) for cell in cells if cell.exists] if cells else [row]
        return Sheet(rows, None)
    return sheet


def _layouts(head: Sequence[Row]) -> Iterator[tuple[int, _Layout]]:
    """Each with the position of its first row."""
    by_day: dict[int, Sequence[int]] = {day: [day + 1] for day in _DAYS}
    for at, row in enumerate(head):
        if len(row.cells) > len(_DAYS) and (series := _day_columns(row)):
            columns = dict(zip(_DAYS, zip(*series.values(), strict=True), strict=True))
            yield at + 1, _Layout(row, list(series), {**columns})
        elif "day" in map(time_role, row.cells[:4]) and len(months := month_headings(row)) == 12:
            yield at + 1, _Layout(row, ["value"], {month: [i] for month, i in months}, True)
        elif not row.is_comment and len(row.cells) > 2 and all(map(is_number, row.cells)):
            if len(row.cells) == len(_DAYS) + 2:
                yield at, _Layout(Row(0, ["year", "month"]), ["value"], by_day)
            return


def _day_columns(heading: Row) -> dict[str, list[int]]:
    """The columns of each name that is numbered from 1 to 31, as in TMAX1, TMAX2."""
    found: dict[str, list[tuple[int, int]]] = {}
    for column, cell in enumerate(heading.cells):
        if (match := _DAY_HEADING.fullmatch(cell.rstrip("."))) and not _FLAG.search(plain(cell)):
            name = "value" if plain(match[1]) in _UNNAMED else match[1].strip(" _-.")
            found.setdefault(name, []).append((int(match[2]), column))
    return {
        name: [column for _, column in days]
        for name, days in found.items()
        if [day for day, _ in days] == list(_DAYS)
    }


def _cells(row: Row, layout: _Layout) -> list[_Cell]:
    cell = dict(zip(layout.roles, row.cells, strict=False))
    if "year" in cell:
        year, month = whole_number(cell["year"]), month_of(cell.get("month", ""))
    else:
        text = cell.get("date") or cell.get("month", "")
        stamps = (compact_date(text), *(spelled_date(text, order) for order in ORDERS))
        year, month = next((one[:2] for one in stamps if one and one.day == 1), (None, None))
    if row.is_comment or not year or year > 9999:
        return []
    if layout.by_month and (day := whole_number(cell.get("day", "")) or 0) in _DAYS:
        return [_Cell(row, year, own, day, columns) for own, columns in layout.columns.items()]
    if layout.by_month or not month or "day" in cell:
        return []
    return [_Cell(row, year, month, day, columns) for day, columns in layout.columns.items()]


def _are_days(cells: Sequence[_Cell]) -> bool:
    """Thirty-one members or stations have values on 31 April too. Days have a filler there."""
    beyond = [cell.row.cell(cell.columns[0]) for cell in cells if not cell.exists]
    fillers = {one for one in beyond if not is_missing_word(one)}
    return bool(beyond) and len(fillers) <= 1 + (len(beyond) > 6)


def _labels(layout: _Layout, rows: Sequence[Row]) -> list[int]:
    """The columns that say which series a row is of. A month's total is none."""

    def is_label(column: int) -> bool:
        word = plain(layout.heading.cell(column))
        is_named = word in KEY_WORDS | MEMBER_WORDS or names_station(word) or may_identify(word)
        return is_named or not any(is_number(row.cell(column)) for row in rows)

    return [column for column, role in enumerate(layout.roles) if not role and is_label(column)]


def _dated(cell: _Cell, kept: Sequence[int]) -> Row:
    row = cell.row
    if row.text and len(row.cells) <= cell.columns[-1]:
        raise InputError(f"{row.place} lacks some of its days; mark each, for example with NA")
    date = f"{cell.year:04d}-{cell.month:02d}-{cell.day:02d}"
    return Row(row.number, [date, *map(row.cell, [*kept, *cell.columns])], unit=row.unit)
