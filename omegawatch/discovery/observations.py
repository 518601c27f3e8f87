"""Whatever the user passes as data, turned into one checked table of numbers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from omegawatch.climate.frames import read_members
from omegawatch.climate.months import format_month
from omegawatch.climate.placement import place_rows
from omegawatch.discovery.arrays import Floats
from omegawatch.discovery.checks import check_shape, check_values
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.discovery.time_axis import TimeAxis
from omegawatch.errors import InputError


@dataclass(frozen=True)
class Observations:
    """Row t has the time number ``start + t``, and so the phase ``(start + t) % omega``."""

    values: Floats  # (time, series), NaN in a gap
    names: tuple[str, ...]
    start: int
    calendar: bool  # time numbers are month numbers
    notes: tuple[str, ...] = ()

    @functools.cached_property
    def axis(self) -> TimeAxis:
        return (TimeAxis.monthly if self.calendar else TimeAxis.counted)(
            len(self.values), self.start
        )

    def name_row(self, row: int) -> str:
        return format_month(self.start + row) if self.calendar else f"row {row}"


def as_observations(data: Any, settings: DiscoverySettings) -> Observations:
    """Read an array, a pandas object or an xarray object, refusing what cannot be analysed."""
    member, *others = read_members(data)
    if others:
        raise InputError("the data hold several members; give one record")
    length, count = member.table.shape
    index = member.row_index
    placed = None if index is None else place_rows(index)
    unit = "months" if placed and placed.calendar else "rows"
    check_shape(placed.length if placed else length, count, settings, unit=unit)
    if placed is None:
        read = Observations(member.numbers(), member.names(), start=0, calendar=False)
    else:
        values = np.full((placed.length, count), np.nan)
        values[placed.rows] = member.numbers()
        read = Observations(values, member.names(), placed.start, placed.calendar, placed.notes)
    check_values(read.values, read.names, read.name_row, settings)
    return read
