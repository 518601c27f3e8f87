"""A table of text, which the terminal, the pages and Python's text forms each lay out."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def filled(self) -> "Table":
        """Without the columns that are empty."""
        kept = [any(cells) for cells in zip(*self.rows, strict=True)]
        return Table(
            [*compress(self.headings, kept)], [[*compress(row, kept)] for row in self.rows]
        )

    def lines(self) -> list[str]:
        every = [self.headings, *self.rows]
        widths = [max(map(len, column)) for column in zip(*every, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in every]
