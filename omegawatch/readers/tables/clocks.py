"""What a table's clock means: its zone, its midnights, and stamps that come a little early."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from omegawatch.readers.tables.blocks import Block, has_time_heading
from omegawatch.readers.tables.dates import DAY, ZONE, Stamp, stamp_at
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.words import ZONE_WORDS, plain

_ZONE_NAME = rf"(?:[A-Z][a-z]+(?:/[A-Za-z_-]+)+|LST/LDT|{ZONE}|(?i:local|utc|gmt|lst))"
_STATED = re.compile(
    rf"(?i:time.?zone|\btz|utc.offset|times? (?:are|is)(?: given)? in)\W{{1,4}}?"
    rf"({_ZONE_NAME}|[+-]?\d\d?(?:[.:]\d+)?)(?![\w/])"
)
_IN_HEADING = re.compile(rf"[\s_(\[,]({_ZONE_NAME})(?: time)?[)\]]?$")
# Stamps are early by at most so many minutes, and by at most this share of a step.
_EARLY_MINUTES, _EARLY_SHARE = 2, 0.2


def zones_of(block: Block, rows: Sequence[Row]) -> list[str] | None:
    """Each row's zone as it is written: after its time, in a column, or above the table."""
    time = block.time
    if all(zones := [time.zone(row) for row in rows]):
        return zones
    if time.is_unix or not any(stamp.minute for stamp in block.stamps):
        return None  # UTC already, or days, which are no moments
    for heading in (row for row in block.above if has_time_heading(row, time)):
        for column in (at for at, cell in enumerate(heading.cells) if plain(cell) in ZONE_WORDS):
            if all(zones := [_as_zone(heading.cell(column), row.cell(column)) for row in rows]):
                return zones
    stated = next(_stated_zones(block), None)
    return [stated] * len(rows) if stated else None


def settled(stamps: list[Stamp]) -> tuple[list[Stamp], list[str]]:
    """One series' stamps in the file's order, as they were meant, and notes."""
    if not any(stamp.minute for stamp in stamps):
        return stamps, []
    stamps, notes = list(stamps), []
    if closing := _closing_midnights(stamps):
        notes.append("00:00 ends each date's rows, and was read as the midnight that closes it.")
        for at in closing:
            stamps[at] = stamps[at]._replace(minute=DAY)
    if early := _early(stamps):
        notes.append(f"{len(early):,} times just short of the full step were rounded up to it.")
    return [early.get(stamp, stamp) for stamp in stamps], notes


def close_their_steps(stamps: Sequence[Stamp]) -> bool:
    """Whether the days run to 24:00, and none begins at 00:00."""
    minutes = {stamp.minute for stamp in stamps}
    return DAY in minutes and 0 not in minutes and len(minutes) > 1


def _stated_zones(block: Block) -> Iterator[str]:
    for row in (one for one in block.above if has_time_heading(one, block.time)):
        found = (_IN_HEADING.search(row.cell(column)) for column in block.time.used)
        yield from (one[1] for one in found if one and not re.fullmatch("[YMDHS]+", one[1]))
    for keys, values in pairwise(block.above):
        if len(keys.cells) == len(values.cells) > 2:
            pairs = zip(keys.cells, values.cells, strict=True)
            yield from (_as_zone(*pair) for pair in pairs if plain(pair[0]) in ZONE_WORDS)
    for row in block.above:
        yield from _STATED.findall(row.words[:1000])


def _as_zone(heading: str, cell: str) -> str:
    if plain(heading).endswith("seconds") and re.fullmatch(r"[+-]?\d{1,5}", cell):
        return f"{int(cell) / 3600:+g}"
    return cell


def _closing_midnights(stamps: Sequence[Stamp]) -> list[int]:
    rises = sum(earlier < later for earlier, later in pairwise(stamps))
    before = -1 if 2 * rises >= len(stamps) else 1
    midnights = [at for at, stamp in enumerate(stamps) if not stamp.minute]
    closing = [
        at
        for at in midnights
        if 0 <= at + before < len(stamps)
        and stamps[at + before].minute
        and stamps[at + before][:3] == stamps[at][:3]
    ]
    return closing if 2 * len(closing) > len(midnights) else []


def _early(stamps: Sequence[Stamp]) -> dict[Stamp, Stamp]:
    """Where all stamps fall short, they close their steps instead, and stay."""
    held = set(stamps)
    gaps = Counter(
        (later.minute - earlier.minute) % DAY for earlier, later in pairwise(sorted(held))
    )
    step = max(gaps, key=gaps.__getitem__, default=0) or DAY
    if DAY % step or 10 * sum(stamp.minute % step == 0 for stamp in held) < len(held):
        return {}
    moved = {}
    for stamp in held:
        if 0 < (short := -stamp.minute % step) <= min(_EARLY_MINUTES, _EARLY_SHARE * step):
            with suppress(ValueError, OverflowError):  # a model's 30 February
                later = datetime.timedelta(minutes=stamp.minute + short)
                moved[stamp] = stamp_at(datetime.datetime(*stamp[:3]) + later)
    return {early: full for early, full in moved.items() if full not in held}
