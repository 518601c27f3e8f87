"""Tables with a row for each month and a column for each day, unfolded to a row for each day."""

import calendar
import re

from omegawatch.errors import InputError
from omegawatch.readers.tables.dates import compact_date, spelled_date, whole_number
from omegawatch.readers.tables.rows import Row, Sheet
from omegawatch.readers.tables.words import month_of, plain, time_role

_DAYS = range(1, 32)
_HEADING_ROWS = 100
_DAY_HEADING = re.compile(r"(?:d|day|dia|tag|jour|x|v|val|value)?0?(\d\d?)(?:st|nd|rd|th)?")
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


def unfolded(sheet: Sheet) -> Sheet:
    """Any other sheet is left as it is."""
    for at, heading in enumerate(sheet.rows[:_HEADING_ROWS]):
        if len(heading.cells) > len(_DAYS) and (columns := _day_columns(heading)):
            roles = [time_role(cell) for cell in heading.cells[: columns[0]]]
            if "month" in roles or "date" in roles:
                kept = [i for i, role in enumerate(roles) if role not in ("year", "month", "date")]
                names = [heading.cell(column) or "index" for column in kept]
                rows = [
                    day for row in sheet.rows[at + 1 :] for day in _days(row, roles, kept, columns)
                ]
                return Sheet(
                    [*sheet.rows[:at], Row(heading.number, ["date", *names, "value"]), *rows], None
                )
    return sheet


def _day_columns(heading: Row) -> list[int]:
    found = (_DAY_HEADING.fullmatch(plain(cell)) for cell in heading.cells)
    days = {column: int(match[1]) for column, match in enumerate(found) if match}
    return list(days) if list(days.values()) == list(_DAYS) else []


def _days(row: Row, roles: list[str | None], kept: list[int], columns: list[int]) -> list[Row]:
    cell = dict(zip(roles, row.cells, strict=False))
    if "year" in cell:
        year, month = whole_number(cell["year"]), month_of(cell.get("month", ""))
    else:
        text = cell.get("date") or cell.get("month", "")
        stamp = spelled_date(text) or compact_date(text)
        year, month = stamp[:2] if stamp else (None, None)
    if row.is_comment or not year or not month or year > 9999:
        return [row]
    length = calendar.monthrange(year, month)[1]
    if row.text and len(row.cells) <= columns[length - 1]:
        raise InputError(f"{row.place} lacks some of its days; mark each, for example with NA")
    labels = [row.cell(column) for column in kept]
    return [
        Row(
            row.number,
            [f"{year:04d}-{month:02d}-{day:02d}", *labels, row.cell(column)],
            unit=row.unit,
        )
        for day, column in enumerate(columns[:length], 1)
    ]
