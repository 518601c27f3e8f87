"""What several files hold of one series, joined in time into one monthly record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.monthly import (
    MEAN_MONTH_DAYS,
    SHORTEST_MONTH_DAYS,
    Steps,
    incomplete_note,
    monthly_means,
)
from omegawatch.climate.months import format_month
from omegawatch.climate.series import Series
from omegawatch.climate.units import convert, is_difference
from omegawatch.errors import InputError
from omegawatch.readers.grids.spool import SpooledCells
from omegawatch.readers.selection import Stamps
from omegawatch.readers.stamps import closed_months, closed_steps, end_stamps_note, undrifted

# Two copies of a value may differ by a few roundings to single precision.
_RELATIVE_PRECISION = 5e-7
# Time bounds may run from the first to the last stamp of a month, which is a day short of it.
_BOUNDS_SLACK_DAYS = 1.5
_LONGEST_MONTH_DAYS = 45


@dataclass(frozen=True, eq=False)
class Piece:
    """What one file holds of a series: a value for each time step, in the file's order."""

    series: Series
    file: str
    # None for a table, which is monthly already and may hold a month twice.
    steps: Steps | None = None
    # The step between packed values.
    precision: float = 0.0
    # The level and member, for people.
    layer: str = ""
    cells: int = 0
    # Whether it holds anomalies or differences. None where the file does not say.
    difference: bool | None = None
    # Whether the file gives a reason to think that its stamps close their months.
    may_close: bool = False
    calendar: str = "standard"
    # Each step's time zone as the file names it, and whether that is written with the time.
    zones: Sequence[str] | None = None
    has_zoned_times: bool = False
    # Its label, where each member of an ensemble is read by itself.
    member: str = ""
    # For a map: the values of each cell.
    spooled: SpooledCells | None = None


def join(pieces: Sequence[Piece], units: str | None = None, stamps: Stamps | None = None) -> Series:
    """One monthly series, in `units` or else in those of the first piece."""
    pieces = comparable(pieces, units)
    for piece in pieces:
        _require_months_at_most(piece)
    monthly = [_whole_months(piece) for piece in pieces if _is_monthly(piece)]
    if others := [piece for piece in pieces if not _is_monthly(piece)]:
        monthly.append(_to_months(others, stamps, alone=not monthly))
    doubts = _end_stamps_note(monthly, pieces) if stamps is None else ()
    joined = merge([_closed(piece) for piece in monthly] if stamps == "end" else monthly).series
    notes = joined.notes + doubts + _splice_notes(pieces) + _sparse_note(joined, pieces)
    return replace(joined, origin=_origin(pieces), notes=notes)


def in_step(pieces: Sequence[Piece], first_month: int) -> list[Piece]:
    """With stamps that do not drift, and from that month on."""
    kept = list(pieces)
    if all(piece.steps is not None for piece in pieces):
        chained = Steps.chain([piece.steps for piece in pieces if piece.steps is not None])
        steps, notes = undrifted(pieces[0].series.name, chained)
        ends = np.cumsum([len(piece.series.months) for piece in pieces])
        for at, rows in enumerate(np.split(np.arange(ends[-1]), ends[:-1]) if notes else ()):
            series = kept[at].series
            series = replace(series, months=steps.months[rows], notes=series.notes + notes)
            kept[at] = replace(kept[at], series=series, steps=steps[rows])
    for at, piece in enumerate(kept):
        if not (late := piece.series.months >= first_month).all():
            zones = piece.zones and list(compress(piece.zones, late))
            own = None if piece.steps is None else piece.steps[late]
            series, spooled = piece.series.rows(late), piece.spooled and piece.spooled.only(late)
            kept[at] = replace(piece, series=series, steps=own, zones=zones, spooled=spooled)
    if not (kept := [piece for piece in kept if piece.series.months.size]):
        raise InputError(
            f"{pieces[0].series.origin} ends before its start, {format_month(first_month)}"
        )
    return kept


def comparable(pieces: Sequence[Piece], units: str | None) -> list[Piece]:
    """The pieces in one unit, if they are of one level and member."""
    _require_one_layer(pieces)
    target, difference = common_units(pieces, units)
    return [piece if target is None else _converted(piece, target, difference) for piece in pieces]


def _require_months_at_most(piece: Piece) -> None:
    spans = np.zeros(0) if piece.steps is None else piece.steps.spans
    if (longer := spans[spans > _LONGEST_MONTH_DAYS]).size:
        raise InputError(
            f"{piece.series.origin} holds means over {np.median(longer):.0f} days; "
            "monthly or more frequent data are needed"
        )


