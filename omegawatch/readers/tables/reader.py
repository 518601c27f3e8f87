"""From a file's bytes to its series."""

import re
import unicodedata
from calendar import isleap
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
from omegawatch.readers.tables.clocks import close_their_steps, settled
from omegawatch.readers.tables.dates import Stamp
from omegawatch.readers.tables.headings import split_units
from omegawatch.readers.tables.layouts import Column, columns_of
from omegawatch.readers.tables.limits import MAX_BYTES, MAX_SERIES, MAX_YEARS, check_size
from omegawatch.readers.tables.locating import locate_tables
from omegawatch.readers.tables.numbers import Mark, proven_marks
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.remarks import Remarks, read_remarks, table_labels
from omegawatch.readers.tables.stated_zones import zones_of
from omegawatch.readers.tables.values import decimal_mark, read_values

_DETECT_EVERYTHING = TableOptions()
_NAMES_LISTED = 40
# The days on which monthly values are stamped.
_MONTH_STAMPS = frozenset({1, 14, 15, 16, 28, 29, 30, 31})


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
        months = {stamp.number for one in self._found.values() for stamp in one.column.stamps}
        gaps = np.diff(sorted(months))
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
            series, written = self._as_written(found)
        if not found.block.time.names_day(found.block.rows[0]):
            stamps = "start"  # "1950-02" is February, whatever other files do.
        elif stamps is None and close_their_steps(written):
            note = (
                f"{self._name}: each day runs to 24:00, so each time was taken to close its step."
            )
            series, stamps = replace(series, notes=(*series.notes, note)), "end"
        # Beside daily series, a value on some day of its month is that day's, not the month's.
        is_scattered = any(stamp.day not in _MONTH_STAMPS for stamp in written) and self._has_days
        monthly = _monthly if _is_monthly(written) and not is_scattered else _averaged
        return _trimmed(monthly(series, written, stamps))

    def read_rows(self, variable: str, stamps: Stamps | None = None) -> Piece:
        """A series at the times of its rows, in the file's order."""
        column, block, _ = found = self._found[variable]
        with self._errors_name_the_file():
            series, written = self._as_written(found)
        if stamps is None and close_their_steps(written):
            note = (
                f"{self._name}: 24:00 was read as the next day's midnight; if each time closes "
                "its step, give --stamps end."
            )
            series = replace(series, notes=(*series.notes, note))
        steps = _steps(written)
        if not block.time.names_day(block.rows[0]):
            steps = replace(steps, spans=steps.month_days)
        calendar = "standard"
        if (steps.month_days[steps.months % 12 == 1] == 30).any():
            calendar = "360_day"
        elif any(stamp[1:3] == (2, 29) and not isleap(stamp.year) for stamp in column.stamps):
            calendar = "all_leap"
        zones = zones_of(block, column.rows) if calendar == "standard" else None
        has_own = bool(block.time.zone(column.rows[0]))
        return Piece(
            series, self._name, steps, calendar=calendar, zones=zones, has_zoned_times=has_own
        )

    def _as_written(self, found: _Found) -> tuple[Series, list[Stamp]]:
        column, block, remarks = found
        stamps, clock_notes = settled(column.stamps)
        notes = [*self._notes, *block.notes, *column.notes, *clock_notes]
        mark = self._options.decimal
        if mark is None:
            mark, mark_notes = decimal_mark(column, lambda: self._marks, self._separator)
            notes += mark_notes
        declared = (*remarks.missing, *self._options.missing)
        values, value_notes = read_values(
            column, mark, declared, padded=bool(block.time.months), is_monthly=_is_monthly(stamps)
        )
        if remarks.running_mean or column.name.casefold() == "oni":
            notes.append(OVERLAP_NOTE)
        units, called = column.units or remarks.units, remarks.variable or column.name
        is_whole_file = column.name == _stem(self._name)
        series = Series(
            name=column.name,
            months=np.array([stamp.number for stamp in stamps], dtype=np.int64),
            values=values,
            units=units,
            quantity=guess_quantity(called, units, long_name=remarks.description),
            origin=self._name if is_whole_file else f"{self._name}, {column.name}",
            notes=(*(f"{self._name}: {note}" for note in dict.fromkeys(notes)), *value_notes),
        )
        return series, stamps

    @cached_property
    def _marks(self) -> set[Mark]:
        return set(proven_marks(cell for one in self._found.values() for cell in one.column.cells))

    @cached_property
    def _has_days(self) -> bool:
        return not all(_is_monthly(one.column.stamps) for one in self._found.values())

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


def _is_monthly(written: list[Stamp]) -> bool:
    """False for a table that mostly has several times in a month."""
    times_in_month = Counter(stamp.number for stamp in set(written))
    return 2 * sum(count > 1 for count in times_in_month.values()) < len(times_in_month)


def _monthly(series: Series, written: list[Stamp], stamps: Stamps | None) -> Series:
    steps, notes = undrifted(series.name, _steps(written))
    notes += end_stamps_note(series.name, steps) if stamps is None else ()
    steps = closed_months(steps) if stamps == "end" else steps
    series = replace(series, months=steps.months, notes=series.notes + notes)
    return series.rows(np.argsort(series.months, kind="stable"))


def _averaged(series: Series, written: list[Stamp], stamps: Stamps | None) -> Series:
    if np.isnan(series.values).all():
        months = np.unique(series.months)
        return replace(series, months=months, values=np.full(len(months), np.nan))
    note = f"{series.name}: the rows of each month were averaged."
    series, steps = replace(series, notes=(*series.notes, note)), _steps(written)
    summer_time = shows_summer_time(steps)
    steps = closed_steps(steps) if stamps == "end" else steps
    return monthly_means(series, steps, summer_time=summer_time)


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
