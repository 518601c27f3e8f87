"""From the time zones that a table names to offsets from UTC, and back to one zone."""

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from omegawatch.errors import InputError

Times = NDArray[np.datetime64]
Minutes = NDArray[np.int64]

# Of the many zones that share a clock or an abbreviation, these are meant first.
_WELL_KNOWN = re.findall(
    r"\S+",
    "Europe/London Europe/Berlin Europe/Athens America/New_York America/Chicago America/Denver "
    "America/Los_Angeles Australia/Sydney Australia/Adelaide Pacific/Auckland Europe/Lisbon "
    "Europe/Moscow America/Anchorage America/Halifax America/St_Johns Pacific/Honolulu "
    "Australia/Perth Asia/Tokyo Asia/Seoul Asia/Hong_Kong Africa/Johannesburg",
)
# These say only that the clock is the local one. LST is its standard time.
LOCAL_CLOCKS = ("LOCAL", "LT", "LDT", "LST/LDT", "LST")
_GERMAN = {"MEZ": "CET", "MESZ": "CEST"}
_OFFSET = re.compile(r"(?:Z|UTC?|GMT)? ?(?:([+-]?)(\d\d?)(?::?(\d\d)|(\.\d+))?)?")


def offsets_of(
    zones: Sequence[str], times: Times, timezone: str | None
) -> tuple[Minutes | None, list[str]]:
    """How far each row's clock is ahead of UTC, and notes. None keeps the written clock."""
    offsets, notes, named = np.zeros(len(times), np.int64), [], np.array(zones)
    for zone in dict.fromkeys(zones):
        rows = named == zone
        if (own := _offsets(zone, times[rows], timezone)) is None:
            if timezone is None:
                return None, []
            if (own := _best_known(zone, times[rows])) is None:
                raise InputError(
                    f"its times are in {zone!r}, which is no clock of {timezone}; give the "
                    "--timezone that they were written in, or none to keep the written clock"
                )
            notes.append(
                f"{zone} was read as {datetime.timezone(datetime.timedelta(0, 60 * own))}."
            )
        offsets[rows] = own
    return offsets, notes


def zone_showing(times: Times, offsets: Minutes) -> datetime.tzinfo:
    """A zone that has these offsets at these times of UTC; UTC if there is none."""
    order = np.argsort(times)
    times, offsets = times[order], offsets[order]
    turns = np.flatnonzero(np.diff(offsets))
    if not turns.size:
        return datetime.timezone(datetime.timedelta(minutes=int(offsets[0])))
    telling = [
        (
            times[row].item().replace(tzinfo=datetime.UTC),
            datetime.timedelta(0, 60 * int(offsets[row])),
        )
        for row in (0, *turns, *(turns + 1), -1)
    ]
    for name in [*_WELL_KNOWN, *sorted(zoneinfo.available_timezones())]:
        zone = zoneinfo.ZoneInfo(name)
        with suppress(OverflowError):  # at either end of the calendar
            if all(time.astimezone(zone).utcoffset() == offset for time, offset in telling):
                return zone
    return datetime.UTC


def _offsets(zone: str, times: Times, timezone: str | None) -> Minutes | int | None:
    """Where the zone, or `timezone`, leaves no doubt."""
    if match := _OFFSET.fullmatch(zone.upper()):
        sign, hours, minutes, fraction = match.groups("")
        ahead = round(int(f"{sign}1") * (60 * float(f"0{hours}{fraction}") + int(minutes or 0)))
        return ahead if abs(ahead) < 24 * 60 else None
    if "/" in zone and zone in zoneinfo.available_timezones():
        return _local(times, zone)
    if timezone is None:
        return _best_known(zone, times)
    if zone.upper() == "LST":
        return min(_clocks(times, timezone).values())
    # ET is EST or EDT, as the season has it.
    if zone.upper() in LOCAL_CLOCKS or f"{zone[:-1]}DT" in _clocks(times, timezone):
        return _local(times, timezone)
    return _abbreviated(zone, times, timezone)


def _best_known(zone: str, times: Times) -> int | None:
    meant = (_abbreviated(zone, times, one) for one in _WELL_KNOWN)
    return next((one for one in meant if one is not None), None)


def _abbreviated(zone: str, times: Times, timezone: str) -> int | None:
    return _clocks(times, timezone).get(_GERMAN.get(zone.upper(), zone.upper()))


def _clocks(times: Times, timezone: str) -> dict[str, int]:
    """The zone's winter and summer time in the record's last year, by abbreviation."""
    year = times.max().item().year
    moments = (pd.Timestamp(year=year, month=month, day=15, tz=timezone) for month in (1, 7))
    return {
        str(one.tzname()): int(pd.Timedelta(one.utcoffset() or 0).total_seconds() // 60)
        for one in moments
    }


def _local(times: Times, timezone: str) -> Minutes:
    index = pd.DatetimeIndex(times)
    # Of an hour that comes twice, the first is summer time.
    placed = index.tz_localize(timezone, ambiguous=~index.duplicated(), nonexistent="shift_forward")
    ahead = placed.tz_localize(None) - placed.tz_convert(None)
    return np.asarray(ahead.total_seconds() // 60, np.int64)