def _require_one_layer(pieces: Sequence[Piece]) -> None:
    layers = {piece.layer: piece.file for piece in pieces if piece.layer}
    if len(layers) > 1:
        found = "; ".join(f"{layer} in {file}" for layer, file in layers.items())
        raise InputError(
            f"{pieces[0].series.name} differs between the files ({found}); "
            "choose with --level or --member"
        )


def common_units(pieces: Sequence[Piece], wanted: str | None) -> tuple[str | None, bool]:
    """The units to convert to, and whether the values are differences."""
    stated = [piece for piece in pieces if piece.series.units]
    if not wanted and 0 < len(stated) < len(pieces):
        bare = next(piece for piece in pieces if not piece.series.units)
        raise InputError(
            f"{bare.series.name} is in {stated[0].series.units} in {stated[0].file} and has no "
            f"units in {bare.file}; declare those with --units"
        )
    declared = [piece.difference for piece in stated if piece.difference is not None]
    difference = any(declared or [is_difference(piece.series) for piece in stated])
    return wanted or pieces[0].series.units, difference


def _converted(piece: Piece, target: str, difference: bool) -> Piece:
    units = piece.series.units or target
    try:
        values = convert(piece.series.values, units, target, difference=difference)
    except InputError as error:
        raise InputError(
            f"{piece.file}: {piece.series.name}: {error}; check --units and the files' units"
        ) from None
    precision = float(convert(piece.precision, units, target, difference=True))
    if units != target:  # A rounding error of kelvin stays as large in °C.
        largest = np.nanmax(np.abs(piece.series.values), initial=0)
        precision += float(convert(largest * _RELATIVE_PRECISION, units, target, difference=True))
    series = replace(piece.series, values=values, units=target)
    return replace(piece, series=series, precision=precision)


def _is_monthly(piece: Piece) -> bool:
    if piece.steps is None:
        return True
    spans = piece.steps.spans[np.isfinite(piece.steps.spans)]
    if spans.size:
        return bool(spans.max() >= SHORTEST_MONTH_DAYS)
    # Merged variables that were stamped at different hours leave each other empty steps.
    filled = np.isfinite(piece.series.values)
    steps = piece.steps[filled] if filled.sum() > 1 else piece.steps
    return steps.spacing() >= SHORTEST_MONTH_DAYS


def _whole_months(piece: Piece) -> Piece:
    """Leave out the means whose time bounds cover only part of their month."""
    if piece.steps is None:
        return piece
    partial = piece.steps.spans < piece.steps.month_days - _BOUNDS_SLACK_DAYS
    series = piece.series.rows(~partial)
    notes = series.notes + incomplete_note(series.name, piece.steps.months[partial])
    return replace(piece, series=replace(series, notes=notes), steps=piece.steps[~partial])


def _closed(piece: Piece) -> Piece:
    if piece.steps is None:
        return piece
    steps = closed_months(piece.steps)
    return replace(piece, series=replace(piece.series, months=steps.months), steps=steps)


def _end_stamps_note(monthly: Sequence[Piece], pieces: Sequence[Piece]) -> tuple[str, ...]:
    steps = [piece.steps for piece in monthly if piece.steps is not None]
    if len(steps) < len(monthly):
        return ()
    # Later files of a record begin in any month, so only the earliest counts.
    earliest = min(pieces, key=lambda piece: piece.series.months.min())
    return end_stamps_note(earliest.series.name, Steps.chain(steps), suspect=earliest.may_close)


def _to_months(pieces: Sequence[Piece], stamps: Stamps | None, *, alone: bool) -> Piece:
    """Pool sub-monthly pieces, and those with one step, whose pace shows only side by side."""
    steps = Steps.chain([piece.steps for piece in pieces if piece.steps is not None])
    pooled = merge(pieces, steps)
    if _is_monthly(pooled):
        return pooled
    series, steps = pooled.series, pooled.steps or steps
    if len(steps.days) == 1 and np.isnan(steps.spans[0]) and _could_stamp_a_month(steps):
        note = f"{series.name}: the only time step, {steps.label(0)}, was taken as a monthly mean."
        notes = series.notes + (note,) * (alone and stamps is None)
        return replace(pooled, series=replace(series, notes=notes))
    steps = closed_steps(steps) if stamps == "end" else steps
    return replace(pooled, series=monthly_means(series, steps), steps=None)


def _could_stamp_a_month(step: Steps) -> bool:
    day, length = step.days[0], step.month_days[0]
    return bool(day < 1 or 13.5 <= day < 16 or day >= length - 1)


