"""Rows with more or fewer cells than their table has columns."""

from functools import cached_property

from omegawatch.errors import InputError
from omegawatch.readers.tables.blocks import Block
from omegawatch.readers.tables.numbers import is_number, starts_like_number
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.splitting import BLANKS, token_spans

_SAMPLE_ROWS = 50


class Aligner:
    """Puts each cell in its column, and refuses a row where that would be a guess."""

    def __init__(self, block: Block, width: int, separator: str | None) -> None:
        self._block, self._width, self._separator = block, width, separator

    def fitted(self, row: Row, *, may_end_early: bool = False) -> Row:
        cells = row.cells
        if len(cells) == self._width or self._separator is None:
            return row
        if len(cells) > self._width:
            if any(map(starts_like_number, cells[self._width :])):
                raise self._misfit(row)
            return row
        placed = self.by_position(row)
        if placed and placed[: len(cells)] != cells:
            return row._replace(cells=placed)
        only_time = len(cells) <= len(self._block.time.used)
        if may_end_early or only_time or len(cells) > self._last_value_column:
            return row
        raise self._misfit(row)

    def by_position(self, row: Row) -> list[str] | None:
        """Place the cells of a fixed-width line by where they end."""
        ends = [end for _, end in token_spans(row.text)]
        if self._separator != BLANKS or row.is_comment or not set(ends) <= set(self._column_ends):
            return None
        by_end = dict(zip(ends, row.cells, strict=True))
        return [by_end.get(end, "") for end in self._column_ends]

    @cached_property
    def _full_rows(self) -> list[Row]:
        return [row for row in self._block.rows if len(row.cells) == self._width][:_SAMPLE_ROWS]

    @cached_property
    def _column_ends(self) -> tuple[int, ...]:
        layouts = {tuple(end for _, end in token_spans(row.text)) for row in self._full_rows}
        return layouts.pop() if len(layouts) == 1 else ()

    @cached_property
    def _numeric_columns(self) -> set[int]:
        return {i for row in self._full_rows for i, cell in enumerate(row.cells) if is_number(cell)}

    @cached_property
    def _last_value_column(self) -> int:
        months = [column for _, column in self._block.time.months]
        return max(months or self._numeric_columns, default=self._width)

    def _misfit(self, row: Row) -> InputError:
        if len(row.cells) < self._width:
            fix = "mark each missing value, for example with NA"
        elif self._separator == ",":
            fix = "put numbers that hold a comma in quotes, or save the table with semicolons"
        else:
            fix = "correct the row"
        return InputError(
            f"{row.place} has {len(row.cells)} cells where the table has {self._width} columns; "
            f"{fix}, or give the right --separator"
        )
