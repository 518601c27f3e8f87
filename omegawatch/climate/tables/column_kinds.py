"""Whether a column holds a series, or only says something about its rows."""

from enum import Enum, auto
from itertools import pairwise

from omegawatch.climate.tables.blocks import Block
from omegawatch.climate.tables.dates import (
    Stamp,
    compact_date,
    minute_of_clock,
    spelled_date,
    unsigned_number,
    whole_number,
)
from omegawatch.climate.tables.numbers import is_missing_word, is_number, starts_like_number
from omegawatch.climate.tables.rows import shown
from omegawatch.climate.tables.words import KEY_WORDS, PLACE_WORDS, REMARK_WORDS, plain, time_role
from omegawatch.errors import InputError

_SAMPLE_CELLS = 500
_COUNTER_NAMES = frozenset({"", "index", "unnamed0", "row", "no", "nr", "id"})


class Kind(Enum):
    VALUES = auto()
    LABEL = auto()  # may say which series a row belongs to
    REDUNDANT = auto()  # empty, row numbers, or the date once more


def kind_of(name: str, cells: list[str], block: Block) -> Kind:
    word = plain(name)
    if not any(cells) and (not name or word in REMARK_WORDS or word.endswith("attributes")):
        return Kind.REDUNDANT
    filled = [cell for cell in cells if not is_missing_word(cell)]
    sample = filled[:: 1 + len(filled) // _SAMPLE_CELLS]
    if not sample:
        return Kind.VALUES if name else Kind.REDUNDANT
    if _repeats_time(name, cells, block):
        return Kind.REDUNDANT
    if word in _COUNTER_NAMES and _counts_rows(cells, block):
        return Kind.REDUNDANT
    if word in REMARK_WORDS and not all(map(is_number, sample)):
        return Kind.LABEL
    if word.endswith("attributes") or _is_place(word, sample, block) or _is_text(sample):
        return Kind.LABEL
    return Kind.VALUES


def _is_text(cells: list[str]) -> bool:
    """Numbers with a fault, such as `24.5 °C`, are not text: the fault must be reported."""
    words = [cell for cell in cells if not starts_like_number(cell) or spelled_date(cell)]
    if len(words) < len(cells) and len(set(words)) == 1:
        return False  # numbers and an unknown missing marker
    return 2 * len(words) > len(cells)


def _is_place(word: str, cells: list[str], block: Block) -> bool:
    """A station number or a coordinate: constant, or telling apart the rows of one date."""
    if word not in PLACE_WORDS | KEY_WORDS:
        return False
    distinct = len(set(cells))
    if distinct == 1:
        return word in PLACE_WORDS and len(cells) > 1
    dates = len(set(block.stamps))
    return len(block.stamps) >= 1.5 * dates and 2 * distinct <= len(cells)


def _counts_rows(cells: list[str], block: Block) -> bool:
    """Row numbers, as pandas and R write them before the date."""
    numbers = [whole_number(cell) for cell in cells]
    if not block.above or len(cells) < 2:
        return False
    steps = [b - a if a is not None and b is not None else 0 for a, b in pairwise(numbers)]
    return all(step > 0 for step in steps) and 2 * steps.count(1) > len(steps)


def _repeats_time(name: str, cells: list[str], block: Block) -> bool:
    pairs = [(cell, stamp) for cell, stamp in zip(cells, block.stamps, strict=True) if cell]
    role = time_role(name)
    if all(_agrees(cell, stamp) for cell, stamp in pairs) and (role or len(pairs) > 12):
        return True
    if role is None:
        return False
    if role in ("date", "year") or spelled_date(pairs[0][0]):
        _refuse_second_time_axis(name, pairs, block)
    return (
        all(
            whole_number(cell) is not None or minute_of_clock(cell) is not None for cell, _ in pairs
        )
        and len(plain(name)) > 1
    )


def _agrees(cell: str, stamp: Stamp) -> bool:
    """Whether a cell gives the row's month in another spelling, or its year."""
    readings = (compact_date(cell), spelled_date(cell, "dmy"), spelled_date(cell, "mdy"))
    if any(one and one.number == stamp.number for one in readings):
        return True
    number = unsigned_number(cell)
    return number is not None and int(number) == stamp.year


def _refuse_second_time_axis(name: str, pairs: list[tuple[str, Stamp]], block: Block) -> None:
    """Values to the right of other dates belong to those, not to the first column's."""
    for cell, stamp in pairs:
        is_time = (
            spelled_date(cell) or compact_date(cell) or 1000 <= (whole_number(cell) or 0) < 3000
        )
        if is_time and not _agrees(cell, stamp) and (len(plain(name)) > 1 or spelled_date(cell)):
            row = block.rows[block.stamps.index(stamp)]
            raise InputError(
                f"{row.place}: a second column of dates, {shown(name)}, says {shown(cell)} and "
                "disagrees with the first; keep one, and put tables that stand side by side in "
                "separate files"
            )
