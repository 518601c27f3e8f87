"""The one way in for files: grids and tables, plain or packed, to monthly series."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from omegawatch.climate.conversion import scale_of
from omegawatch.climate.series import Series
from omegawatch.climate.units import guess_quantity, plausible_range
from omegawatch.errors import InputError
from omegawatch.progress import Progress, silent
from omegawatch.readers.contents import (
    AbsentError,
    Contents,
    UnreadableFile,
    find_variable,
    listing,
)
from omegawatch.readers.files import File, expand_paths, files_in, names_of
from omegawatch.readers.joining import Piece, join
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.options import TableOptions

__all__ = ["UnreadableFile", "expand_paths", "read_series"]

_DETECT = TableOptions()


def read_series(
    paths: Sequence[Path | str],
    selections: Sequence[Selection] = (),
    *,
    table: TableOptions = _DETECT,
    progress: Progress = silent,
) -> list[Series]:
    """Read files, globs and addresses of Zarr stores, opening each file once.

    Each selection gives one series, in order. With no selection, or one that has neither a name
    nor a variable, every series comes back. Files that hold the same variable are joined in time.
    """
    searches = [_Search(selection) for selection in selections or [Selection()]]
    locations = expand_paths(paths)
    for done, (location, name) in enumerate(zip(locations, names_of(locations), strict=True)):
        share = _share_of(progress, done, len(locations))
        with closing(files_in(location, name)) as files:
            for file in files:
                with _open(file, table) as contents:
                    _read_file(contents, file.name, searches, share)
        progress("Reading files", done + 1, len(locations))
    return [series for search in searches for series in search.finish()]


@dataclass
class _Search:
    """What one selection has found in the files so far."""

    selection: Selection
    pieces: dict[str, list[Piece]] = field(default_factory=dict)
    offered: dict[str, None] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    # Why a variable that fits by name gave nothing.
    absences: dict[str, AbsentError] = field(default_factory=dict)

    def request_from(self, contents: Contents, file: str) -> Iterator[str]:
        """Request what fits, and give the key under which each piece belongs."""
        self.files.append(file)
        self.offered.update(dict.fromkeys(contents.variables))
        for variable, key in self._candidates(contents, file).items():
            try:
                contents.request(variable, self.selection)
            except AbsentError as absence:
                self.absences.setdefault(key, absence)
            else:
                yield key

    def finish(self) -> list[Series]:
        wanted = self.selection.variable or self.selection.name
        if wanted is None and self.pieces:
            return [self._series(pieces) for pieces in self.pieces.values()]
        if wanted in self.pieces:
            return [self._series(self.pieces[wanted])]
        if self.pieces and len(self.offered) == 1:
            return [self._series(*self.pieces.values())]
        if self.absences and not self.pieces:
            raise next(iter(self.absences.values()))
        raise InputError(
            f"{listing(self.files, 3)}: no series is called {wanted!r}; "
            f"choose with --variable from {listing(list(self.offered))}"
        )

    def _candidates(self, contents: Contents, file: str) -> dict[str, str]:
        """The variables to request, each with its key."""
        variables = contents.variables
        wanted = self.selection.variable or self.selection.name
        if wanted and (found := find_variable(wanted, variables, file)):
            return {found: wanted}
        # A name alone may also be a new name for the files' only variable.
        if wanted is None or (len(variables) == 1 and not self.selection.variable):
            return {variable: variable for variable in variables}
        return {}

    def _series(self, pieces: list[Piece]) -> Series:
        series = join(pieces, self.selection.units, self.selection.stamps)
        if self.selection.box and np.isnan(series.values).all():
            raise InputError(
                f"{series.origin}: every cell in the box is missing at all times, as the sea is "
                "in data for land and land in data for the sea; choose another --box"
            )
        skipped = tuple(f"Skipped: {absence}." for absence in self.absences.values())
        return replace(series, quantity=self._quantity(series), notes=series.notes + skipped)

    def _quantity(self, series: Series) -> str | None:
        stated = self.selection.quantity
        if stated is None:
            return series.quantity or guess_quantity(series.name, series.units)
        if scale_of(series.units) and not plausible_range(stated, series.units, series.values):
            raise InputError(
                f"{series.name} is in {series.units}, which is no unit of {stated}; "
                "correct its quantity or --units"
            )
        return stated


def _read_file(
    contents: Contents, file: str, searches: Sequence[_Search], progress: Progress
) -> None:
    requests = [(search, key) for search in searches for key in search.request_from(contents, file)]
    for (search, key), piece in zip(requests, contents.read(progress), strict=True):
        search.pieces.setdefault(key, []).append(piece)


def _open(file: File, table: TableOptions) -> AbstractContextManager[Contents]:
    # Each kind of file pays only for the libraries that read it.
    if file.kind == "table":
        from omegawatch.readers.table_contents import TableContents

        return nullcontext(TableContents(Path(file.location), file.name, table))
    from omegawatch.readers.grids.opening import open_grid

    return open_grid(file)


def _share_of(progress: Progress, files_done: int, files: int) -> Progress:
    """Report the progress within one file as a part of the whole."""

    def report(_: str, done: float, total: float | None) -> None:
        progress("Reading files", files_done + (done / total if total else 0), files)

    return report
