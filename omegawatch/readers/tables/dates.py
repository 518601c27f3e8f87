"""The ways to spell a date in one cell."""

import calendar
import datetime
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from omegawatch.climate.months import month_number
from omegawatch.readers.tables.options import DateOrder
from omegawatch.readers.tables.words import ZONE, month_of_name, month_of_season


class Stamp(NamedTuple):
    """A date as written: no time zone is applied, and any calendar will do."""

    year: int
    month: int
    day: int = 1
    minute: int = 0  # of the day

    @property
    def number(self) -> int:
        return month_number(self.year, self.month)


DateReader = Callable[[str], Stamp | None]

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
CLOCK = r"(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?(?: ?([AaPp])[Mm])?"
DAY = 24 * 60
# An offset may be followed by its name, as in -0400 EDT or -04:00[America/New_York].
_ZONED = rf" ?[(\[]?({ZONE})[)\]]?(?: ?[(\[]?{ZONE}[)\]]?)?"
_DATE_AND_CLOCK = re.compile(rf"(.+?)(?:T|,? +|_){CLOCK}(?:{_ZONED})?")
_ZONE_AFTER_CLOCK = re.compile(rf"\d(?: ?[AaPp][Mm])?{_ZONED}$")
# As in mail headers and from `date`, which writes the year last.
_WEEKDAY_FIRST = re.compile(r"(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? +(.+?)( \d\d:.*?)( \d{4})?")
_ISO = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d))?")
_SPELLING = re.compile(r"[^\W_][\w ./,'’-]{2,30}")
# "1950 1 20" is likelier three cells than a date, unlike "January 1 1950" and "1950 01".
_NUMBERS_APART = re.compile(r"^\d+\W+\d+ +\d|^\d+ +\d+\W+\d")
_FIELD = re.compile(r"\d+|[^\W\d_]+")
_FILLERS = frozenset({"m", "st", "nd", "rd", "th", "de", "of", "年", "月", "日", "년", "월", "일"})
_DIGITS_OF_CLOCK = rf"(?:(\d\d)(?::?(\d\d)(?::?\d\d)?)?)?(?:{_ZONED})?"
_ISO_DAY_AND_DIGITS = re.compile(rf"(\d{{4}})-(\d\d)-(\d\d)[T _]{_DIGITS_OF_CLOCK}")
_COMPACT = re.compile(rf"(\d{{4}})(\d\d)(?:(\d\d)[T:_ -]?{_DIGITS_OF_CLOCK})?(?:\.0*)?")
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d\d?)?")
_SERIAL_DAY_ZERO = datetime.datetime(1899, 12, 30)
_MOST_UNIX_SECONDS = 4.2e9  # the years 1837 to 2103
# Month starts written with two decimals, or counted in days, lie this near to a twelfth.
_MONTH_START_TOLERANCE = 0.1


def checked_stamp(year: int, month: int, day: int = 1, minute: int = 0) -> Stamp | None:
    if not (0 < year <= 9999 and 1 <= month <= 12 and 0 <= minute <= DAY):
        return None
    longest = 30 if month in (2, 4, 6, 9, 11) else 31  # model calendars have a 30 February
    return Stamp(year, month, day, minute) if 1 <= day <= longest else None


def unsigned_number(text: str) -> float | None:
    return float(text.replace(",", ".")) if len(text) < 40 and _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=4096)
def whole_number(text: str) -> int | None:
    number = unsigned_number(text.rstrip("*年년"))
    return int(number) if number is not None and number.is_integer() else None


def minute_of_clock(text: str) -> int | None:
    match = re.fullmatch(rf"{CLOCK}(?:{_ZONED})?", text)
    return _minute(*match.groups()[:3]) if match else None


def _minute(hours: str, minutes: str, half: str | None) -> int:
    hour = int(hours) if half is None else int(hours) % 12 + 12 * (half in "Pp")
    return 60 * hour + int(minutes)


def spelled_date(text: str, order: DateOrder | None = None) -> Stamp | None:
    """Read a date that cannot be taken for a number. Without `order`, any order will do."""
    minute = 0
    if ":" in text and len(text) < 70:
        if match := _WEEKDAY_FIRST.fullmatch(text):
            text = match[1] + (match[3] or "") + match[2]
        if match := _DATE_AND_CLOCK.fullmatch(text):
            text, minute = match[1], _minute(*match.groups()[1:4])
    if match := _ISO.fullmatch(text):
        return checked_stamp(int(match[1]), int(match[2]), int(match[3] or 1), minute)
    if match := _ISO_DAY_AND_DIGITS.fullmatch(text):
        return _of_digits(match)
    if not (fields := _fields(text)):
        return None
    for candidate in (order,) if order else ORDERS:
        parts = _year_month_day(fields, candidate)
        if parts and (stamp := checked_stamp(_full_year(parts[0]), *parts[1:], minute)):
            return stamp
    return None


def zone_after(text: str) -> str:
    """The zone that follows a time, as it is written."""
    if match := _WEEKDAY_FIRST.fullmatch(text):
        text = match[2]
    if match := _COMPACT.fullmatch(text) or _ISO_DAY_AND_DIGITS.fullmatch(text):
        return match[6] or ""
    match = _ZONE_AFTER_CLOCK.search(text, max(text.find(":"), 0))
    return match[1] if match and (":" in text or "-" not in text) else ""


