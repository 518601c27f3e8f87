"""Grid files as one monthly field, cell by cell, read by the same rules as a box mean."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from omegawatch.arrays import Floats
from omegawatch.climate.conversion import convert
from omegawatch.climate.monthly import Steps
from omegawatch.climate.series import Series
from omegawatch.climate.units import guess_quantity, physical_range
from omegawatch.errors import InputError
from omegawatch.maps.field import Field
from omegawatch.progress import Progress, silent
from omegawatch.readers.files import expand_paths, names_of
from omegawatch.readers.grids.numbering import numbered_grid
from omegawatch.readers.grids.spool import Spool, SpooledCells
from omegawatch.readers.joining import Piece, common_units
from omegawatch.readers.reading import find_pieces
from omegawatch.readers.selection import GLOBE, Selection
from omegawatch.readers.stamps import closed

# Read at once from files of hours or days, to be averaged to months.
_STEP_VALUES = 4_000_000


@contextmanager
def open_field(
    paths: Sequence[Path | str],
    selection: Selection,
    *,
    months: Mapping[Path, Sequence[int]] | None = None,
    progress: Progress = silent,
) -> Iterator[Field]:
    """One variable in the selection's box, or everywhere. It can be read until the context ends.

    `months` limits some files to the months for which they stand.
    """
    if selection.pools_members:
        raise InputError("a map needs one ensemble member, or their mean; choose with --member")
    box = selection.box or GLOBE
    with closing(Spool()) as spool:
        wanted = selection.model_copy(update={"box": box})
        (found,) = find_pieces(paths, [wanted], spool=spool, progress=progress)
        if months:
            found = found.only(_standing(found.pieces, paths, months))
        series = found.series()
        parts = _on_one_grid(found.pieces)
        cells, order = parts[0].cells, parts[0].order
        yield Field(
            series.name,
            numbered_grid(cells, order, west=None if selection.box is None else box[2]),
            cells.weights[order],
            start=int(series.months[0]),
            length=int(np.ptp(series.months)) + 1,
            read=_MonthlyCells(found.pieces, parts, series, selection),
            units=series.units,
            is_sea_temperature=_is_sea_temperature(series, found.pieces[0]),
            limits=physical_range(series),
            notes=series.notes,
            layer=found.pieces[0].layer,
        )


class _MonthlyCells:
    """Gives each month that the box mean has from the same time steps as that mean."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        parts: Sequence[SpooledCells],
        series: Series,
        selection: Selection,
    ) -> None:
        self._pieces, self._parts = pieces, parts
        self._units, self._difference = common_units(pieces, selection.units)
        self._rows, months = _rows_by_month(pieces, series, selection)
        self._months, self._starts, self._counts = np.unique(
            months - series.months[0], return_index=True, return_counts=True
        )
        self._length = int(np.ptp(series.months)) + 1

    def __call__(self, cells: slice) -> Floats:
        first, stop, _ = cells.indices(len(self._parts[0].order))
        values = np.full((self._length, stop - first), np.nan)
        size = max(1, _STEP_VALUES // sum(part.steps for part in self._parts))
        for at in range(first, stop, size):
            end = min(at + size, stop)
            sums = np.add.reduceat(self._steps(at, end)[self._rows], self._starts)
            values[self._months, at - first : end - first] = sums / self._counts[:, None]
        return values

    def _steps(self, first: int, stop: int) -> Floats:
        converted = []
        for piece, part in zip(self._pieces, self._parts, strict=True):
            values, own = part.read(first, stop), piece.series.units
            if own and self._units:
                values = convert(values, own, self._units, difference=self._difference)
            converted.append(values)
        return np.concatenate(converted)


def _rows_by_month(
    pieces: Sequence[Piece], series: Series, selection: Selection
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """One row of the chained pieces for each time, in order, and its month."""
    means = np.concatenate([piece.series.values for piece in pieces])
    preliminary = np.concatenate(
        [
            np.zeros(len(one.values), bool) if one.preliminary is None else one.preliminary
            for one in (piece.series for piece in pieces)
        ]
    )
    rows = np.flatnonzero(~np.isnan(means))
    steps = Steps.chain([piece.steps for piece in pieces if piece.steps is not None])[rows]
    steps = closed(steps) if selection.stamps == "end" else steps
    # A mean over a whole month goes before the days of that month, and final before preliminary.
    is_whole = steps.spans >= steps.month_days - 1.5
    by_step = ~np.isin(steps.months, steps.months[is_whole]) & bool(series.finer_step_days)
    times = np.where(by_step, steps.seconds(), replace(steps, days=0 * steps.days).seconds())
    order = np.lexsort((preliminary[rows], ~is_whole, times))
    best = order[np.unique(times[order], return_index=True)[1]]
    best = best[np.isin(steps.months[best], series.months)]
    return rows[best], steps.months[best]


def _standing(
    pieces: Sequence[Piece], paths: Sequence[Path | str], months: Mapping[Path, Sequence[int]]
) -> list[Piece]:
    """The pieces, blank in the months for which another file stands."""
    locations = expand_paths(paths)
    named = dict(zip(map(Path, locations), names_of(locations), strict=True))
    by_name = {named[path]: held for path, held in months.items()}
    kept = []
    for piece in pieces:
        series = piece.series
        # The name of an archive's member begins with that of the archive.
        stands = np.isin(series.months, by_name.get(piece.file.split("/")[0], series.months))
        values = np.where(stands, series.values, np.nan)
        kept.append(replace(piece, series=replace(series, values=values)))
    return kept


def _on_one_grid(pieces: Sequence[Piece]) -> list[SpooledCells]:
    parts = [piece.spooled for piece in pieces if piece.spooled is not None]
    first = parts[0].cells.places[parts[0].order]
    for piece, part in zip(pieces, parts, strict=True):
        places = part.cells.places[part.order]
        if places.shape != first.shape or abs(places - first).max() > 2e-3:
            raise InputError(
                f"{piece.series.name} lies on different grids in {pieces[0].file} and "
                f"{piece.file}; regrid one of them"
            )
    return parts


def _is_sea_temperature(series: Series, piece: Piece) -> bool:
    return (series.quantity or guess_quantity(piece.series.name, "K")) == "sea_temperature"
