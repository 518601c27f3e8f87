"""A result's time as people speak of it: its span, its periods and its phases."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from omegawatch.climate.months import MONTH_NAMES, format_month, parse_month
from omegawatch.climate.steps import MODEL_YEARS, WEEKDAY_NAMES, Step, phase_name
from omegawatch.discovery.result import Result

# The phases of a longer period are only counted, unless a short label names them.
_LONGEST_SPELT_OUT, _LONGEST_LABEL = 12, 24


@dataclass(frozen=True)
class Timing:
    result: Result

    @property
    def step(self) -> Step | None:
        """None for rows without dates."""
        name = self.result.step or ("month" if self.result.first_month else None)
        return Step.named(name) if name else None

    @property
    def units(self) -> str:
        return self.step.unit if self.step else "steps"

    @property
    def unit(self) -> str:
        return self.step.name if self.step and self.step.name.isalpha() else "step"

    @property
    def first(self) -> str | None:
        return self.result.first_time or self.result.first_month

    @property
    def last(self) -> str | None:
        return self.result.last_time or self.result.last_month

    @property
    def span(self) -> str:
        length = f"{self.result.length} {self.units}"
        if self.result.members > 1:
            length += f", {self.result.members} members"
        if self.result.timezone:
            length += f", {self.result.timezone} time"
        return f"{self.first} to {self.last} ({length})" if self.first else length

    def cycle(self, omega: int) -> str | None:
        """The day, the week or the year, if that is what `omega` steps make."""
        if self.step is None or omega == 1:
            return None
        year = self.step.per_year(self.result.calendar)
        return {self.step.per_day: "day", 7 * self.step.per_day: "week", year: "year"}.get(omega)

    def period(self, omega: int) -> str:
        """What follows "every". Nobody needs telling that 12 months are a year."""
        length, cycle = f"{omega} {self.units}", self.cycle(omega)
        return f"{cycle} ({length})" if cycle and self.unit != "month" else length

    def phase(self, phase: int, omega: int) -> str:
        return phase_name(phase, omega, self.step.name if self.step else None, self.result.calendar)

    def phases(self, phases: Collection[int], omega: int) -> str:
        """Several phases, with neighbours joined, as in "Dec–Feb" or "Mon–Fri 07:00–09:00"."""
        if len(phases) == omega:
            return self.phase(0, 1)
        frame = self.frame(omega)
        places = {place for place in range(frame) if place % omega in phases}
        text = self._places(places, frame)
        if omega > _LONGEST_SPELT_OUT:
            others = "not " + self._places(set(range(frame)) - places, frame)
            if 2 * len(places) > frame and len(_runs(places)) > 1 and len(others) < len(text) + 4:
                text = others
            if len(text) > _LONGEST_LABEL:
                return f"{len(phases)} of {omega} {self.units}"
        return text

    def frame(self, omega: int) -> int:
        """The cycle to show a period in: the year for its months, the day for its hours."""
        if self.step is None:
            return omega
        whole = self.step.per_year() if self.step.months else self.step.per_day
        return whole if whole > 1 and whole % omega == 0 else omega

    def ticks(self, frame: int) -> dict[int, str]:
        """A few short labels for an axis that runs through the phases of `frame`."""
        cycle, named = self.cycle(frame), self.phase(0, frame) != "phase 0"
        if cycle == "week" and named:
            return {day * frame // 7: name for day, name in enumerate(WEEKDAY_NAMES)}
        if cycle == "day":
            return {at: self.phase(at, frame) for at in range(0, frame, math.ceil(frame / 4))}
        if cycle == "year" and frame >= 12:
            return {round(month * frame / 12): name[0] for month, name in enumerate(MONTH_NAMES)}
        places = range(0, frame, math.ceil(frame / (12 if frame < 100 else 6)))
        return {at: self.phase(at, frame) if named else str(at) for at in places}

    def row(self, row: int) -> str:
        """When a row of the analysed record lies, to the day at best."""
        step, first = self.step, self.first
        if step and first and self.result.members == 1:
            with suppress(ValueError):
                if step.months:
                    return f"in {format_month(parse_month(first[:7]) + row * step.months)}"
                if self.result.calendar not in MODEL_YEARS:
                    time = datetime.fromisoformat(first) + timedelta(minutes=row * step.minutes)
                    return f"on {time:%Y-%m-%d}"
        return f"at row {row}"

    def _places(self, places: set[int], frame: int) -> str:
        if self.phase(0, frame) == "phase 0":
            numbers = [_span(str(first), str(last)) for first, last in _runs(places)]
            return f"phase{'s' if len(places) > 1 else ''} {', '.join(numbers)}"
        if self.cycle(frame) == "week" and frame > len(WEEKDAY_NAMES):
            return self._times_of_week(places, frame // len(WEEKDAY_NAMES))
        return self._stretches(places, frame)

    def _stretches(self, places: set[int], frame: int) -> str:
        runs = _runs(places)
        if len(runs) > 1 and runs[0][0] == 0 and runs[-1][1] == frame - 1:
            runs = [*runs[1:-1], (runs[-1][0], runs[0][1])]
        words = [_span(self.phase(first, frame), self.phase(last, frame)) for first, last in runs]
        return (" " if words[0][0].isalpha() and " " not in words[0] else ", ").join(words)

    def _times_of_week(self, places: set[int], per_day: int) -> str:
        days = [{at % per_day for at in places if at // per_day == day} for day in range(7)]
        words = []
        for times, same in groupby(range(7), days.__getitem__):
            names = [WEEKDAY_NAMES[day] for day in same]
            if times:
                hours = f" {self._stretches(times, per_day)}" if len(times) < per_day else ""
                words.append(_span(names[0], names[-1]) + hours)
        return ", ".join(words)


def _runs(places: set[int]) -> list[tuple[int, int]]:
    firsts = sorted(place for place in places if place - 1 not in places)
    lasts = sorted(place for place in places if place + 1 not in places)
    return list(zip(firsts, lasts, strict=True))


def _span(first: str, last: str) -> str:
    return first if first == last else f"{first}–{last}"
