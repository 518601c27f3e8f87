"""The ways to write the time of day in a column of its own."""

import re
from collections.abc import Callable

from omegawatch.readers.tables.dates import DAY, minute_of_clock, unsigned_number
from omegawatch.readers.tables.words import ZONE

# Gives the minute of the day.
HourReader = Callable[[str], int | None]

_SUFFIX = re.compile(rf"(?<=\d) ?(?:h|{ZONE})$")


def hours(text: str) -> int | None:
    """13:30, 1 PM, 13Z or 13.5."""
    if (number := _number(text)) is not None:
        return round(60 * number) if number <= 24 else None
    return minute_of_clock(re.sub(r"^(\d\d?)(?= ?[AaPp][Mm])", r"\1:00", text))


def _number(text: str) -> float | None:
    return unsigned_number(_SUFFIX.sub("", text))


def _digits(scale: float) -> HourReader:
    """Times `scale`, the number has the hour and the minute side by side, as in 1330."""

    def read(text: str) -> int | None:
        number = _number(text)
        if number is None or number * scale > 2400:
            return None
        hour, minute = divmod(int(number * scale + 1e-6), 100)
        return 60 * hour + minute if minute < 60 else None

    return read


def _share_of_day(text: str) -> int | None:
    """As a spreadsheet shows a time that has lost its format."""
    number = unsigned_number(text)
    return round(DAY * number) if number is not None and number <= 1 else None


# Then 1330, 13.30 and 133000.
HOUR_READERS: tuple[HourReader, ...] = (hours, *map(_digits, (1, 100, 0.01)), _share_of_day)
