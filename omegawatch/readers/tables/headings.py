"""The names and units of a table's columns."""

import re
from collections import Counter
from typing import NamedTuple

from omegawatch.climate.units import is_unit
from omegawatch.errors import InputError
from omegawatch.readers.tables.alignment import Aligner
from omegawatch.readers.tables.blocks import Block, has_time_heading
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.splitting import BLANKS
from omegawatch.readers.tables.words import REMARK_WORDS, names_zone, plain, time_role
from omegawatch.readers.tables.writing import restore_name

_BRACKETED_END = re.compile(r"(.*?)\s*(?:\(([^()]+)\)|\[([^][]+)\])", re.DOTALL)
_LIST_AND_SENTENCE = re.compile(r"(\w+(?:, \w+)+)\.\s+Missing [Vv]alue.*")  # BoM's MJO index
_MAX_HEADING_ROWS = 4
_OPTIONAL = REMARK_WORDS | {""}  # last columns that the rows may leave out


class Heading(NamedTuple):
    name: str
    units: str | None = None


def split_units(name: str) -> Heading:
    """`CPAC (°C)` is CPAC in °C; `SOI (Troup)` has no units."""
    match = _BRACKETED_END.fullmatch(name)
    units = (match[2] or match[3]).strip() if match else ""
    return Heading(match[1], units) if match and is_unit(units) else Heading(name)


def read_headings(block: Block, separator: str | None) -> list[Heading]:
    """One heading for each column. The name is empty where the table gives none."""
    rows = _heading_rows(block)
    if not rows:
        width = block.width if separator else max(len(row.cells) for row in block.rows)
        return [Heading("")] * width
    main = _main_row(block, rows)
    if main and _heads_only_time(block, rows[main]):
        main -= 1  # pandas puts the heading of the dates on a line of its own
    names = _names(block, rows[main], separator)
    over, *under = (
        _spread(block, row, len(names), separator)
        for row in [rows[main - 1] if main else Row(0, []), *rows[main + 1 :]]
    )
    stated = [[cell.strip("()[]") for cell in row] for row in under]
    units = next((row for row in stated if any(map(is_unit, row))), [""] * len(names))
    if main and separator == BLANKS and not any(over):
        over = _over_equal_groups(block, rows[main - 1], names)
    if under and not any(units) and _has_merged_cells(names, under[0]):
        over, names = names, [below or name for name, below in zip(names, under[0], strict=True)]
    names = [restore_name(re.sub(r"\s+missing value -?\d.*", "", name)) for name in names]
    return [
        Heading(name, split_units(original).units or (unit if unit.strip("-–") else None))
        for name, original, unit in zip(
            _distinct(names, over, block.time.used), names, units, strict=True
        )
    ]


def _heading_rows(block: Block) -> list[Row]:
    rows = [row for row in block.above if not row.is_comment and plain(row.words)]
    rows = rows[-_MAX_HEADING_ROWS:]
    if any(has_time_heading(row, block.time) for row in rows):
        return rows
    commented = [
        row
        for row in block.above
        if row.is_comment
        and all(time_role(row.cell(column)) for column in block.time.used)
        and len(row.cells) >= block.width
        and (len(row.cells) == block.width or block.width == len(block.time.used) + 1)
    ]
    has_units = len(commented) > 1 and _are_units(block, commented[-1], commented[-2])
    return commented[-1 - has_units :] or rows


def _main_row(block: Block, rows: list[Row]) -> int:
    """The row of names: titles or groups lie above it, units below."""
    headed = [i for i, row in enumerate(rows) if has_time_heading(row, block.time)]
    last = headed[-1] if headed else len(rows) - 1
    could_be_units = last > 0 and (last - 1 in headed or not headed)
    return last - 1 if could_be_units and _are_units(block, rows[last], rows[last - 1]) else last


def _heads_only_time(block: Block, row: Row) -> bool:
    filled = {column for column, cell in enumerate(row.cells) if cell}
    return has_time_heading(row, block.time) and filled <= set(block.time.used)


def _are_units(block: Block, row: Row, above: Row) -> bool:
    filled = {
        column: cell.strip("()[]")
        for column, cell in enumerate(row.cells)
        if column not in block.time.used and cell.strip("-–")
    }
    # Below a row that heads the times too, a few units of the provider's own may pass.
    least = 0.5 if has_time_heading(row, block.time) else 1
    known = sum(map(is_unit, filled.values()))
    return all(map(above.cell, filled)) and known >= least * len(filled)


def _has_merged_cells(names: list[str], under: list[str]) -> bool:
    return any(below and not name for name, below in list(zip(names, under, strict=True))[1:])


