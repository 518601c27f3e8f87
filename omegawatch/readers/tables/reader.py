"""From a file's bytes to its series."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omegawatch.climate.monthly import Steps, monthly_means
from omegawatch.climate.series import Series
from omegawatch.climate.units import guess_quantity
from omegawatch.errors import InputError
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Stamps
from omegawatch.readers.stamps import (
    closed_months,
    closed_steps,
    end_stamps_note,
    shows_summer_time,
    undrifted,
)
from omegawatch.readers.tables.blocks import OVERLAP_NOTE, Block
from omegawatch.readers.tables.headings import split_units
from omegawatch.readers.tables.layouts import Column, columns_of
from omegawatch.readers.tables.limits import MAX_BYTES, MAX_SERIES, MAX_YEARS, check_size
from omegawatch.readers.tables.locating import locate_tables
from omegawatch.readers.tables.numbers import Mark, proven_marks
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.remarks import Remarks, read_remarks, table_labels
from omegawatch.readers.tables.values import decimal_mark, read_values

_DETECT_EVERYTHING = TableOptions()
_NAMES_LISTED = 40


class _Found(NamedTuple):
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
    table = TableFile(content, name=name, options=options)
    return [table.read(one) for one in (table.aliases if variable is None else [variable])]


class TableFile:
    """A file whose series are found but not yet read, so that a fault in one spares the rest."""

    def __init__(self, content: bytes, *, name: str, options: TableOptions) -> None:
        self._name, self._options = name, options
        with self._errors_name_the_file():
            check_size(len(content), MAX_BYTES, "bytes")
            blocks, self._separator, self._notes = locate_tables(content, options)
            self._found = _find_series(blocks, self._separator, _stem(name))

    @property
    def aliases(self) -> dict[str, list[str]]:
        """For each series, its other names: without its units, and as KNMI calls it."""
        return {
            name: sorted({split_units(name).name, found.remarks.variable} - {name, ""})
            for name, found in self._found.items()
        }

    @property
    def ensembles(self) -> dict[str, dict[str, str]]:
        """For each series that a column of members divides, the name of each member's part."""
        ensembles: dict[str, dict[str, str]] = {}
        for name, (column, _, _) in self._found.items():
            if column.member:
                pooled_name = column.pooled_name or _stem(self._name)
                ensembles.setdefault(pooled_name, {})[column.member] = name
        return ensembles

    @property
    def is_sporadic(self) -> bool:
        """Whether its dates are far apart and keep no pace, as in a station's history."""
        every = {one.column.times for one in self._found.values()}
        gaps = np.diff(np.unique(np.concatenate([times.steps.months for times in every])))
        if not gaps.size:
            return all(len(b.rows) == 1 and not b.time.named for _, b, _ in self._found.values())
        if np.median(gaps) == 1:
            return False
        return bool(np.median(gaps) > 12 or 2 * np.bincount(gaps).max() <= len(gaps))

    def description(self, variable: str) -> str:
        return self._found[variable].remarks.description

    def read(self, variable: str, stamps: Stamps | None = None) -> Series:
        with self._errors_name_the_file():
            found = self._found.get(variable) or self._found[_pick(self.aliases, variable)]
            series, times = self._as_written(found), found.column.times
        if not times.name_days:
            stamps = "start"  # "1950-02" is February, whatever other files do.
        elif stamps is None and times.close_their_steps:
            note = (
                f"{self._name}: each day runs to 24:00, so each time was taken to close its step."
            )
            series, stamps = replace(series, notes=(*series.notes, note)), "end"
        # Beside daily series, a value on some day of its month is that day's, not the month's.
        is_monthly = times.are_monthly and (times.could_stamp_months or self._is_all_monthly)
        return _trimmed((_monthly if is_monthly else _averaged)(series, times.steps, stamps))

    def read_rows(self, variable: str, stamps: Stamps | None = None) -> Piece:
        """A series at the times of its rows, in the file's order."""
        with self._errors_name_the_file():
            series = self._as_written(self._found[variable])
        times = self._found[variable].column.times
        if stamps is None and times.close_their_steps:
            note = (
                f"{self._name}: 24:00 was read as the next day's midnight; if each time closes "
                "its step, give --stamps end."
            )
            series = replace(series, notes=(*series.notes, note))
        steps = times.steps
        return Piece(
            series,
            self._name,
            steps if times.name_days else replace(steps, spans=steps.month_days),
            calendar=times.calendar,
            zones=times.zones,
            has_zoned_times=times.have_own_zone,
        )

    def _as_written(self, found: _Found) -> Series:
        column, block, remarks = found
        times = column.times
        notes = [*self._notes, *block.notes, *column.notes, *times.notes]
        mark = self._options.decimal
        if mark is None:
            mark, mark_notes = decimal_mark(column, lambda: self._marks, self._separator)
            notes += mark_notes
        declared = (*remarks.missing, *self._options.missing)
        values, value_notes = read_values(
            column, mark, declared, padded=bool(block.time.months), is_monthly=times.are_monthly
        )
        if remarks.running_mean or column.name.casefold() == "oni":
            notes.append(OVERLAP_NOTE)
        units, called = column.units or remarks.units, remarks.variable or column.name
        is_whole_file = column.name == _stem(self._name)
        return Series(
            name=column.name,
            months=times.steps.months,
            values=values,
            units=units,
            quantity=guess_quantity(called, units, long_name=remarks.description),
            origin=self._name if is_whole_file else f"{self._name}, {column.name}",
            notes=(*(f"{self._name}: {note}" for note in dict.fromkeys(notes)), *value_notes),
        )

    @cached_property
    def _marks(self) -> set[Mark]:
        return set(proven_marks(cell for one in self._found.values() for cell in one.column.cells))

    @cached_property
    def _is_all_monthly(self) -> bool:
        return all(one.column.times.are_monthly for one in self._found.values())

    @contextmanager
    def _errors_name_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self._name}: {error}") from error.__cause__


