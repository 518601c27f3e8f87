"""Time steps, their natural cycles, and what people call their phases."""

import datetime
import re
from dataclasses import dataclass
from typing import Self

from omegawatch.climate.months import MONTH_NAMES, phase_label
from omegawatch.errors import InputError

DAY_MINUTES = 1440
SEASON_NAMES = ("DJF", "MAM", "JJA", "SON")
WEEKDAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# Days in a year of each model calendar. The others follow the real one, and have weekdays.
MODEL_YEARS = {"noleap": 365, "all_leap": 366, "360_day": 360}
WEEKS_A_YEAR = 52

_MINUTES = {"hour": 60, "day": DAY_MINUTES, "week": 7 * DAY_MINUTES}
_MONTHS = {"month": 1, "quarter": 3, "season": 3, "year": 12}
_SHORTEST_MINUTES = 10  # a week of these is the longest period that is searched


@dataclass(frozen=True)
class Step:
    """A length of time: so many minutes, or else so many calendar months."""

    name: str
    minutes: int = 0
    months: int = 0

    @classmethod
    def named(cls, name: str) -> Self:
        if name in _MONTHS:
            return cls(name, months=_MONTHS[name])
        minutes = _MINUTES.get(name, 0)
        if match := re.fullmatch(r"([1-9][0-9]{0,3})(min|h)", name):
            minutes = int(match[1]) * (60 if match[2] == "h" else 1)
            if DAY_MINUTES % minutes or minutes < _SHORTEST_MINUTES:
                raise InputError(
                    f"the step {name} must divide the day and be at least {_SHORTEST_MINUTES}min"
                )
        if not minutes:
            raise InputError(
                f"{name!r} is not a step; choose from {', '.join([*_MINUTES, *_MONTHS])}, "
                "or a part of the day such as 30min or 6h"
            )
        return cls(next((word for word in _MINUTES if _MINUTES[word] == minutes), name), minutes)

    @property
    def unit(self) -> str:
        """What a number of these steps is called: "hours", or "steps of 6h"."""
        return f"{self.name}s" if self.name.isalpha() else f"steps of {self.name}"

    @property
    def frequency(self) -> str:
        """pandas' name for periods of this many months."""
        return "Q-NOV" if self.months_early else {1: "M", 3: "Q", 12: "Y"}[self.months]

    @property
    def months_early(self) -> int:
        """A year of seasons begins with the December before it."""
        return int(self.name == "season")

    @property
    def per_day(self) -> int:
        """How many make a day; 0 if the step is longer."""
        return DAY_MINUTES // self.minutes if self.minutes else 0

    def per_year(self, calendar: str = "standard") -> int:
        """How many phases the year has. A leap day and a 53rd week have none of their own."""
        if self.months:
            return 12 // self.months
        return self.per_day * MODEL_YEARS.get(calendar, 365) or WEEKS_A_YEAR

    def cycles(self, calendar: str = "standard") -> tuple[int, ...]:
        """The periods that the clock and the calendar suggest, shortest first."""
        if self.per_day > 1:
            return (self.per_day, 7 * self.per_day)
        return tuple(cycle for cycle in (7 * self.per_day, self.per_year(calendar)) if cycle > 1)


MONTH = Step.named("month")


def phase_name(phase: int, omega: int, step: str | None, calendar: str = "standard") -> str:
    """Name a phase by the clock or the calendar where the period fits them, else by its number.

    `step` is None for rows without dates.
    """
    if step in (None, "month"):
        return phase_label(phase, omega, calendar=step is not None)
    if omega == 1:
        return "always"
    return _name_on_clock(phase, omega, Step.named(str(step)), calendar) or f"phase {phase}"


def _name_on_clock(phase: int, omega: int, step: Step, calendar: str) -> str | None:
    if step.per_day > 1 and step.per_day % omega == 0:
        times = [_time_of_day(at * step.minutes) for at in range(phase, step.per_day, omega)]
        return " ".join(times if len(times) <= 4 else [*times[:2], "…", times[-1]])
    if omega == 7 * step.per_day and calendar not in MODEL_YEARS:
        day, minutes = divmod(phase * step.minutes, DAY_MINUTES)
        return WEEKDAY_NAMES[day] + (f" {_time_of_day(minutes)}" if step.per_day > 1 else "")
    if step.months == 3 and 4 % omega == 0:
        names = SEASON_NAMES if step.months_early else ("Q1", "Q2", "Q3", "Q4")
        return " ".join(names[phase::omega])
    if omega == step.per_year(calendar) and step.name == "week":
        return f"week {phase + 1}"
    if omega == step.per_year(calendar) and step.name == "day":
        return _day_of_year(phase, omega)
    return None


def _time_of_day(minutes: int) -> str:
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def _day_of_year(day: int, days: int) -> str:
    if days == 360:
        return f"{day % 30 + 1} {MONTH_NAMES[day // 30]}"
    date = datetime.date(2000 if days == 366 else 2001, 1, 1) + datetime.timedelta(day)
    return f"{date.day} {MONTH_NAMES[date.month - 1]}"
