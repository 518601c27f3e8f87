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
    NoTableError,
    UnreadableFile,
    find_variable,
    listing,
)
from omegawatch.readers.files import File, expand_paths, files_in, names_of
from omegawatch.readers.grids.spool import Spool
from omegawatch.readers.joining import Piece, in_step, join
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.options import TableOptions

__all__ = ["Found", "UnreadableFile", "expand_paths", "find_pieces", "read_series"]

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
    found = find_pieces(paths, selections, table=table, progress=progress)
    for one in found:
        if one.selection.pools_members and {piece.member for piece in one.pieces} != {"all"}:
            raise InputError(
                "--member all pools an ensemble for `omegawatch discover`; a product or a map "
                "needs one member, or their mean"
            )
    return [one.series() for one in found]


@dataclass(frozen=True, eq=False)
class Found:
    """What the files hold of one series."""

    selection: Selection
    pieces: Sequence[Piece]
    # Notes on what else fitted the selection, and gave nothing.
    skipped: tuple[str, ...] = ()

    def only(self, pieces: Sequence[Piece]) -> "Found":
        return replace(self, pieces=pieces)

    def series(self) -> Series:
        return self.checked(join(self.pieces, self.selection.units, self.selection.stamps))

    def checked(self, series: Series) -> Series:
        """The joined series with its quantity, unless it is empty."""
        if self.selection.box and np.isnan(series.values).all():
            raise InputError(
                f"{series.origin}: every cell in the box is missing at all times, as the sea is "
                "in data for land and land in data for the sea; choose another --box"
            )
        return replace(series, quantity=self._quantity(series), notes=series.notes + self.skipped)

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


def find_pieces(
    paths: Sequence[Path | str],
    selections: Sequence[Selection],
    *,
    table: TableOptions = _DETECT,
    by_month: bool = True,
    spool: Spool | None = None,
    progress: Progress = silent,
) -> list[Found]:
    """One pass over the files. Unless `by_month`, tables keep the times of their rows.

    With a `spool`, each selection finds one variable of the grids, whose cells are kept there.
    """
    searches = [
        _Search(selection, one_grid=bool(spool)) for selection in selections or [Selection()]
    ]
    by_member = any(search.selection.member is not None for search in searches)
    by_model = any(str(one.selection.member).lower() not in ("none", "mean") for one in searches)
    locations, notes = expand_paths(paths), dict[str, NoTableError]()
    for done, (location, name) in enumerate(zip(locations, names_of(locations), strict=True)):
        share = _share_of(progress, done, len(locations))
        with closing(files_in(location, name)) as files:
            for file in (each for each in files if not (spool and each.kind == "table")):
                try:
                    with _open(file, table, spool, by_month, by_member, by_model) as contents:
                        _read_file(contents, file.name, searches, share)
                except NoTableError as error:
                    if not file.has_siblings:
                        raise
                    notes[file.name] = error
        progress("Reading files", done + 1, len(locations))
    if notes and not searches[0].files:
        raise next(iter(notes.values()))
    skipped = (f"These files hold no series, and were skipped: {listing(list(notes), 5)}.",)
    return [
        replace(found, skipped=found.skipped + skipped * bool(notes))
        for search in searches
        for found in search.finish()
    ]


@dataclass
class _Search:
    """What one selection has found in the files so far."""

    selection: Selection
    one_grid: bool
    pieces: dict[str, list[Piece]] = field(default_factory=dict)
    offered: dict[str, None] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    # Why a variable that fits by name gave nothing.
    absences: dict[str, AbsentError] = field(default_factory=dict)

    def request_from(self, contents: Contents, file: str) -> Iterator[tuple[str, str]]:
        """Request what fits, and give the key and the member of each piece to come."""
        self.files.append(file)
        self.offered.update(dict.fromkeys(contents.variables))
        if (
            self.one_grid
            and len(self.offered) > 1
            and not (self.selection.variable or self.selection.name)
        ):
            raise InputError(
                f"{listing(self.files, 3)}: a map shows one variable; "
                f"choose with --variable from {listing(list(self.offered))}"
            )
        for variable, key in self._candidates(contents, file).items():
            for member, selection in self._by_member(contents, variable).items():
                try:
                    contents.request(variable, selection)
                except AbsentError as absence:
                    self.absences.setdefault(key, absence)
                else:
                    yield key, member

    def finish(self) -> list[Found]:
        wanted = self.selection.variable or self.selection.name
        if wanted in self.pieces:
            chosen = [self.pieces[str(wanted)]]
        elif self.pieces and (wanted is None or len(self.offered) == 1):
            chosen = list(self.pieces.values())
        elif not self.files:
            raise InputError("a map needs a grid, and these files are tables")
        elif self.absences and not self.pieces:
            raise next(iter(self.absences.values()))
        else:
            raise InputError(
                f"{listing(self.files, 3)}: no series is called {wanted!r}; "
                f"choose with --variable from {listing(list(self.offered))}"
            )
        skipped = tuple(f"Skipped: {absence}." for absence in self.absences.values())
        first = self.selection.first_month
        return [Found(self.selection, in_step(pieces, first), skipped) for pieces in chosen]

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

    def _by_member(self, contents: Contents, variable: str) -> dict[str, Selection]:
        if not self.selection.pools_members:
            return {"": self.selection}
        labels = contents.members(variable) or [""]
        return {
            label: self.selection.model_copy(update={"member": label or None})
            for label in (["all"] if "all" in labels else labels)
        }


def _read_file(
    contents: Contents, file: str, searches: Sequence[_Search], progress: Progress
) -> None:
    requests = [(one, *request) for one in searches for request in one.request_from(contents, file)]
    for (search, key, member), piece in zip(requests, contents.read(progress), strict=True):
        search.pieces.setdefault(key, []).append(replace(piece, member=member))


def _open(
    file: File,
    table: TableOptions,
    spool: Spool | None,
    by_month: bool,
    by_member: bool,
    by_model: bool,
) -> AbstractContextManager[Contents]:
    # Each kind of file pays only for the libraries that read it.
    if file.kind == "table":
        from omegawatch.readers.table_contents import TableContents

        return nullcontext(TableContents(file, table, by_month, by_member))
    from omegawatch.readers.grids.opening import open_grid

    return open_grid(file, spool, by_model)


def _share_of(progress: Progress, files_done: int, files: int) -> Progress:
    """Report the progress within one file as a part of the whole."""

    def report(_: str, done: float, total: float | None) -> None:
        progress("Reading files", files_done + (done / total if total else 0), files)

    return report
