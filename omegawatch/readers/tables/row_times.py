"""The times of some rows as they were meant, worked out once for all the series in those rows."""

from calendar import isleap
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from omegawatch.climate.monthly import Steps
from omegawatch.readers.tables.blocks import Block
from omegawatch.readers.tables.clocks import close_their_steps, settled
from omegawatch.readers.tables.dates import Stamp
from omegawatch.readers.tables.rows import Row
from omegawatch.readers.tables.stated_zones import zones_of

# The days on which monthly values are stamped.
_MONTH_STAMPS = frozenset({1, 14, 15, 16, 28, 29, 30, 31})


class RowTimes:
    def __init__(self, block: Block, rows: Sequence[Row], stamps: list[Stamp]) -> None:
        self._block, self._rows = block, rows
        self._stamps, self.notes = settled(stamps)
        self.name_days = block.time.names_day(block.rows[0])
        self.close_their_steps = close_their_steps(self._stamps)
        self.have_own_zone = bool(block.time.zone(rows[0]))

    @cached_property
    def are_monthly(self) -> bool:
        """False if a month mostly has several."""
        times_in_month = Counter(stamp.number for stamp in set(self._stamps))
        return 2 * sum(count > 1 for count in times_in_month.values()) < len(times_in_month)

    @cached_property
    def could_stamp_months(self) -> bool:
        return all(stamp.day in _MONTH_STAMPS for stamp in self._stamps)

    @cached_property
    def calendar(self) -> str:
        leap_days = {stamp[:3] for stamp in self._stamps if stamp.month == 2 and stamp.day > 28}
        if any(day == 30 for *_, day in leap_days):
            return "360_day"
        return "standard" if all(isleap(year) for year, *_ in leap_days) else "all_leap"

    @cached_property
    def steps(self) -> Steps:
        years, months, days, minutes = np.array(self._stamps, dtype=np.int64).T
        steps = Steps.of((12 * (years - 1970) + months - 1).astype("datetime64[M]"))
        if self.calendar == "360_day":
            steps = replace(steps, month_days=np.full(len(days), 30.0))
        return replace(steps, days=days - 1 + minutes / 1440)

    @cached_property
    def zones(self) -> list[str] | None:
        return zones_of(self._block, self._rows) if self.calendar == "standard" else None