def merge(pieces: Sequence[Piece], steps: Steps | None = None) -> Piece:
    """Sort the pieces' rows by month, or by `steps`, and keep one row for each time."""
    series = _chain([piece.series for piece in pieces])
    owners = np.repeat(np.arange(len(pieces)), [len(piece.series.months) for piece in pieces])
    times = series.months if steps is None else steps.seconds()
    missing = np.isnan(series.values)
    preliminary = np.zeros_like(missing) if series.preliminary is None else series.preliminary
    # The best row of each time comes first: a value before none, final before preliminary.
    order = np.lexsort((preliminary, missing, times))
    keep = np.diff(times[order], prepend=times.min(initial=0) - 1) > 0
    best = order[keep][np.cumsum(keep) - 1]

    is_table = np.array([piece.steps is None for piece in pieces])[owners]
    doubled = is_table[order] & _repeated(owners, times)[order]
    precision = np.array([piece.precision for piece in pieces])[owners]
    tolerance = precision[order] + precision[best] + _RELATIVE_PRECISION * abs(series.values[best])
    clash = abs(series.values[order] - series.values[best]) > tolerance
    clash &= (preliminary[order] == preliminary[best]) & ~doubled
    if clash.any():
        rows = best[clash][0], order[clash][0]
        when = format_month(times[rows[0]]) if steps is None else steps.label(rows[0])
        files = [pieces[owners[row]].file for row in rows]
        raise _overlap_error(series.name, when, series.values[list(rows)], files, clash.sum() - 1)

    kept = order[keep | doubled]
    return Piece(
        replace(series.rows(kept), origin=_origin(pieces)),
        file=_files(pieces),
        steps=None if steps is None else steps[kept],
        precision=float(precision.max(initial=0)),
    )


def _repeated(owners: NDArray[np.int64], times: NDArray[np.int64]) -> NDArray[np.bool_]:
    """True for a row whose own piece held its time before."""
    order = np.lexsort((times, owners))
    repeated = np.zeros(len(times), dtype=bool)
    repeated[order[1:]] = (np.diff(times[order]) == 0) & (np.diff(owners[order]) == 0)
    return repeated


def _overlap_error(
    name: str, when: str, values: NDArray[np.float64], files: Sequence[str], more: int
) -> InputError:
    others = f", and {more} more time{'s differ' if more > 1 else ' differs'}" if more else ""
    fix = (
        "keep one of them"
        if files[0] == files[1]
        else "keep one version or, if these are different series, give them different names"
    )
    return InputError(
        f"{name} has two values for {when}: {values[0]:.8g} in {files[0]} and "
        f"{values[1]:.8g} in {files[1]}{others}; {fix}"
    )


def _chain(parts: Sequence[Series]) -> Series:
    def column(name: str, default: float) -> Any:
        columns = [getattr(part, name) for part in parts]
        if all(column is None for column in columns):
            return None
        return np.concatenate(
            [
                np.full(len(part.months), default) if column is None else column
                for part, column in zip(parts, columns, strict=True)
            ]
        )

    return replace(
        parts[0],
        months=column("months", 0),
        values=column("values", np.nan),
        coverage=column("coverage", 1.0),
        preliminary=column("preliminary", False),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def _files(pieces: Sequence[Piece]) -> str:
    first, *others = dict.fromkeys(piece.file for piece in pieces)
    if len(others) > 1:
        return f"{first} and {len(others)} more files"
    return " and ".join([first, *others])


def _origin(pieces: Sequence[Piece]) -> str:
    first = pieces[0]
    return first.series.origin.replace(first.file, _files(pieces), 1)


def _splice_notes(pieces: Sequence[Piece]) -> tuple[str, ...]:
    name = pieces[0].series.name
    if len(pieces) > 1 and any(piece.steps is None for piece in pieces):
        return (f"{name}: {_files(pieces)} use this name and were joined as one record.",)
    if len({piece.cells for piece in pieces}) > 1:
        return (f"{name}: the grids of {_files(pieces)} differ, which can put a step in it.",)
    return ()


def _sparse_note(series: Series, pieces: Sequence[Piece]) -> tuple[str, ...]:
    steps = pieces[0].steps
    apart = round(np.nan_to_num(steps.spacing()) / MEAN_MONTH_DAYS) if steps else 0
    if len(series.months) < 3 or apart < 2 or np.diff(series.months).min() < 2:
        return ()
    return (
        f"{series.name}: the values are {apart} months apart and may be seasonal or annual "
        "means rather than monthly ones.",
    )
