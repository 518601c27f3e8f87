"""Rows of cells: what text files and workbooks both come down to."""

from typing import NamedTuple

_SHOWN_CHARACTERS = 60


class Row(NamedTuple):
    number: int
    cells: list[str]
    # The line as written, where its cells are set apart by blanks or it is a comment.
    text: str = ""
    is_comment: bool = False
    # What `number` counts, for messages.
    unit: str = "line"

    @property
    def place(self) -> str:
        return f"{self.unit} {self.number}"

    @property
    def words(self) -> str:
        return self.text.strip() or " ".join(filter(None, self.cells))

    @property
    def quoted(self) -> str:
        return shown(" ".join(self.text.split()) or ", ".join(filter(None, self.cells)))

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows of a text file or of one worksheet, without the empty ones."""

    rows: list[Row]
    # None for a worksheet; a space stands for any run of blanks.
    separator: str | None


class StoredNumber(str):
    """A number that a workbook holds as a number, so that no decimal mark applies to it."""

    __slots__ = ()


def transposed(sheet: Sheet) -> Sheet:
    """Swap rows and columns, leaving out titles and comments."""
    rows = [row for row in sheet.rows if not row.is_comment and sum(map(bool, row.cells)) > 1]
    width = max((len(row.cells) for row in rows), default=0)
    rows = [row for row in rows if 2 * len(row.cells) > width]
    if any(len(row.cells) != width for row in rows) and sheet.separator is not None:
        return Sheet([], None)  # ragged rows would put values under the wrong month
    columns = ([row.cell(column) for row in rows] for column in range(width))
    turned = [Row(n, cells, unit="column") for n, cells in enumerate(columns, 1) if any(cells)]
    if turned and all(any(map(str.isalpha, cell)) for cell in turned[-1].cells[1:]):
        names_first = any(any(map(str.isalpha, cell)) for cell in turned[0].cells[1:])
        turned = turned if names_first else [turned[-1], *turned[:-1]]
    return Sheet(turned, None)


def shown(text: str) -> str:
    """Quote a piece of the file for a message."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")
