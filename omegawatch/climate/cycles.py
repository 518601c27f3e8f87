"""The mean cycles of a record whose step is not the month.

A mean for each day of the year would be mostly noise, so the year is a few smooth waves. Each
time of day has a fit of its own, which lets the daily cycle change with the season.
"""

from dataclasses import dataclass

import numpy as np

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.steps import MODEL_YEARS
from omegawatch.climate.timeline import Timeline
from omegawatch.climate.waves import waves

_ANNUAL_WAVES = 4  # the shortest lasts a season, which follows a monsoon's onset
_LEAST_WEEKS = 4  # with fewer, a weekday's mean is mostly its own noise
_LEAST_VARIANCE = 0.05  # of the mean variance: waves that are fitted to squares can dip below 0


@dataclass(frozen=True, eq=False)
class Cycles:
    timeline: Timeline
    waves: int
    by_weekday: bool

    @classmethod
    def fitting(cls, timeline: Timeline, rows: int) -> "Cycles":
        """As many cycles as `rows` steps of the timeline can show."""
        step = timeline.step
        years = rows / step.per_year(timeline.calendar)
        waves = 0 if step.months else int(_ANNUAL_WAVES * min(years, 1) + 0.05)
        has_weeks = step.per_day and timeline.calendar not in MODEL_YEARS
        return cls(timeline, waves, bool(has_weeks) and rows >= 7 * _LEAST_WEEKS * step.per_day)

    def describe(self) -> str:
        """What is subtracted, as the subject of a sentence."""
        step = self.timeline.step
        if step.per_day > 1:
            means = "The mean of each time of " + ("the week" if self.by_weekday else "day")
        elif self.by_weekday or step.months == 3:
            means = f"Each {'weekday' if self.by_weekday else step.name}'s mean"
        else:
            means = "The mean"
        waves = f"{self.waves} wave{'s' * (self.waves > 1)}"
        return means + (f", with an annual cycle of {waves}," if self.waves else "")

    def departures(
        self, values: Floats, in_record: Bools, in_base: Bools, options: AnomalyOptions
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """What the cycles and the trend leave of (row, series) values, and the trend per step.

        Between these two stand the mean and the spread on the whole timeline, which may be longer.
        """
        terms, slots = self._terms(), max(self.timeline.step.per_day, 1)
        departures, trends = np.full(values.shape, np.nan), np.zeros(values.shape[1])
        means, spreads = np.full((2, len(terms), values.shape[1]), np.nan)
        for series, own in enumerate(values.T):
            slopes = []
            for slot in range(slots):
                every = np.flatnonzero(self.timeline.time % slots == slot)
                rows = every[every < len(own)]
                rows = rows[~np.isnan(own[rows])]
                if in_base[rows].any():
                    of_record, base = rows[in_record[rows]], rows[in_base[rows]]
                    mean, spread, slope = _normals(own, terms, of_record, base, every, options)
                    means[every, series], spreads[every, series] = mean, spread
                    slopes.append(slope)
            departures[:, series] = (own - means[: len(own), series]) / spreads[: len(own), series]
            trends[series] = np.mean(slopes or [0])
        return departures, means, spreads, trends

    def _terms(self) -> Floats:
        """(row, term): a constant for each weekday or quarter, then the waves."""
        line = self.timeline
        year = line.step.per_year(line.calendar)
        if self.by_weekday:
            constants = np.eye(7)[line.time // line.step.per_day % 7]
        else:
            constants = (
                np.eye(year)[line.year_phase] if line.step.months else np.ones((len(line.time), 1))
            )
        return np.hstack([constants, waves(year, self.waves)[line.year_phase]])


def _normals(
    values: Floats, terms: Floats, record: Ints, base: Ints, wanted: Ints, options: AnomalyOptions
) -> tuple[Floats, Floats, float]:
    """The mean and the spread at the rows `wanted`, and the trend per step."""
    # Measured from a value of its own, a constant series stays exactly constant.
    slope, origin = 0.0, values[base[0]]
    if options.detrend and len(record):
        both = np.column_stack([values[record] - origin, record])
        left, offset = (both - terms[record] @ _fit(both, terms[record])).T
        # Where the cycles fit every value, nothing is left to show a trend.
        slope = float(left @ offset / (offset @ offset)) if offset.std() > 1e-6 else 0.0
    level = values[base] - origin - slope * base
    cycles, spread = _fit(level, terms[base]), np.ones(len(wanted))
    if options.standardize:
        squares = (level - terms[base] @ cycles) ** 2
        variance = terms[wanted] @ _fit(squares, terms[base])
        variance = np.maximum(variance, _LEAST_VARIANCE * squares.mean())
        # Rounding error, as of sunshine at night, is no spread to scale up.
        varies = variance > (1e-11 * np.abs(values[base] - origin).max()) ** 2
        spread = np.sqrt(np.where(varies, variance, 1))
    return origin + slope * wanted + terms[wanted] @ cycles, spread, slope


def _fit(values: Floats, terms: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(terms, values, rcond=1e-9)[0])
