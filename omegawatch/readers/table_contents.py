"""A table file, offered to selections in the same way as a grid file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from omegawatch.climate.monthly import NoCompleteMonthError
from omegawatch.climate.units import described_difference
from omegawatch.errors import InputError
from omegawatch.progress import Progress
from omegawatch.readers.contents import AbsentError, NoTableError, listing
from omegawatch.readers.files import File
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.headings import split_units
from omegawatch.readers.tables.limits import MAX_BYTES
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.reader import TableFile


class _SparseError(AbsentError, NoCompleteMonthError):
    """One column has no complete month. The others may."""


class TableContents:
    def __init__(self, file: File, options: TableOptions, by_month: bool, by_member: bool) -> None:
        """With `by_member`, a column of members divides each series and is no part of its name."""
        with Path(file.location).open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # Enough for the reader to refuse it.
        self._table = TableFile(content, name=file.name, options=options)
        if file.has_siblings and self._table.is_sporadic:
            raise NoTableError(f"{file.name} holds only a few scattered dates")
        self._file, self._by_month = file.name, by_month
        self._ensembles = self._table.ensembles if by_member else {}
        self._pieces: list[Piece] = []

    @property
    def variables(self) -> Mapping[str, Sequence[str]]:
        return {name: [split_units(name).name] for name in self._ensembles} or self._table.aliases

    def members(self, variable: str) -> list[str]:
        return list(self._ensembles.get(variable, ()))

    def request(self, variable: str, selection: Selection) -> None:
        for option in ("box", "level", *([] if self._ensembles else ["member"])):
            if getattr(selection, option) is not None:
                raise AbsentError(f"{self._file} is a table, not a grid; leave out --{option}")
        columns = self._columns(variable, selection)
        pieces = [self._piece(column, selection) for column in columns]
        piece = pieces[0] if len(pieces) == 1 else _mean_of(pieces)
        described = self._table.description(columns[0])
        difference = described_difference(piece.series, variable, None, described)
        series = replace(piece.series, name=selection.name or variable)
        self._pieces.append(replace(piece, series=series, difference=difference))

    def read(self, progress: Progress) -> list[Piece]:
        return self._pieces

    def _piece(self, column: str, selection: Selection) -> Piece:
        if not self._by_month:
            return self._table.read_rows(column, selection.stamps)
        try:
            return Piece(self._table.read(column, selection.stamps), self._file)
        except NoCompleteMonthError as error:
            if len(self._table.aliases) == 1:
                raise
            raise _SparseError(str(error)) from None

    def _columns(self, variable: str, selection: Selection) -> list[str]:
        if not self._ensembles:
            return [variable]
        columns, member = self._ensembles[variable], str(selection.member)
        if member in columns:
            return [columns[member]]
        if member.lower() == "mean":
            return list(columns.values())
        raise AbsentError(
            f"{self._file}: {variable} has no member {member}; "
            f"give --member all, mean, or one of {listing(list(columns))}"
        )


def _mean_of(members: Sequence[Piece]) -> Piece:
    """At the first member's times. Where one lacks a value there is a gap, and not a step."""
    first = members[0]
    times = [pd.Index(one.steps.seconds() if one.steps else one.series.months) for one in members]
    if not all(one.is_unique for one in times):
        raise InputError(f"{first.file}: a member has two values for one time; keep one of them")
    values = [
        pd.Series(one.series.values, own).reindex(times[0])
        for one, own in zip(members, times, strict=True)
    ]
    notes = tuple(dict.fromkeys(note for one in members for note in one.series.notes))
    mean = replace(first.series, values=np.mean(values, axis=0), origin=first.file, notes=notes)
    return replace(first, series=mean)
