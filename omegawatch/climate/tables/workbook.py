"""From an xlsx workbook to rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from omegawatch.climate.tables.limits import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_WORKBOOK_BYTES,
    check_size,
)
from omegawatch.climate.tables.rows import Row, Sheet, StoredNumber
from omegawatch.climate.tables.splitting import split_text
from omegawatch.errors import InputError

_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(
    content: bytes, wanted: str | int | None, separator: str | None
) -> dict[str, Sheet]:
    """The visible sheets by name, or just the one that is asked for."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(unpacked, MAX_UNPACKED_WORKBOOK_BYTES, "bytes when unpacked")
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            with closing(book):
                chosen = _choose(book.worksheets, wanted)
                return {sheet.title: _read_sheet(sheet, separator) for sheet in chosen}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML readers raise
        raise InputError(
            f"it is not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error


def _choose(sheets: list[Any], wanted: str | int | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    label = str(wanted)
    named = [sheet for sheet in sheets if sheet.title.casefold() == label.casefold()]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == label]
    if not named and not numbered:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"it has no sheet {label!r}; --sheet may be {titles}")
    return named or numbered


def _read_sheet(sheet: Any, separator: str | None) -> Sheet:
    with sheet._get_source() as source:
        # Such a cell reads as empty, which would turn a value into a gap.
        if formula := _FORMULA_WITHOUT_RESULT.search(source.read()):
            raise InputError(
                f"sheet {sheet.title!r}, cell {formula[1].decode()}: the formula has no stored "
                "result; open the workbook in a spreadsheet program and save it"
            )
    rows = list(_rows(sheet))
    if rows and all(len(row.cells) == 1 for row in rows):  # a text file pasted into column A
        lines = {row.number: row.cells[0] for row in rows}
        text = "\n".join(lines.get(number, "") for number in range(1, rows[-1].number + 1))
        return split_text(text, separator)
    return Sheet(rows, None)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values)
        check_size(number, MAX_ROWS, "rows")
        check_size(count, MAX_CELLS, "cells")
        cells = [_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells, unit="row")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Sums of fractions of a day leave midnight a moment short.
        rounded = value + datetime.timedelta(milliseconds=500)
        return rounded.isoformat(sep=" ", timespec="minutes").removesuffix(" 00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(value)
    return str(value).strip()
