"""Whether a column holds a series, or only says something about its rows."""

from enum import Enum, auto
from itertools import pairwise

from omegawatch.readers.tables.blocks import Block
from omegawatch.readers.tables.dates import (
    Stamp,
    compact_date,
    day_of_year,
    minute_of_clock,
    spelled_date,
    unsigned_number,
    whole_number,
)
from omegawatch.readers.tables.numbers import (
    is_missing_word,
    is_number,
    is_trace,
    starts_like_number,
)
from omegawatch.readers.tables.words import (
    KEY_WORDS,
    MEMBER_WORDS,
    PLACE_WORDS,
    REMARK_WORDS,
    ZONE_WORDS,
    month_of,
    names_station,
    plain,
    time_role,
)

# With this many rows for each date, the repeats are a layout and not a slip.
ROWS_PER_DATE_IF_LONG = 1.5
_SAMPLE_CELLS = 100
_COUNTER_NAMES = frozenset({"", "index", "unnamed0", "row", "no", "nr", "id"})


class Kind(Enum):
    VALUES = auto()
    LABEL = auto()  # may say which series a row belongs to
    REDUNDANT = auto()  # empty, row numbers, or the row's date once more
    OTHER_DATES = auto()


def kind_of(column: int, name: str, cells: list[str], block: Block) -> Kind:
    word = plain(name)
    is_remark = word in REMARK_WORDS or word.endswith("attributes")
    dated = [
        (cell, stamp)
        for cell, stamp in zip(cells, block.stamps, strict=True)
        if cell[:1].isdigit() or not is_missing_word(cell)
    ]
    if not dated:
        return Kind.VALUES if name and not is_remark else Kind.REDUNDANT
    pairs = dated[:: 1 + len(dated) // _SAMPLE_CELLS]
    sample = [cell for cell, _ in pairs]
    role = time_role(name)
    if (role or len(pairs) > 12) and all(_repeats_time(*pair, role) for pair in pairs):
        return Kind.REDUNDANT
    if word in _COUNTER_NAMES and column < block.time.used[0] and _counts_up(cells):
        return Kind.REDUNDANT
    if _are_dates(sample, role if len(word) > 1 and word != "data" else None):
        return Kind.OTHER_DATES
    if is_remark and not all(map(is_number, sample)):
        return Kind.LABEL
    return Kind.LABEL if _is_place(column, word, cells, block) or _is_text(sample) else Kind.VALUES


def _repeats_time(cell: str, stamp: Stamp, role: str | None) -> bool:
    """Whether a cell gives the row's time, or a part of it, in another spelling."""
    readings = (compact_date(cell), spelled_date(cell, "dmy"), spelled_date(cell, "mdy"))
    if any(one and one.number == stamp.number for one in readings):
        return True
    if int(min(unsigned_number(cell) or 0, 1e4)) == stamp.year or minute_of_clock(cell) is not None:
        return True
    number = whole_number(cell)
    if role == "day_of_year":
        return day_of_year(stamp.year, number or 0) == stamp._replace(minute=0)
    return (
        (role == "month" and month_of(cell) == stamp.month)
        or (role == "day" and number == stamp.day)
        or (role == "hour" and number == stamp.minute // 60)
    )


def _counts_up(cells: list[str]) -> bool:
    """Row numbers, as pandas and R write them; a few rows may have been deleted since."""
    numbers = [number for number in map(whole_number, cells) if number is not None]
    steps = [later - earlier for earlier, later in pairwise(sorted(numbers))]
    return len(numbers) == len(cells) and 0 not in steps and 2 * steps.count(1) >= len(steps)


def _are_dates(cells: list[str], role: str | None) -> bool:
    def is_date(cell: str) -> bool:
        if role == "year":
            return 1000 <= (whole_number(cell) or 0) < 3000
        return bool(spelled_date(cell) or (role in ("date", "month") and compact_date(cell)))

    return len(set(cells)) > 1 and 2 * sum(map(is_date, cells)) > len(cells)


def _is_place(column: int, word: str, cells: list[str], block: Block) -> bool:
    """A station number or a coordinate: constant, or telling apart the rows of one date."""
    distinct = len(set(cells))
    if (
        word in ZONE_WORDS
        or word == "souid"
        or (names_station(word) and 2 * distinct <= len(cells))
    ):
        return True
    # Whatever its name, a whole number before the date is seldom a measurement.
    leads = column < block.time.used[0] and all(cell.isdecimal() for cell in set(cells))
    if not leads and word not in PLACE_WORDS | KEY_WORDS | MEMBER_WORDS:
        return False
    if distinct == 1:
        return (leads or word in PLACE_WORDS) and len(cells) > 1
    is_long = len(block.stamps) >= ROWS_PER_DATE_IF_LONG * len(set(block.stamps))
    return is_long and 2 * distinct <= len(cells)


def _is_text(cells: list[str]) -> bool:
    """Numbers with a fault, such as `24.5 °C`, are not text: the fault must be reported."""
    words = [
        cell
        for cell in cells
        if not (starts_like_number(cell) or cell.startswith("=")) or spelled_date(cell)
    ]
    if len(words) < len(cells) and len({word for word in words if not is_trace(word)}) <= 1:
        return False  # numbers, traces and an unknown missing marker
    return 2 * len(words) > len(cells)
