"""From text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

from omegawatch.errors import InputError
from omegawatch.readers.tables.dates import CLOCK, compact_date, spelled_date
from omegawatch.readers.tables.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size
from omegawatch.readers.tables.numbers import is_missing_word, is_number
from omegawatch.readers.tables.rows import Row, Sheet
from omegawatch.readers.tables.words import COMMON_ZONE, time_role

BLANKS = " "
_SEPARATORS = ("\t", ";", "|", ",", BLANKS)  # in order of preference
_SAMPLE_LINES = 60
_MAX_LINES_IN_CELL = 20
_MAX_LINE_LENGTH = 1_000_000
# A first heading "#" numbers the rows.
_COMMENT = re.compile(r'(?!"?#"?[,;]"?\w)\s*"?(?:#+|%+|!|//|```)')
# "20200101 13,5" is a day and its value, rather than 13:00 and a 5.
_DECIMAL_COMMA = re.compile(r"\d{4}-?\d\d-?\d\d (?:\d\d){1,2},\d+\s*")
# In fixed-width tables a minus sign may touch the value before it: 0.3-999.9, 2026-999.9.
_TOKEN = re.compile(
    rf'"[^"]*"(?!\S)|\S{{1,12}}[-/.]\d+ {CLOCK}\S*(?: {COMMON_ZONE}(?!\S))?'
    r"|(?<![^\s\d.])-?\d*\.\d+(?=-\d*\.\d|-999|\*{3})|(?<!\S)\d+(?=-\d*\.\d+(?![\d.])|-999)"
    r"|-9{3,}(?=-9)|\S+"
)


def split_text(text: str, separator: str | None) -> Sheet:
    check_size(max(text.count("\n"), text.count("\r")), MAX_ROWS, "lines")
    lines = _unwrapped(io.StringIO(text, newline="").readlines())
    check_size(max(map(len, lines), default=0), _MAX_LINE_LENGTH, "characters in a line")
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _likeliest_separator(lines)
    if separator != BLANKS:
        check_size(text.count(separator), MAX_CELLS, "cells")
    rows, cells = [], 0
    for row in _rows(lines, separator):
        cells += len(row.cells)
        check_size(len(row.cells), MAX_COLUMNS, "columns")
        check_size(cells, MAX_CELLS, "cells")
        if any(row.cells):
            rows.append(row)
    return Sheet(_with_headings_split(rows, separator), separator)


def _with_headings_split(rows: list[Row], separator: str) -> list[Row]:
    """Headings may be set apart otherwise than the rows below them."""
    records = (at for at, row in enumerate(rows) if not row.is_comment and _is_record(row.cells))
    first = next(records, 0)
    width = len(rows[first].cells) if rows else 0
    for at in range(max(first - _SAMPLE_LINES, 0), first):
        if len(rows[at].cells) == 1 or (separator == BLANKS and len(rows[at].cells) != width):
            for other in (one for one in _SEPARATORS if one != separator):
                cells = _cells(rows[at].words, other)
                if len(cells) == width and any(map(time_role, cells[:2])):
                    rows[at] = rows[at]._replace(cells=cells)
                    break
    return rows


def token_spans(line: str) -> list[tuple[int, int]]:
    """Where the cells of a line set apart by blanks start and end."""
    return [match.span() for match in _TOKEN.finditer(line)]


def _unwrapped(lines: list[str]) -> list[str]:
    """Undo a spreadsheet that took each line for one cell and saved it in quotes."""
    filled = [line.strip() for line in lines[:_SAMPLE_LINES] if line.strip()]
    wrapped = re.compile(r'"((?:[^"]|"")*)"')
    if 2 * sum(wrapped.fullmatch(line) is not None for line in filled) <= len(filled):
        return lines
    matches = ((wrapped.fullmatch(line.strip()), line) for line in lines)
    return [match[1].replace('""', '"') if match else line for match, line in matches]


def _likeliest_separator(lines: list[str]) -> str:
    candidates = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)]
    sample = [line[:2000] for line in candidates[:: 1 + len(candidates) // _SAMPLE_LINES]]
    scores = {
        separator: sum(_is_record(_cells(line, separator)) for line in sample)
        for separator in _SEPARATORS
    }
    scores[","] -= sum(_DECIMAL_COMMA.fullmatch(line) is not None for line in sample)
    best = max(scores.values())
    if best == 0:
        return next((one for one in _SEPARATORS if any(one in line for line in lines[:1])), ",")
    return next(separator for separator, score in scores.items() if 2 * score > best)


def _is_record(cells: list[str]) -> bool:
    readable = garbled = gaps = 0
    for cell in cells:
        if is_number(cell) or spelled_date(cell) or compact_date(cell):
            readable += 1
        elif is_missing_word(cell):
            gaps += 1
        elif re.search(r"\d", cell):
            garbled += 1
    return readable >= max(1, garbled) and readable + gaps >= 2


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    start = 0
    while start < len(lines):
        line, end = lines[start], start + 1
        if comment := _COMMENT.match(line):
            rest = line[comment.end() :].rstrip()
            cells = _cells(rest, separator)
            if not _is_record_with_leading_mark(cells, separator):
                yield Row(end, cells, rest.strip('"' + separator), is_comment=True)
                start = end
                continue
        if separator == BLANKS:
            yield Row(end, _cells(line, separator), line.rstrip())
        else:
            end = _end_of_record(lines, start, separator) if '"' in line else end
            yield Row(start + 1, _cells("".join(lines[start:end]), separator))
        start = end


def _is_record_with_leading_mark(cells: list[str], separator: str) -> bool:
    """A first cell such as `#N/A` or `% cover` starts no comment."""
    if separator == BLANKS or not cells or spelled_date(cells[0]):
        return False
    return any(map(str.isalpha, cells[0])) and _is_record(cells)


def _end_of_record(lines: list[str], start: int, separator: str) -> int:
    """A quoted cell may hold line ends. A quote that is never closed is only a character."""
    mark = re.escape(separator)
    cell = rf'(?: *"(?:[^"]|"")*" *|(?! *")[^{mark}\r\n]*)'
    record = re.compile(rf"{cell}(?:{mark}{cell})*[\r\n]*")
    for end in range(start + 1, min(start + _MAX_LINES_IN_CELL, len(lines)) + 1):
        if record.fullmatch("".join(lines[start:end])):
            return end
    return start + 1


def _cells(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [match[0].strip('"') for match in _TOKEN.finditer(line)]
    if '"' not in line:
        return list(map(str.strip, line.split(separator)))
    try:
        cells = next(csv.reader([line.rstrip("\r\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"a quoted cell cannot be read: {error}") from None
    return [cell.strip() for cell in cells]
