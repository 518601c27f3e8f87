"""The frame that NOAA PSL puts around a year × month table."""

import re

from omegawatch.errors import InputError
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.rows import Row


def without_psl_frame(rows: list[Row]) -> list[Row]:
    """Drop the line of first and last year, and turn all from the missing marker on into comments.

    Rows of any other kind of table come back as they are.
    """
    span = re.fullmatch(r"(\d{4})\s+(\d{4})", rows[0].words) if len(rows) > 1 else None
    if not span or len(_filled(rows[1])) < 13:
        return rows
    for position, row in enumerate(rows[1:], 1):
        cells = _filled(row)
        if not row.is_comment and is_number(cells[0]) and not re.fullmatch(r"[12]\d{3}", cells[0]):
            if sum(map(is_number, cells)) > 2:
                continue  # a row with a mistyped year
            marker = row._replace(text=f"missing value {cells[0]}", is_comment=True)
            footer = [one._replace(text=one.words, is_comment=True) for one in rows[position + 1 :]]
            return [*rows[1:position], marker, *footer]
    last = _filled(rows[-1])
    if is_number(last[0]) and (last[0] < span[2] or len(last) < 13):
        raise InputError(
            f"it announces the years {span[1]} to {span[2]} but breaks off at {rows[-1].place}; "
            "download it again, or correct its first line"
        )
    return rows[1:]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]
