"""The time zone that a table states: after its times, in their heading, in a column or above."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from omegawatch.readers.tables.blocks import Block, has_time_heading
from omegawatch.readers.tables.numbers import is_number
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.words import COMMON_ZONE, OFFSET, PLACE_ZONE, ZONE, names_zone, plain
from omegawatch.readers.zones import LOCAL_CLOCKS

# A bare "zone" or "offset" may be anything, so its cells must leave no doubt.
_BEYOND_DOUBT = re.compile(rf"{COMMON_ZONE}|{PLACE_ZONE}|[+-]\d\d:\d\d")
_LOCAL = "lst/ldt|lst|local(?: standard time)?"
_NAME = rf"(?i:{COMMON_ZONE}|{_LOCAL})|{PLACE_ZONE}|(?!START)[A-Z]{{2,4}}T"
_IN_WORDS = r"(?:[A-Z][a-z]+ ){1,3}Time"
_IN_HEADING = re.compile(rf"(?:^|[\s_(\[,])({_NAME})(?=$|[)\]\s_])|[(\[]({_IN_WORDS}|{OFFSET})")
_IN_REMARK = re.compile(
    rf"(?i:time.?zone|zeitzone|\btz|utc.offset)\W{{1,4}}?({_IN_WORDS}|{ZONE}|{_NAME}|{OFFSET}\.\d+|"
    rf"\d\d?(?:[.:]\d+)?)(?![\w/.]\w|\w)|"
    rf"(?i:times? (?:(?:are|is)(?: given)?(?: in)?|in)) ({_IN_WORDS}|{_NAME})\b"
)
# One record has few offsets. More are a series, or the ends of spans such as 13:00-14:00.
_MOST_OFFSETS = 4


def zones_of(block: Block, rows: Sequence[Row]) -> list[str] | None:
    """Each row's zone as it is written."""
    time = block.time
    zones = [time.zone(row) for row in rows] if time.zone(rows[0]) else [""]
    has_hours = any(stamp.minute for stamp in block.stamps)
    if all(zones) and (time.hour is None or len(set(zones)) <= _MOST_OFFSETS):
        return zones if has_hours or ":" in rows[0].cell(time.used[-1]) else None
    if time.is_unix or not has_hours:
        return None  # UTC already, or days, which are no moments
    headings = [row for row in block.above if has_time_heading(row, time)] or block.above[-1:]
    own = next(_in_headings(block, headings), None)
    # Beside "Time (UTC)" a column gives the station's zone; beside "Time (local)", the clock's.
    if own and own.upper() not in LOCAL_CLOCKS:
        return [own] * len(rows)
    for heading in (one for one in headings if len(one.cells) == block.width):
        for column, name in enumerate(heading.cells):
            if not holds_zones(name, (row.cell(column) for row in rows)):
                continue
            if first := next(filter(None, cells := [row.cell(column) for row in rows]), ""):
                filled = accumulate(cells, lambda last, cell: cell or last, initial=first)
                return [_as_zone(name, cell) for cell in filled][1:]
    above = next(_above(block, headings), None)
    # A place's name does not take "standard time" back, but its offset says which that is.
    stated = own if own and own.upper() == "LST" and "/" in (above or "") else above or own
    return [stated] * len(rows) if stated else None


def holds_zones(heading: str, cells: Iterable[str]) -> bool:
    if plain(heading) in ("zone", "offset"):
        return all(map(_BEYOND_DOUBT.fullmatch, set(cells)))
    return names_zone(heading) and len([*filter(is_number, set(cells))]) <= _MOST_OFFSETS


def _in_headings(block: Block, headings: Sequence[Row]) -> Iterator[str]:
    """Also in a row of units below them."""
    for row in (*headings, *block.above[-1:]):
        for cell in map(row.cell, block.time.used):
            yield from (_abbreviated("".join(found)) for found in _IN_HEADING.findall(cell))


def _above(block: Block, headings: Sequence[Row]) -> Iterator[str]:
    for keys, values in pairwise(block.above):
        if len(keys.cells) == len(values.cells) > 2 and keys not in headings:
            for key, value in zip(keys.cells, values.cells, strict=True):
                if value and holds_zones(key, [value]):
                    yield _as_zone(key, value)
    for row in (one for one in block.above if one.is_comment or one not in headings):
        yield from (_abbreviated("".join(found)) for found in _IN_REMARK.findall(row.words[:1000]))


def _as_zone(heading: str, cell: str) -> str:
    """An offset may count hours, minutes or seconds."""
    if not re.fullmatch(r"[+-]?[1-9]\d+", cell):
        return _abbreviated(cell)
    if "min" in plain(heading):
        return f"{int(cell) / 60:+g}"
    return f"{int(cell) / 3600:+g}" if abs(int(cell)) >= 1800 else cell


def _abbreviated(zone: str) -> str:
    """Eastern Daylight Time is EDT."""
    if not zone.lower().endswith(" time"):
        return zone
    return "UTC" if "Universal" in zone else "".join(word[0] for word in zone.upper().split())
