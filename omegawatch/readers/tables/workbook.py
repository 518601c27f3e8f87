"""From an xlsx workbook to rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack, closing
from itertools import repeat, zip_longest
from typing import Any

from omegawatch.errors import InputError
from omegawatch.readers.tables.limits import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_WORKBOOK_BYTES,
    check_size,
)
from omegawatch.readers.tables.rows import Row, Sheet, StoredNumber
from omegawatch.readers.tables.splitting import split_text

_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(
    content: bytes, wanted: str | int | None, separator: str | None
) -> dict[str, Sheet]:
    """The visible sheets by name, or just the one that is asked for."""
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore"))  # all about styles
            lacks_results = _inspect(content)
            book = stack.enter_context(_open(content, results=True))
            formulas = stack.enter_context(_open(content, results=False)) if lacks_results else None
            return {
                sheet.title: _as_sheet(_rows(sheet, formulas and formulas[sheet.title]), separator)
                for sheet in _choose(book.worksheets, wanted)
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML readers raise
        raise InputError(
            f"it is not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error


def _inspect(content: bytes) -> bool:
    """Check the unpacked size, and say whether some formula was saved without its result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_size(unpacked, MAX_UNPACKED_WORKBOOK_BYTES, "bytes when unpacked")
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(_FORMULA_WITHOUT_RESULT.search(archive.read(name)) for name in sheets)


def _open(content: bytes, *, results: bool) -> "closing[Any]":
    import openpyxl

    return closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results))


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


def _as_sheet(rows: list[Row], separator: str | None) -> Sheet:
    if rows and all(len(row.cells) == 1 for row in rows):  # a text file pasted into column A
        lines = {row.number: row.cells[0] for row in rows}
        text = "\n".join(lines.get(number, "") for number in range(1, rows[-1].number + 1))
        return split_text(text, separator)
    return Sheet(rows, None)


def _rows(sheet: Any, formulas: Any | None) -> list[Row]:
    """A formula without a result stands for itself: as an empty cell it would pass for a gap."""
    rows, count = [], 0
    fallbacks = _values(formulas) if formulas else repeat(())
    for number, (values, fallback) in enumerate(zip(_values(sheet), fallbacks, strict=False), 1):
        count += len(values)
        check_size(number, MAX_ROWS, "rows")
        check_size(count, MAX_CELLS, "cells")
        cells = [_cell(value) or _cell(other) for value, other in zip_longest(values, fallback)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells, unit="row"))
    return rows


def _values(sheet: Any) -> Iterable[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table
    values: Iterable[tuple[object, ...]] = sheet.iter_rows(values_only=True)
    return values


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
