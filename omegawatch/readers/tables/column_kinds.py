"""Whether a column holds a series, or only says something about its rows."""

from collections import Counter
from enum import Enum, auto
from itertools import pairwise

from omegawatch.readers.tables.blocks import Block
from omegawatch.readers.tables.dates import (
    Stamp,
    compact_date,
    day_of_year,
    minute_of_clock,
    spelled_date,
    unix_time,
    unsigned_number,
    whole_number,
)
from omegawatch.readers.tables.numbers import (
    is_missing_word,
    is_number,
    is_trace,
    starts_like_number,
)
from omegawatch.readers.tables.stated_zones import holds_zones
from omegawatch.readers.tables.words import (
    KEY_WORDS,
    MEMBER_WORDS,
    PLACE_WORDS,
    REMARK_WORDS,
    may_identify,
    month_of,
    names_station,
    plain,
    time_role,
    without_brackets,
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
    is_remark = word in REMARK_WORDS or word.endswith(("attributes", "flag"))
    dated = [
        (cell, stamp)
        for cell, stamp in zip(cells, block.stamps, strict=True)
        if cell[:1].isdigit() or not is_missing_word(cell)
    ]
    if not dated:
        is_series = name and not is_remark and word not in KEY_WORDS
        return Kind.VALUES if is_series else Kind.REDUNDANT
    pairs = dated[:: 1 + len(dated) // _SAMPLE_CELLS]
    sample = [cell for cell, _ in pairs]
    role = time_role(name)
    if (role or len(pairs) > 12) and all(_repeats_time(*pair, role) for pair in pairs):
        return Kind.REDUNDANT
    if role in ("date", "hour") and len(word) > 2 and _is_another_clock(dated):
        return Kind.REDUNDANT
    may_count = word == "record" or (word in _COUNTER_NAMES and column < block.time.used[0])
    if may_count and _counts_up(cells):
        return Kind.REDUNDANT
    if _are_dates(sample, role if len(word) > 1 and word != "data" else None):
        return Kind.OTHER_DATES
    if holds_zones(name, cells) or (is_remark and not all(map(is_number, sample))):
        return Kind.LABEL
    is_place = _is_place(column, plain(without_brackets(name)), cells, block)
    return Kind.LABEL if is_place or _is_text(sample) else Kind.VALUES


def _repeats_time(cell: str, stamp: Stamp, role: str | None) -> bool:
    """Whether a cell gives the row's time, or a part of it, in another spelling."""
    spelled = spelled_date(cell, "dmy"), spelled_date(cell, "mdy")
    readings = (compact_date(cell), *spelled, unix_time(cell, per_second=1))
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


def _is_another_clock(dated: list[tuple[str, Stamp]]) -> bool:
    """Such as the local time beside UTC."""
    pairs = {(cell, stamp.minute) for cell, stamp in dated}
    return 1 < len(dict(pairs)) == len(pairs) == len({minute for _, minute in pairs}) < len(dated)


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
    distinct = set(cells)
    is_whole = all(cell.isdecimal() for cell in distinct)
    # Whatever its name, a whole number before the date is seldom a measurement.
    leads = is_whole and column < block.time.used[0]
    is_station = names_station(word) or word == "souid"
    is_named = leads or is_station or word in PLACE_WORDS
    may_be = is_whole and may_identify(word)
    if len(distinct) == 1:
        return (is_named or may_be) and len(cells) > 1
    is_named = is_named or word in KEY_WORDS | MEMBER_WORDS - {"ens"}
    if not (is_named or may_be) or 2 * len(distinct) > len(cells):
        return False
    rows_of_dates = Counter(block.stamps)
    if len(cells) < ROWS_PER_DATE_IF_LONG * len(rows_of_dates):
        # A series may be called "station" too, but changes from row to row.
        return is_station and sum(a != b for a, b in pairwise(cells)) <= 2 * len(distinct)
    is_few = len(distinct) <= 2 * max(rows_of_dates.values())
    if is_named:
        return is_few or not any("." in cell and is_number(cell) for cell in distinct)
    return is_few and len(set(zip(cells, block.stamps, strict=True))) == len(cells)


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
