"""A table file, offered to selections in the same way as a grid file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from omegawatch.climate.units import described_difference
from omegawatch.progress import Progress
from omegawatch.readers.contents import AbsentError
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection
from omegawatch.readers.tables.limits import MAX_BYTES
from omegawatch.readers.tables.options import TableOptions
from omegawatch.readers.tables.reader import TableFile


class TableContents:
    def __init__(self, path: Path, file: str, options: TableOptions) -> None:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # Enough for the reader to refuse it.
        self._table = TableFile(content, name=file, options=options)
        self._file = file
        self._pieces: list[Piece] = []

    @property
    def variables(self) -> Mapping[str, Sequence[str]]:
        return self._table.aliases

    def request(self, variable: str, selection: Selection) -> None:
        for option in ("box", "level", "member"):
            if getattr(selection, option) is not None:
                raise AbsentError(f"{self._file} is a table, not a grid; leave out --{option}")
        series = self._table.read(variable, selection.stamps)
        difference = described_difference(series, variable, None, self._table.description(variable))
        series = replace(series, name=selection.name or series.name)
        self._pieces.append(Piece(series, self._file, difference=difference))

    def read(self, progress: Progress) -> list[Piece]:
        return self._pieces
