"""From a file's bytes to its series."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.monthly import Steps, monthly_means
from omegawatch.climate.series import Series
from omegawatch.climate.tables.blocks import OVERLAP_NOTE, Block
from omegawatch.climate.tables.dates import Stamp
from omegawatch.climate.tables.headings import split_units
from omegawatch.climate.tables.layouts import Column, columns_of
from omegawatch.climate.tables.limits import MAX_BYTES, MAX_SERIES, MAX_YEARS, check_size
from omegawatch.climate.tables.locating import locate_tables
from omegawatch.climate.tables.options import TableOptions
from omegawatch.climate.tables.remarks import Remarks, read_remarks, table_labels
from omegawatch.climate.tables.values import decimal_mark, read_values
from omegawatch.climate.units import guess_quantity
from omegawatch.errors import InputError

_DETECT_EVERYTHING = TableOptions()
_NAMES_LISTED = 40


class _Found(NamedTuple):
    """A series whose cells are not yet read, so that faults in the others do not matter."""

    column: Column
    block: Block
    remarks: Remarks


def read_table(
    content: bytes,
    *,
    name: str,
    variable: str | None = None,
    options: TableOptions = _DETECT_EVERYTHING,
) -> list[Series]:
    """Read the monthly series of a text table or an xlsx workbook, in the file's units.

    `name` is the file's name; a series that the file does not name is called after it.
    `variable` picks one series. Whatever had to be assumed is stated in the series' notes, and a
    file that can be read in two ways raises an `InputError` naming the option that settles it.
    A doubled month or an implausible value is passed on for the data contract to judge.
    """
    try:
        check_size(len(content), MAX_BYTES, "bytes")
        blocks, separator, notes = locate_tables(content, options)
        found = _find_series(blocks, separator, _stem(name))
        table = [one.column for one in found]
        read = [
            (one.column, _series(one, table, separator, options, name, notes))
            for one in (found if variable is None else [_pick(found, variable)])
        ]
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    return [_trimmed(_monthly(series, column.stamps)) for column, series in read]


def _stem(name: str) -> str:
    base = re.split(r"[/\\]", name)[-1]
    return re.sub(r"(?<=.)\.[A-Za-z]+(\.gz)?$", "", base)


def _find_series(blocks: list[Block], separator: str | None, stem: str) -> list[_Found]:
    check_size(len(blocks), MAX_SERIES, "tables")
    labelled = []
    for block, label in zip(blocks, table_labels(blocks), strict=True):
        _check_span(block)
        columns = columns_of(block, separator)
        remarks = read_remarks(block, blocks[-1])
        if len(columns) > 1:  # one line of units cannot be meant for every column
            remarks = remarks._replace(variable="", units=None, description="")
        labelled += [(label, _Found(column, block, remarks)) for column in columns]
    if not labelled:
        raise InputError("it has dates but no column of numbers; check --separator")
    check_size(len(labelled), MAX_SERIES, "series")
    counts = Counter(one.column.name for _, one in labelled)
    found = []
    for label, one in labelled:
        name = one.column.name
        if not name or counts[name] > 1:
            name = f"{label} {name}".strip() or stem
        elif not one.block.above and re.fullmatch(r"column \d+", name):
            name = f"{stem} {name}"
        found.append(one._replace(column=replace(one.column, name=name)))
    return found


def _check_span(block: Block) -> None:
    first, last = min(block.stamps), max(block.stamps)
    if last.year - first.year > MAX_YEARS:
        early, late = (block.rows[block.stamps.index(stamp)].place for stamp in (first, last))
        raise InputError(
            f"it runs from the year {first.year} ({early}) to {last.year} ({late}), and the limit "
            f"is {MAX_YEARS:,} years; look for a mistyped year"
        )


def _pick(found: list[_Found], variable: str) -> _Found:
    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    names = [one.column.name for one in found]
    if variable in names:
        return found[names.index(variable)]
    for aliases in (
        names,
        [split_units(name).name for name in names],
        [one.remarks.variable for one in found],
    ):
        matches = [i for i, alias in enumerate(aliases) if folded(alias) == folded(variable)]
        if len(matches) == 1 and variable:
            return found[matches[0]]
    listed = ", ".join(map(repr, names[:_NAMES_LISTED]))
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    raise InputError(f"it has no series {variable!r}; --variable may be {listed}{more}")


def _series(
    found: _Found,
    table: list[Column],
    separator: str | None,
    options: TableOptions,
    file_name: str,
    file_notes: list[str],
) -> Series:
    column, block, remarks = found
    mark, mark_notes = (
        (options.decimal, []) if options.decimal else decimal_mark(column, table, separator)
    )
    declared = (*remarks.missing, *options.missing)
    values, value_notes = read_values(column, mark, declared, padded=bool(block.time.months))
    notes = [*file_notes, *block.notes, *column.notes, *mark_notes]
    if (remarks.running_mean and len(table) == 1) or column.name.casefold() == "oni":
        notes.append(OVERLAP_NOTE)
    units = column.units or remarks.units
    return Series(
        name=column.name,
        months=np.array([stamp.number for stamp in column.stamps], dtype=np.int64),
        values=values,
        units=units,
        quantity=guess_quantity(remarks.variable or column.name, units, None, remarks.description),
        origin=file_name if column.name == _stem(file_name) else f"{file_name}, {column.name}",
        notes=(*(f"{file_name}: {note}" for note in dict.fromkeys(notes)), *value_notes),
    )


def _monthly(series: Series, stamps: list[Stamp]) -> Series:
    """Sort a monthly table, and average one that mostly has several times in a month."""
    times_in_month = Counter(stamp.number for stamp in set(stamps))
    if 2 * sum(count > 1 for count in times_in_month.values()) < len(times_in_month):
        order = np.argsort(series.months, kind="stable")
        return replace(series, months=series.months[order], values=series.values[order])
    if np.isnan(series.values).all():
        months = np.unique(series.months)
        return replace(series, months=months, values=np.full(len(months), np.nan))
    note = f"{series.name}: the rows of each month were averaged."
    return monthly_means(replace(series, notes=(*series.notes, note)), _steps(stamps))


def _steps(stamps: list[Stamp]) -> Steps:
    years, months, days, minutes = np.array(stamps, dtype=np.int64).T
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    steps = Steps.of(starts)
    month_days: NDArray[np.float64] = steps.month_days
    if ((months == 2) & (days == 30)).any():
        month_days = np.full(len(stamps), 30.0)  # a model's 360-day calendar
    return replace(steps, days=days - 1 + minutes / 1440, month_days=month_days)


def _trimmed(series: Series) -> Series:
    """Drop the padding before the first value and after the last."""
    months = series.months[~np.isnan(series.values)]
    if not months.size:
        return series
    kept = (series.months >= months[0]) & (series.months <= months[-1])
    return replace(series, months=series.months[kept], values=series.values[kept])