def _stem(name: str) -> str:
    base = re.split(r"[/\\]", name)[-1]
    return re.sub(r"(?<=.)\.[A-Za-z]+(\.gz)?$", "", base)


def _find_series(blocks: list[Block], separator: str | None, stem: str) -> dict[str, _Found]:
    check_size(len(blocks), MAX_SERIES, "tables")
    labelled = []
    for block, label in zip(blocks, table_labels(blocks), strict=True):
        _check_span(block)
        columns = columns_of(block, separator)
        remarks = read_remarks(block, blocks[-1])
        if len(columns) > 1:  # what is said of one series cannot be meant for all
            remarks = Remarks(remarks.missing)
        labelled += [(label, _Found(column, block, remarks)) for column in columns]
    if not labelled:
        raise InputError("it has dates but no column of numbers; check --separator")
    check_size(len(labelled), MAX_SERIES, "series")
    counts = Counter(one.column.name for _, one in labelled)
    found: dict[str, _Found] = {}
    for label, one in labelled:
        name = one.column.name
        if not name or counts[name] > 1:
            name = f"{label} {name}".strip() or stem
        if re.fullmatch(r"column \d+", name):
            name = f"{stem} {name}"
        while name in found:
            name += f" ({len(found) + 1})"
        found[name] = one._replace(column=replace(one.column, name=name))
    return found


def _check_span(block: Block) -> None:
    first, last = min(block.stamps), max(block.stamps)
    if last.year - first.year > MAX_YEARS:
        early, late = (block.rows[block.stamps.index(stamp)].place for stamp in (first, last))
        raise InputError(
            f"it runs from the year {first.year} ({early}) to {last.year} ({late}), and the limit "
            f"is {MAX_YEARS:,} years; look for a mistyped year"
        )


def _pick(aliases: dict[str, list[str]], variable: str) -> str:
    def matches(name: str) -> bool:
        return len({unicodedata.normalize("NFC", one).casefold() for one in (name, variable)}) == 1

    by_name = [name for name in aliases if matches(name)]
    by_alias = [name for name, others in aliases.items() if any(map(matches, others))]
    if len(by_name or by_alias) == 1:
        return (by_name or by_alias)[0]
    listed = ", ".join(map(repr, list(aliases)[:_NAMES_LISTED]))
    more = f" and {len(aliases) - _NAMES_LISTED} more" if len(aliases) > _NAMES_LISTED else ""
    raise InputError(f"it has no series {variable!r}; --variable may be {listed}{more}")


def _monthly(series: Series, steps: Steps, stamps: Stamps | None) -> Series:
    steps, notes = undrifted(series.name, steps)
    notes += end_stamps_note(series.name, steps) if stamps is None else ()
    steps = closed_months(steps) if stamps == "end" else steps
    series = replace(series, months=steps.months, notes=series.notes + notes)
    return series.rows(np.argsort(series.months, kind="stable"))


def _averaged(series: Series, steps: Steps, stamps: Stamps | None) -> Series:
    if np.isnan(series.values).all():
        months = np.unique(series.months)
        return replace(series, months=months, values=np.full(len(months), np.nan))
    note = f"{series.name}: the rows of each month were averaged."
    series, summer_time = replace(series, notes=(*series.notes, note)), shows_summer_time(steps)
    steps = closed_steps(steps) if stamps == "end" else steps
    return monthly_means(series, steps, summer_time=summer_time)


def _trimmed(series: Series) -> Series:
    """Drop the padding before the first value and after the last."""
    months = series.months[~np.isnan(series.values)]
    if not months.size:
        return series
    kept = (series.months >= months[0]) & (series.months <= months[-1])
    return replace(series, months=series.months[kept], values=series.values[kept])
