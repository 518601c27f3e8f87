"""From a table's rows to one column of cells for each series: wide, long or year × month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from omegawatch.climate.tables.alignment import Aligner
from omegawatch.climate.tables.blocks import Block
from omegawatch.climate.tables.column_kinds import Kind, kind_of
from omegawatch.climate.tables.dates import Stamp
from omegawatch.climate.tables.headings import Heading, read_headings, split_units
from omegawatch.climate.tables.limits import MAX_SERIES, check_size
from omegawatch.climate.tables.numbers import is_number
from omegawatch.climate.tables.rows import Row, shown
from omegawatch.climate.tables.time_columns import month_headings
from omegawatch.climate.tables.words import KEY_WORDS, UNIT_WORDS, plain
from omegawatch.errors import InputError

# With this many rows for each date, the repeats are a layout and not a slip.
_ROWS_PER_DATE_IF_LONG = 1.5


@dataclass(frozen=True)
class Column:
    """The cells of one series, each with its time and the row it came from."""

    name: str  # empty where the table gives none
    units: str | None
    cells: list[str]
    stamps: list[Stamp]
    rows: list[Row]
    notes: tuple[str, ...] = ()


def columns_of(block: Block, separator: str | None) -> list[Column]:
    if block.time.months:
        return _year_by_month(block, separator)
    return _month_by_row(block, separator)


def _month_by_row(block: Block, separator: str | None) -> list[Column]:
    headings = read_headings(block, separator)
    aligner = Aligner(block, len(headings), separator)
    rows = [aligner.fitted(row) for row in block.rows]
    cells = {
        column: [row.cell(column) for row in rows]
        for column in range(len(headings))
        if column not in block.time.used
    }
    kinds = {column: kind_of(headings[column].name, cells[column], block) for column in cells}
    labels = {column: cells[column] for column in cells if kinds[column] is Kind.LABEL}
    values = [column for column in cells if kinds[column] is Kind.VALUES]
    units = next((labels.pop(i) for i in labels if plain(headings[i].name) in UNIT_WORDS), None)
    keys = _key_columns(labels, headings, block.stamps, one_value=len(values) == 1)
    notes = _left_out([headings[column].name for column in labels if column not in keys])
    groups = _groups(rows, keys)
    check_size(len(groups) * len(values), MAX_SERIES, "series")
    return [
        Column(
            name=_series_name(key, headings[column], column, alone=len(values) == 1),
            units=_units(key, headings[column], units if len(values) == 1 else None, members),
            cells=[cells[column][i] for i in members],
            stamps=[block.stamps[i] for i in members],
            rows=[rows[i] for i in members],
            notes=notes,
        )
        for key, members in groups.items()
        for column in values
    ]


def _left_out(names: list[str]) -> tuple[str, ...]:
    listed = ", ".join(shown(name) for name in names if name)
    return (f"These columns hold labels, not series, and were left out: {listed}.",) * bool(listed)


def _series_name(key: str, heading: Heading, column: int, *, alone: bool) -> str:
    if alone:
        return key or heading.name
    return f"{key} {heading.name or f'column {column + 1}'}".lstrip(" ")


def _units(key: str, heading: Heading, cells: list[str] | None, members: list[int]) -> str | None:
    stated = {cells[i] for i in members} - {"", "-"} if cells else set()
    if len(stated) > 1:
        raise InputError(
            f"{key or heading.name} comes in {' and '.join(sorted(stated))}; use one unit a series"
        )
    return stated.pop() if stated else heading.units or split_units(key).units


def _key_columns(
    labels: dict[int, list[str]],
    headings: Sequence[Heading],
    stamps: list[Stamp],
    *,
    one_value: bool,
) -> list[int]:
    """The columns of a long table that say which series a row belongs to."""
    announced = [column for column in labels if plain(headings[column].name) in KEY_WORDS]
    keys = [column for column in announced if len(set(labels[column])) > 1]

    def distinct_rows(columns: list[int]) -> int:
        return len(set(zip(stamps, *(labels[column] for column in columns), strict=True)))

    for column in labels:
        distinct = distinct_rows(keys)
        if len(stamps) >= _ROWS_PER_DATE_IF_LONG * distinct < distinct_rows([*keys, column]) + 1:
            keys.append(column)
    if not keys and one_value and announced:
        unnamed = any(plain(heading.name) in ("value", "values") for heading in headings)
        return announced[:1] if unnamed else []
    return sorted(keys)


def _groups(rows: list[Row], keys: list[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        parts = [row.cell(column) for column in keys]
        if not all(parts):
            raise InputError(f"{row.place}: the name of the series is empty; fill it in")
        groups.setdefault(" ".join(parts), []).append(position)
    return groups


def _year_by_month(block: Block, separator: str | None) -> list[Column]:
    months = sorted(block.time.months)
    last_column = max(column for _, column in months)
    heading = next((row for row in reversed(block.above) if month_headings(row)), Row(0, []))
    if heading.cells and month_headings(heading)[0][1] < block.time.months[0][1]:
        heading = heading._replace(cells=["", *heading.cells])
    width = max(last_column + 1, len(heading.cells) or block.width)
    if separator == " ":  # headings may hold blanks, and an annual value may have none
        width = max(last_column + 1, block.width)
    aligner = Aligner(block, width, separator)
    latest = max(block.stamps)
    rows = [
        aligner.fitted(row, may_end_early=stamp == latest)
        for row, stamp in zip(block.rows, block.stamps, strict=True)
    ]
    headings = [Heading(heading.cell(column)) for column in range(width)]
    taken = {*block.time.used, *(column for _, column in months)}
    labels = {
        column: [row.cell(column) for row in rows]
        for column in range(width)
        if column not in taken
        and (column < last_column or not any(is_number(row.cell(column)) for row in rows))
    }
    groups = _groups(rows, _key_columns(labels, headings, block.stamps, one_value=False))
    check_size(len(groups), MAX_SERIES, "series")
    columns = [
        Column(
            name=key,
            units=split_units(key).units,
            cells=[rows[i].cell(column) for i in members for _, column in months],
            stamps=[Stamp(block.stamps[i].year, month) for i in members for month, _ in months],
            rows=[rows[i] for i in members for _ in months],
        )
        for key, members in groups.items()
    ]
    if not heading.cells and any(row.cell(13) for row in rows):
        note = "The thirteenth value of each year was taken for the annual one and left out."
        return [replace(column, notes=(note,)) for column in columns]
    return columns
