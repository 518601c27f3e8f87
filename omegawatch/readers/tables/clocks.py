"""What a table's clock means: its midnights, and stamps that come a little early."""

import datetime
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from omegawatch.readers.tables.dates import DAY, Stamp, stamp_at

# Stamps are early by at most so many minutes, and by at most this share of a step.
_EARLY_MINUTES, _EARLY_SHARE = 2, 0.2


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
    on_time = [stamp for stamp in held if stamp.minute % step == 0]
    # A clock that was set and then falls behind may be on time only at first.
    if DAY % step or (100 * len(on_time) < len(held) and min(held) not in on_time):
        return {}
    # Where 23:59 is the only midnight, it is 24:00, and still closes its own day.
    keeps_day = step < DAY and all(stamp.minute for stamp in held) and bool(on_time[1:])
    moved = {}
    for stamp in held:
        if 0 < (short := -stamp.minute % step) <= min(_EARLY_MINUTES, _EARLY_SHARE * step):
            moved[stamp] = full = stamp._replace(minute=stamp.minute + short)
            if full.minute == DAY and not keeps_day:
                with suppress(ValueError, OverflowError):  # a model's 30 February
                    moved[stamp] = stamp_at(datetime.datetime(*stamp[:3]) + datetime.timedelta(1))
    return {early: full for early, full in moved.items() if full not in held}
