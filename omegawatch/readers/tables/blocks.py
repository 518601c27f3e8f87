"""The tables in a sheet, told apart from titles, footers and each other."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from omegawatch.errors import InputError
from omegawatch.readers.tables.date_order import read_in_one_order
from omegawatch.readers.tables.dates import Stamp, serial_date, spelled_date
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.options import DateOrder
from omegawatch.readers.tables.rows import Row, shown
from omegawatch.readers.tables.time_columns import TimeColumns, is_prose, month_headings
from omegawatch.readers.tables.words import SUMMARY_WORDS, month_of_season, plain, time_role

OVERLAP_NOTE = (
    "The values are means over overlapping seasons, so neighbouring months share data, which "
    "fakes lagged links; use a monthly index instead."
)
_SAMPLE_ROWS = 200


@dataclass
class Block:
    """One table: its dated rows, and the text above and below them."""

    time: TimeColumns
    above: list[Row]
    rows: list[Row] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        widths = Counter(len(row.cells) for row in self.rows)
        return max(widths, key=lambda width: (widths[width], width))


def find_blocks(rows: list[Row], time: TimeColumns, order: DateOrder | None) -> list[Block]:
    stamps = _stamps_of_data(rows, time)
    blocks: list[Block] = []
    between: list[Row] = []
    for row, stamp in zip(rows, stamps, strict=True):
        if stamp is None:
            between.append(row)
            continue
        if not blocks or (between and _starts_another(blocks[-1], between, stamp)):
            if blocks:
                _check_below(blocks[-1], between)
            blocks.append(Block(time, between))
        elif between:
            _check_inside(blocks[-1], between)
        blocks[-1].rows.append(row)
        blocks[-1].stamps.append(stamp)
        between = []
    if blocks:
        _check_below(blocks[-1], between)
        blocks[-1].below = between
    for block in blocks:
        _check_above(block)
        _settle_dates(block, order)
    return blocks


def has_time_heading(row: Row, time: TimeColumns) -> bool:
    return any(time_role(row.cell(column)) for column in time.used)


def _stamps_of_data(rows: list[Row], time: TimeColumns) -> list[Stamp | None]:
    """A title may begin with a date too, so the table starts with the first run of numbers."""
    stamps = [
        stamp if stamp and not is_prose(row) else None
        for row, stamp in zip(rows, time.stamps(rows), strict=True)
    ]
    used = time.used
    start = 0
    for position, (row, stamp) in enumerate(zip(rows, stamps, strict=True)):
        if stamp is None:
            start = position + 1
        elif any(is_number(cell) for i, cell in enumerate(row.cells) if i not in used):
            return [None] * start + stamps[start:]
    return stamps


def _headings(rows: list[Row], time: TimeColumns) -> list[list[str]]:
    return [
        [plain(cell) for cell in row.cells if cell]
        for row in rows
        if not row.is_comment and has_time_heading(row, time)
    ]


def _starts_another(block: Block, between: list[Row], stamp: Stamp) -> bool:
    """Other headings, or a title after which the dates start again."""
    headings = _headings(between, block.time)
    if headings and headings[-1] not in _headings(block.above, block.time):
        return True
    titled = any(
        any(map(str.isalpha, row.words))
        and not has_time_heading(row, block.time)
        and not _holds_values(block, row)
        for row in between
    )
    # A remark between two rows of the same date leaves a doubled month, not a new table.
    return titled and stamp in block.stamps[:-1] and stamp <= block.stamps[0]


def _holds_values(block: Block, row: Row) -> bool:
    """Whether an undated row has numbers where the table has them."""
    if row.is_comment or is_prose(row) or month_headings(row):
        return False
    sample = block.rows[:_SAMPLE_ROWS]
    columns = set(range(max(len(data.cells) for data in sample))) - set(block.time.used)
    numeric = [column for column in columns if any(is_number(one.cell(column)) for one in sample)]
    return 2 * sum(is_number(row.cell(column)) for column in numeric) >= max(1, len(numeric))


def _is_garbled_record(row: Row) -> bool:
    """Such as a line with another separator than the rest."""
    digits, letters = (sum(map(test, row.words)) for test in (str.isdigit, str.isalpha))
    starts_with_year = re.match(r"\d{4}", row.words) is not None
    return not row.is_comment and starts_with_year and digits > 3 * letters


def _label(block: Block, row: Row) -> str:
    return " ".join(filter(None, (row.cell(column) for column in block.time.used)))


def _is_summary(block: Block, row: Row) -> bool:
    return any(plain(word) in SUMMARY_WORDS for word in _label(block, row).split())


def _bad_date(block: Block, row: Row) -> InputError:
    label, example = _label(block, row), _label(block, block.rows[0])
    fault = f"{shown(label)} is not a date" if label else "the date is empty"
    return InputError(f"{row.place}: {fault}; write it like {shown(example)}, or remove the row")


def _leave_out(block: Block, row: Row) -> None:
    if len(block.notes) < 3:
        block.notes.append(f"{row.place.capitalize()}, {row.quoted}, was left out.")


def _check_above(block: Block) -> None:
    """A first row with a mistyped date must not pass for headings."""
    rows = [row for row in block.above if not row.is_comment]
    headed = [i for i, row in enumerate(rows) if has_time_heading(row, block.time)]
    for row in rows[headed[-1] + 1 :] if headed else rows[-1:]:
        if _holds_values(block, row) and (headed or re.search(r"\d", _label(block, row))):
            if not _is_summary(block, row):
                raise _bad_date(block, row)
            _leave_out(block, row)
            block.above.remove(row)
        elif headed and _is_garbled_record(row):
            raise _bad_date(block, row)


def _check_inside(block: Block, rows: list[Row]) -> None:
    repeated = {plain(row.words) for row in block.above} | {""}
    for row in rows:
        if row.is_comment or plain(row.words) in repeated or has_time_heading(row, block.time):
            continue
        if not _is_summary(block, row) and (_holds_values(block, row) or _is_garbled_record(row)):
            raise _bad_date(block, row)
        _leave_out(block, row)


def _check_below(block: Block, rows: list[Row]) -> None:
    for row in rows:
        if has_time_heading(row, block.time):
            continue
        if _holds_values(block, row):
            is_word = re.fullmatch(r"\D*[^\W\d]\D*", _label(block, row))
            if not is_word and not _is_summary(block, row):
                raise _bad_date(block, row)
            _leave_out(block, row)
        elif row is rows[0] and _is_garbled_record(row):
            raise _bad_date(block, row)


def _settle_dates(block: Block, order: DateOrder | None) -> None:
    time = block.time
    if time.read_date is serial_date:
        first = block.stamps[0]
        block.notes.append(
            f"The dates were read as a spreadsheet's day numbers: {_label(block, block.rows[0])} "
            f"is {first.year}-{first.month:02d}-{first.day:02d}."
        )
    elif time.is_unix:
        block.notes.append("The times were read as counts since 1970 (Unix time), in UTC.")
    elif time.date is not None and time.read_date is spelled_date:
        column = time.date
        if not all(re.match(r"\d{4}", row.cell(column)) for row in block.rows):
            days, notes = read_in_one_order(block.rows, column, order)
            block.stamps = [
                day._replace(minute=stamp.minute)
                for day, stamp in zip(days, block.stamps, strict=True)
            ]
            block.notes += notes
    if all(stamp.day >= 28 and 13 * 60 <= stamp.minute <= 23 * 60 for stamp in block.stamps):
        block.notes.append(
            f"Times such as {shown(_label(block, block.rows[0]))} count for the month that is "
            "written; if they are local midnights turned into UTC, each value is a month early."
        )
    if time.hour is not None and not any(time_role(row.cell(time.hour)) for row in block.above):
        block.notes.append(
            f"Column {time.hour + 1} runs through each day, and was read as its hour."
        )
    if time.year is not None and max(block.stamps).year < 100:
        block.notes.append("The years are below 100 and were taken as written, with no century.")
    if _overlaps(block):
        block.notes.append(OVERLAP_NOTE)


def _overlaps(block: Block) -> bool:
    words = re.findall(r"(?<![\w:])[^\W\d_]+", _label(block, block.rows[0]).partition(":")[0])
    for row in block.above:
        words += [row.cell(column) for _, column in month_headings(row)]
    return any(map(month_of_season, words))