def spells_day(text: str) -> bool:
    if compact := _COMPACT.fullmatch(text) or _ISO_DAY_AND_DIGITS.fullmatch(text):
        return bool(compact[3]) and text != 2 * text[:6]
    return ":" in text or len(_fields(text)) == 3


def _fields(text: str) -> list[str]:
    if not _SPELLING.fullmatch(text) or _NUMBER.fullmatch(text) or _NUMBERS_APART.search(text):
        return []
    return [field for field in _FIELD.findall(text) if field.lower() not in _FILLERS]


def _year_month_day(fields: list[str], order: DateOrder) -> tuple[str, int, int] | None:
    numbers = [field for field in fields if field.isdecimal()]
    names = [field for field in fields if not field.isdecimal()]
    if len(fields) not in (2, 3) or len(names) > 1:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif len(fields) == 2:
        order = "dmy"  # a month and a year can be read in one way only
    year = numbers.pop(0 if order == "ymd" else -1)
    may_be_short = bool(names) or len(fields) == 3
    if len(year) not in ((2, 4) if may_be_short else (4,)) or any(len(one) > 2 for one in numbers):
        return None
    if names:
        month = month_of_name(names[0]) or (None if numbers else month_of_season(names[0]))
    else:
        month = int(numbers.pop(-1 if order == "dmy" else 0))
    return (year, month, int(numbers[0]) if numbers else 1) if month else None


def _full_year(year: str) -> int:
    if len(year) == 4:
        return int(year)
    this_year = datetime.date.today().year
    return this_year - (this_year - int(year)) % 100


def compact_date(text: str) -> Stamp | None:
    """YYYYMM, then perhaps DD, hh and mm; or the same month twice, as BoM writes a period."""
    if not (match := _COMPACT.fullmatch(text)):
        return None
    if (stamp := _of_digits(match)) or text != 2 * text[:6]:
        return stamp
    return checked_stamp(int(match[1]), int(match[2]))


def _of_digits(match: re.Match[str]) -> Stamp | None:
    year, month, day, hour, minute = match.groups()[:5]
    clock = 60 * int(hour or 0) + int(minute or 0) if int(minute or 0) < 60 else -1
    return checked_stamp(int(year), int(month), int(day or 1), clock)


def year_point_month(text: str, *, padded: bool) -> Stamp | None:
    """1950.01 or 01.1950. Among `padded` months, 1950.1 is October without its last zero."""
    if match := re.fullmatch(r"(\d{4})[.,](\d\d?)", text):
        return checked_stamp(int(match[1]), int(match[2].ljust(2, "0") if padded else match[2]))
    if match := re.fullmatch(r"(\d\d?)\.(\d{4})", text):
        return checked_stamp(int(match[2]), int(match[1]))
    return None


def decimal_year(text: str, *, month_starts: bool) -> Stamp | None:
    """Month starts are rounded, since 1950.083 falls just short of February."""
    years = unsigned_number(text)
    if years is None or not 1000 <= years < 9999:
        return None
    if not month_starts:
        year = int(years)
        return day_of_year(year, 1 + int(years % 1 * (365 + calendar.isleap(year)) + 0.05))
    if abs(12 * years - round(12 * years)) > _MONTH_START_TOLERANCE:
        return None
    year, month = divmod(round(12 * years), 12)
    return Stamp(year, month + 1)


def day_of_year(year: int, day: float) -> Stamp | None:
    """Day 1.5 is noon on 1 January."""
    if not (0 < year < 9999 and 1 <= day < 366 + calendar.isleap(year)):
        return None
    since = datetime.timedelta(minutes=round(DAY * (day - 1)))
    return stamp_at(datetime.datetime(year, 1, 1) + since)


def serial_date(text: str) -> Stamp | None:
    """A spreadsheet's count of days, which it shows when a cell loses its date format."""
    days = unsigned_number(text)
    if days is None or not 1 <= days < 110_000:
        return None
    days += days < 60  # spreadsheets count a 29 February 1900
    return stamp_at(_SERIAL_DAY_ZERO + datetime.timedelta(minutes=round(days * DAY)))


def unix_time(text: str, *, per_second: int) -> Stamp | None:
    """Seconds or their parts since 1970, in UTC."""
    count = unsigned_number(text.removeprefix("-"))
    if count is None or count > _MOST_UNIX_SECONDS * per_second:
        return None
    # Above a table, a coordinate may stand in the column of its times.
    if count < DAY * 60 * per_second and count % (60 * per_second):
        return None
    seconds = round(count / per_second) * (-1 if text.startswith("-") else 1)
    return stamp_at(datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds))


def stamp_at(moment: datetime.datetime) -> Stamp:
    return Stamp(moment.year, moment.month, moment.day, 60 * moment.hour + moment.minute)


def runs_month_by_month(months: set[int]) -> bool:
    """Whether at least half of the months are followed by the next one."""
    return len(months) > 1 and 2 * sum(month + 1 in months for month in months) >= len(months)
