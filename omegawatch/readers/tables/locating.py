"""Find the tables in a file: in which sheet they are, and which way they run."""

from omegawatch.errors import InputError
from omegawatch.readers.contents import NoTableError
from omegawatch.readers.tables.blocks import Block, find_blocks
from omegawatch.readers.tables.dates import whole_number
from omegawatch.readers.tables.day_columns import ghcn_daily, unfolded
from omegawatch.readers.tables.decoding import decode
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.psl import without_psl_frame
from omegawatch.readers.tables.rows import Sheet, transposed
from omegawatch.readers.tables.splitting import split_text
from omegawatch.readers.tables.time_columns import TimeColumns
from omegawatch.readers.tables.time_search import find_time_columns
from omegawatch.readers.tables.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def locate_tables(
    content: bytes, options: TableOptions
) -> tuple[list[Block], str | None, list[str]]:
    """The file's tables, the separator of their cells, and notes on the file."""
    sheets, notes = _sheets(content, options)
    dated = {title: found for title, sheet in sheets.items() if (found := _with_dates(sheet))}
    if len(dated) > 1:  # a sheet of remarks may mention a date or two
        dated = {title: found for title, found in dated.items() if _has_data(*found)} or dated
    if len(dated) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, dated))} each hold a table; choose one with --sheet"
        )
    if not dated:
        raise NoTableError(_why_no_table(list(sheets.values())))
    ((sheet, time),) = dated.values()
    blocks = find_blocks(sheet.rows, time, options.date_order)
    if not blocks:
        raise NoTableError(_why_no_table([sheet]))
    return blocks, sheet.separator, notes


def _sheets(content: bytes, options: TableOptions) -> tuple[dict[str, Sheet], list[str]]:
    if content.startswith(_OLD_OFFICE):
        raise InputError(
            "it is an old xls workbook, or has a password; save it as xlsx without one, or as CSV"
        )
    if content.startswith(_ZIP):
        return read_workbook(content, options.sheet, options.separator), []
    text, notes = decode(content, options.encoding)
    sheet, more = ghcn_daily(text) or (split_text(text, options.separator), [])
    return {"": sheet}, notes + more


def _with_dates(sheet: Sheet) -> tuple[Sheet, TimeColumns] | None:
    if not sheet.rows:
        return None
    sheet = unfolded(sheet._replace(rows=without_psl_frame(sheet.rows)))
    if time := find_time_columns(sheet.rows):
        return sheet, time
    turned = transposed(sheet)
    time = find_time_columns(turned.rows)
    return (turned, time) if time and len(turned.rows[0].cells) > 1 else None


def _has_data(sheet: Sheet, time: TimeColumns) -> bool:
    dated = (row for row, stamp in zip(sheet.rows, time.stamps(sheet.rows), strict=True) if stamp)
    return sum(any(map(is_number, row.cells)) for row in dated) > 1


def _why_no_table(sheets: list[Sheet]) -> str:
    rows = [row for sheet in sheets for row in sheet.rows]
    if not rows:
        return "it is empty"
    numeric = [row for row in rows if not row.is_comment and any(map(str.isdigit, row.words))]
    if not numeric or len(rows) == 1:
        return f"it has no rows of data; it begins with {rows[0].quoted}"
    row = numeric[len(numeric) // 2]
    years = [whole_number(one.cells[0]) or 0 for one in numeric if is_number(one.cells[0])]
    if len(set(years)) > len(numeric) / 2 and all(1000 <= year < 3000 for year in years):
        return (
            f"{row.place}, {row.quoted}, has a year but no month; monthly data need a "
            "column of months, or twelve columns headed Jan to Dec"
        )
    return (
        f"no dates were found in rows such as {row.quoted} ({row.place}); add a column of "
        "months written like 1950-01, or give the right --separator"
    )
