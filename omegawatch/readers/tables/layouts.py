"""From a table's rows to one column of cells for each series: wide, long or year × month."""

from dataclasses import dataclass

from omegawatch.climate.months import MONTH_NAMES
from omegawatch.errors import InputError
from omegawatch.readers.tables.alignment import Aligner
from omegawatch.readers.tables.blocks import Block
from omegawatch.readers.tables.column_kinds import Kind, kind_of
from omegawatch.readers.tables.dates import Stamp
from omegawatch.readers.tables.headings import Heading, read_headings, split_units
from omegawatch.readers.tables.keys import grouped, key_columns
from omegawatch.readers.tables.limits import MAX_SERIES, check_size
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.row_times import RowTimes
from omegawatch.readers.tables.rows import Row, shown
from omegawatch.readers.tables.splitting import BLANKS
from omegawatch.readers.tables.time_columns import month_headings
from omegawatch.readers.tables.words import MEMBER_WORDS, UNIT_WORDS, plain


@dataclass(frozen=True)
class Column:
    """The cells of one series, each with its time and the row it came from."""

    name: str  # empty where the table gives none
    units: str | None
    cells: list[str]
    times: RowTimes
    rows: list[Row]
    notes: tuple[str, ...] = ()
    # In a long table with a column of ensemble members: its member, and its name without that.
    member: str = ""
    pooled_name: str = ""


def columns_of(block: Block, separator: str | None) -> list[Column]:
    if block.time.months:
        return _year_by_month(block, separator)
    return _month_by_row(block, separator)


def _month_by_row(block: Block, separator: str | None) -> list[Column]:
    headings = read_headings(block, separator)
    check_size(len(headings) - len(block.time.used), MAX_SERIES, "series")
    aligner = Aligner(block, len(headings), separator)
    rows = [aligner.fitted(row) for row in block.rows]
    cells = {
        column: [row.cell(column) for row in rows]
        for column in range(len(headings))
        if column not in block.time.used
    }
    kinds = {i: kind_of(i, headings[i].name, cells[i], block) for i in cells}
    _refuse_tables_side_by_side(kinds, block)
    labels = {column: cells[column] for column in cells if kinds[column] is Kind.LABEL}
    values = [column for column in cells if kinds[column] is Kind.VALUES]
    units = next((labels.pop(i) for i in labels if plain(headings[i].name) in UNIT_WORDS), None)
    keys = key_columns(labels, headings, block.stamps, one_value=len(values) == 1)
    notes = _left_out(
        [
            headings[column].name
            for column, kind in kinds.items()
            if kind is Kind.OTHER_DATES or (column in labels and column not in keys)
        ]
    )
    groups, spelt = grouped(rows, block.stamps, keys)
    notes += spelt
    if len(groups) == 1 < len(values):  # one station needs no name
        groups = {"": next(iter(groups.values()))}
    check_size(len(groups) * len(values), MAX_SERIES, "series")
    ensemble = next((i for i in keys if plain(headings[i].name) in MEMBER_WORDS), None)

    def pooled_name(row: Row, column: int) -> str:
        key = " ".join(row.cell(i) for i in keys if i != ensemble)
        return _series_name(key, headings[column], column, alone=len(values) == 1)

    rows_of = {key: [rows[i] for i in positions] for key, positions in groups.items()}
    times_of = {
        key: RowTimes(block, rows_of[key], [block.stamps[i] for i in positions])
        for key, positions in groups.items()
    }
    return [
        Column(
            name=_series_name(key, headings[column], column, alone=len(values) == 1),
            units=_units(key, headings[column], units if len(values) == 1 else None, positions),
            cells=[cells[column][i] for i in positions],
            times=times_of[key],
            rows=rows_of[key],
            notes=notes,
            member="" if ensemble is None else rows[positions[0]].cell(ensemble),
            pooled_name=pooled_name(rows[positions[0]], column),
        )
        for key, positions in groups.items()
        for column in values
    ]


def _refuse_tables_side_by_side(kinds: dict[int, Kind], block: Block) -> None:
    """Values to the right of other dates belong to those, not to the first column's."""
    values = [column for column, kind in kinds.items() if kind is Kind.VALUES]
    for column, kind in kinds.items():
        if kind is Kind.OTHER_DATES and values and values[0] < column < values[-1]:
            raise InputError(
                f"column {column + 1} holds other dates than column {block.time.used[0] + 1}; "
                "keep one column of dates, and put tables that stand side by side in separate files"
            )


def _left_out(names: list[str]) -> tuple[str, ...]:
    listed = ", ".join(shown(name) for name in names if name)
    return (f"These columns hold labels, not series, and were left out: {listed}.",) * bool(listed)


def _series_name(key: str, heading: Heading, column: int, *, alone: bool) -> str:
    if alone:
        return key or heading.name
    return f"{key} {heading.name or f'column {column + 1}'}".lstrip(" ")


def _units(key: str, heading: Heading, cells: list[str] | None, positions: list[int]) -> str | None:
    stated = {cells[i] for i in positions} - {"", "-"} if cells else set()
    if len(stated) > 1:
        raise InputError(
            f"{key or heading.name} comes in {' and '.join(sorted(stated))}; use one unit a series"
        )
    return stated.pop() if stated else heading.units or split_units(key).units


def _year_by_month(block: Block, separator: str | None) -> list[Column]:
    months = sorted(block.time.months)
    heading = _month_heading_row(block)
    last_month_column = max(column for _, column in months)
    # Between blanks, headings may hold blanks themselves, and an annual value may have none.
    stated_width = len(heading.cells) if heading.cells and separator != BLANKS else block.width
    width = max(last_month_column + 1, stated_width)
    aligner, latest = Aligner(block, width, separator), max(block.stamps)
    stamps = block.stamps
    rows = [
        aligner.fitted(row, may_end_early=stamp == latest)
        for row, stamp in zip(block.rows, stamps, strict=True)
    ]
    absent = [name for month, name in enumerate(MONTH_NAMES, 1) if month not in dict(months)]
    notes: tuple[str, ...] = (f"No column is headed {', '.join(absent)}.",) if absent else ()
    if not heading.cells and any(row.cell(13) for row in rows):
        notes = ("The thirteenth value of each year was taken for the annual one and left out.",)
        if stamps[::2] == stamps[1::2] and not any(row.cell(13) for row in rows[1::2]):
            rows, stamps = rows[::2], stamps[::2]  # as the Climatic Research Unit writes them
            notes += ("The second row of each year was taken for coverage and left out.",)
    taken = {*block.time.used, *(column for _, column in months)}
    labels = {
        column: [row.cell(column) for row in rows]
        for column in set(range(width)) - taken
        if column < last_month_column or not any(is_number(row.cell(column)) for row in rows)
    }
    headings = [Heading(heading.cell(column)) for column in range(width)]
    groups, spelt = grouped(rows, stamps, key_columns(labels, headings, stamps, one_value=False))
    return [
        Column(
            name=key,
            units=split_units(key).units,
            cells=[rows[i].cell(column) for i in positions for _, column in months],
            rows=(own := [rows[i] for i in positions for _ in months]),
            times=RowTimes(
                block, own, [Stamp(stamps[i].year, month) for i in positions for month, _ in months]
            ),
            notes=notes + spelt,
        )
        for key, positions in groups.items()
    ]


def _month_heading_row(block: Block) -> Row:
    """The row that names the months, with a cell for the year even where the file has none."""
    for row in reversed(block.above):
        if months := month_headings(row):
            missing_cells = block.time.months[0][1] - months[0][1]
            return row._replace(cells=[""] * missing_cells + row.cells)
    return Row(0, [])
