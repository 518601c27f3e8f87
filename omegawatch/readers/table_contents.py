"""A table file, offered to selections in the same way as a grid file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from omegawatch.climate.units import described_difference
from omegawatch.progress import Progress
from omegawatch.readers.contents import AbsentError, listing
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.headings import split_units
from omegawatch.readers.tables.limits import MAX_BYTES
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.reader import TableFile


class TableContents:
    def __init__(
        self, path: Path, file: str, options: TableOptions, by_month: bool, by_member: bool
    ) -> None:
        """With `by_member`, a column of members divides each series and is no part of its name."""
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # Enough for the reader to refuse it.
        self._table = TableFile(content, name=file, options=options)
        self._file, self._by_month = file, by_month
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
        column = self._column(variable, selection)
        if self._by_month:
            piece = Piece(self._table.read(column, selection.stamps), self._file)
        else:
            piece = self._table.read_rows(column)
        described = self._table.description(column)
        difference = described_difference(piece.series, variable, None, described)
        series = replace(piece.series, name=selection.name or variable)
        self._pieces.append(replace(piece, series=series, difference=difference))

    def read(self, progress: Progress) -> list[Piece]:
        return self._pieces

    def _column(self, variable: str, selection: Selection) -> str:
        if not self._ensembles:
            return variable
        columns = self._ensembles[variable]
        if str(selection.member) not in columns:
            raise AbsentError(
                f"{self._file}: {variable} has no member {selection.member}; "
                f"give --member all, or one of {listing(list(columns))}"
            )
        return columns[str(selection.member)]
