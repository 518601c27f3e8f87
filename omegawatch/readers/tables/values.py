"""From a column's cells to its values."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from omegawatch.errors import InputError
from omegawatch.readers.tables import missing
from omegawatch.readers.tables.layouts import Column
from omegawatch.readers.tables.numbers import (
    FLAGS,
    Mark,
    depends_on_mark,
    is_missing_word,
    is_number,
    is_trace,
    proven_marks,
    read_number,
)
from omegawatch.readers.tables.rows import shown


def decimal_mark(
    column: Column, marks_in_table: Callable[[], set[Mark]], separator: str | None
) -> tuple[Mark, list[str]]:
    """The mark that the column's cells prove, or else the rest of the table's."""
    proofs = proven_marks(column.cells)
    if len(proofs) == 2:
        earlier, later = proofs.values()
        raise InputError(
            f"{_place(column, later)}: {shown(later)} has another decimal mark than "
            f"{shown(earlier)} above it; use one mark throughout"
        )
    if proofs:
        return next(iter(proofs)), []
    unclear = next(filter(depends_on_mark, dict.fromkeys(column.cells)), None)
    if unclear is None:
        return ".", []
    if len(marks := marks_in_table()) == 1:
        return min(marks), []
    # A whole number among them, as in 987 and 1.013, suggests thousands.
    all_marked = not any(cell.lstrip("-").isdigit() and cell != "0" for cell in column.cells)
    if "." in unclear and (separator != ";" or all_marked):
        return ".", []
    if "," in unclear and separator == ";" and all_marked:
        return ",", [f"The comma in {shown(unclear)} was read as a decimal mark; see --decimal."]
    raise InputError(
        f"{_place(column, unclear)}: {shown(unclear)} may have a decimal mark or a mark for "
        "thousands; give the table's decimal mark with --decimal . or --decimal ,"
    )


def read_values(
    column: Column, mark: Mark, declared: Sequence[float | str], *, padded: bool, is_monthly: bool
) -> tuple[NDArray[np.float64], list[str]]:
    """The values, NaN where missing, and notes on what was assumed.

    `padded` says that the table fills up its last year.
    """
    words = {marker.strip().casefold() for marker in declared if isinstance(marker, str)}
    numbers = [read_number(str(marker), ".") for marker in declared]
    numbers += [read_number(word, mark) for word in words]
    by_cell = {cell: _value(column, cell, mark, words) for cell in dict.fromkeys(column.cells)}
    values = np.array([by_cell[cell] for cell in column.cells], dtype=np.float64)
    values[missing.is_among(values, [number for number in numbers if number is not None])] = np.nan

    sure, doubtful = missing.undeclared_markers(values, is_monthly)
    if padded:
        sure += [marker for marker in missing.padding_marker(values) if marker not in sure]
        doubtful = [marker for marker in doubtful if marker not in sure]
    marked = values.copy()
    values[missing.is_among(values, sure)] = np.nan
    if padded and not np.isnan(values).all():  # filling up the last year is part of the layout
        last = np.flatnonzero(~np.isnan(values))[-1]
        sure = [marker for marker in sure if marker > 0 or marker in marked[:last]]
    notes = [
        f"{column.name}: {_written(marker)} was read as a missing value; --missing declares it."
        for marker in sure
    ] + [
        f"{column.name}: {_written(marker)} occurs often but lies among the other values and was "
        f"kept; if it marks a gap, give --missing={_written(marker)}."
        for marker in doubtful
    ]
    flagged = next((cell for cell in by_cell if cell[-1:] in FLAGS and is_number(cell)), None)
    if flagged:
        notes.append(f"{column.name}: values with a flag, such as {shown(flagged)}, were used.")
    if trace := next((cell for cell in by_cell if is_trace(cell) and by_cell[cell] == 0), None):
        if (values < 0).any():
            raise InputError(
                f"{_place(column, trace)}: {shown(trace)} is no trace of rain among negative "
                "values; correct it, or give it with --missing if it marks a gap"
            )
        notes.append(f"{column.name}: a trace, {shown(trace)}, was read as 0.")
    return values, notes


def _value(column: Column, cell: str, mark: Mark, missing_words: set[str]) -> float:
    if cell.casefold() in missing_words:
        return np.nan
    number = read_number(cell, mark)
    if number is not None and not np.isinf(number):
        return number
    if is_missing_word(cell):
        return np.nan
    if is_trace(cell):
        return 0.0
    if number is None and is_number(cell):
        fault = f"is not a number with the decimal mark {mark!r}; correct it, or change --decimal"
    elif cell.startswith("="):
        fault = "is a formula with no stored result; open the file in a spreadsheet and save it"
    elif re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell):
        fault = "is not a plain number; write a negative number with a minus sign in front"
    else:
        fault = "is not a number; correct it, or give it with --missing if it marks a gap"
    raise InputError(f"{_place(column, cell)}: {shown(cell)} {fault}")


def _place(column: Column, cell: str) -> str:
    return f"{column.rows[column.cells.index(cell)].place}, {column.name}"


def _written(marker: float) -> str:
    """Without the noise of single precision."""
    return f"{marker:.12g}" if 1e6 < abs(marker) < 1e12 else f"{marker:.7g}"