def _names(block: Block, row: Row, separator: str | None) -> list[str]:
    width = block.width
    if separator is None:
        width = max(len(one.cells) for one in (row, *block.rows))
        return [row.cell(column) for column in range(width)]
    cells = _words_as_cells(row, width) if separator == BLANKS else list(row.cells)
    widths = {len(one.cells) for one in block.rows}
    while len(cells) > width and len(cells) not in widths and plain(cells[-1]) in _OPTIONAL:
        cells.pop()
    headed = has_time_heading(row, block.time)
    if len(cells) == width or (headed and len(cells) in widths):
        return cells
    if headed:
        return _names_of_other_width(block, row, cells, separator)
    # R and pandas leave the column of row labels without a heading.
    return ["", *cells] if len(cells) == width - 1 and not _is_title(row) else [""] * width


def _is_title(row: Row) -> bool:
    if row.text:
        return not row.text[0].isspace() and '"' not in row.text
    return len(row.cells) == 1 and " " in row.cells[0]


def _names_of_other_width(block: Block, row: Row, cells: list[str], separator: str) -> list[str]:
    shifted = ["", *cells]
    if len(shifted) == block.width and all(time_role(shifted[i]) for i in block.time.used):
        return shifted  # R gives its row numbers no heading
    columns = [column for column in range(block.width) if column not in block.time.used]
    names = [cell for cell in cells if not (time_role(cell) or names_zone(cell))]
    # PSL's CSV files head their one series with a sentence, commas and all.
    if len(columns) == 1 and names and (separator == BLANKS or "missing value" in row.words):
        names = [" ".join(names)]
    if len(names) == len(columns):
        by_column = dict(zip(columns, names, strict=True))
        return [by_column.get(column, "") for column in range(block.width)]
    if not any(any(one.cells[len(cells) :]) for one in block.rows) and len(cells) < block.width:
        return cells
    if separator == BLANKS and (listed := _LIST_AND_SENTENCE.fullmatch(row.words)):
        return listed[1].split(", ")  # the aligner refuses numbers beyond these columns
    if separator == BLANKS and len(cells) == block.width + 1 and cells[-1].endswith("."):
        return [*cells[:-2], " ".join(cells[-2:])]  # an abbreviation such as "Expl. Var."
    first = next(one for one in block.rows if len(one.cells) == block.width)
    fix = "give each column one heading"
    if separator == "," and len(cells) < block.width:
        fix += ", and put numbers that hold a comma in quotes"
    raise InputError(
        f"{row.place}, {row.quoted}, has {len(cells)} headings but {first.place} has "
        f"{block.width} cells; {fix}, or give the right --separator"
    )


def _words_as_cells(row: Row, width: int) -> list[str]:
    """Headings that are set apart by blanks may hold blanks themselves."""
    words = [cell.removesuffix(",") for cell in row.cells]
    with_units: list[str] = []
    for word in words:
        if with_units and word.startswith(("(", "[")):
            with_units[-1] += " " + word
        else:
            with_units.append(word)
    widely_spaced = re.split(r"\s{2,}|\t", row.text.strip())
    return next((one for one in (words, with_units, widely_spaced) if len(one) == width), words)


def _spread(block: Block, row: Row, width: int, separator: str | None) -> list[str]:
    """The cells of a row of groups or units, each in its column."""
    if separator != BLANKS or len(row.cells) == width:
        return [row.cell(column) for column in range(width)]
    columns = [column for column in range(width) if column not in block.time.used]
    if len(row.cells) == len(columns):
        by_column = dict(zip(columns, row.cells, strict=True))
        return [by_column.get(column, "") for column in range(width)]
    return Aligner(block, width, separator).by_position(row) or [""] * width


def _over_equal_groups(block: Block, row: Row, names: list[str]) -> list[str]:
    """Titles centred over a repeated run of headings, as Nino3 is over SST SSTA."""
    columns = [column for column in range(len(names)) if column not in block.time.used]
    headings = [names[column] for column in columns]
    run = headings[: len(headings) // len(row.cells)]
    fits = row.text[:1].isspace() and len(run) > 1 and headings == run * len(row.cells)
    by_column = dict(zip(columns[:: len(run)], row.cells, strict=True)) if fits else {}
    return [by_column.get(column, "") for column in range(len(names))]


def _distinct(names: list[str], groups: list[str], time_columns: list[int]) -> list[str]:
    """Name a repeated heading after its group, or after the heading it follows: NINO3 ANOM."""
    counts = Counter(name for name in names if name)
    repeated = [
        column for column, name in enumerate(names) if counts[name] > 1 and not time_role(name)
    ]
    leaders = [
        name if counts[name] == 1 and column not in time_columns else ""
        for column, name in enumerate(names)
    ]
    for prefixes in (groups, leaders):
        found = {column: next(filter(None, prefixes[column::-1]), "") for column in repeated}
        renamed = {column: f"{prefix} {names[column]}" for column, prefix in found.items()}
        if all(found.values()) and len({*renamed.values()} - {*names}) == len(repeated):
            break
    else:
        renamed = {column: f"{names[column]} (column {column + 1})" for column in repeated}
    return [renamed.get(column, name) for column, name in enumerate(names)]
