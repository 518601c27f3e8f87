"""The record that a model was fitted to, and other records laid on the same clock."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from omegawatch.arrays import Ints
from omegawatch.climate.frames import Member
from omegawatch.climate.placement import dates_of
from omegawatch.climate.steps import MODEL_YEARS, Step
from omegawatch.climate.timeline import timeline_from
from omegawatch.discovery.inputs.checks import check_faults
from omegawatch.discovery.inputs.observations import Observations, PlacedMember, placed
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.discovery.result import METHOD_VERSION, Result
from omegawatch.errors import InputError
from omegawatch.frozen import Frozen


class Origin(Frozen):
    # None for rows without dates.
    step: str | None = None
    calendar: str = "standard"
    timezone: str | None = None
    first_time: str | None = None
    last_time: str | None = None
    length: int = 0
    members: int = 1
    # The period that every series was given, or 1; and each one's ω̂, if that was searched for.
    cycle: int = 1
    omega: dict[str, int] = Field(default={})
    method_version: int = METHOD_VERSION

    @classmethod
    def of(cls, observed: Observations, cycle: int, found: Result | None) -> Self:
        axis, (first, last) = observed.axis, observed.span or (None, None)
        return cls(
            step=axis.step.name if axis.step else None,
            calendar=axis.calendar,
            timezone=observed.timezone,
            first_time=first,
            last_time=last,
            length=observed.length,
            members=axis.members,
            cycle=cycle,
            omega=found.omega if found else {},
        )

    def read(self, member: Member, series: Sequence[str], ahead: int) -> PlacedMember:
        """The model's series of a record. Its axis and index run on for `ahead` steps."""
        record = read_record(member, series, self.step, self.timezone)
        if record.axis.calendar != self.calendar:
            raise InputError(
                f"the data have the {record.axis.calendar} calendar, and the model {self.calendar}"
            )
        values = record.values
        if self.step is None:
            return PlacedMember(values, TimeAxis.counted(len(values) + ahead))
        line = timeline_from(record.index[0], len(values) + ahead, Step.named(self.step))
        return PlacedMember(values, TimeAxis.along(line), line.index)

    def from_2001(self, before: int, length: int) -> tuple[Any, TimeAxis]:
        """The index of so many steps, and an axis that starts some steps before it."""
        if self.step is None:
            return pd.RangeIndex(length), TimeAxis.counted(before + length, -before)
        step = Step.named(self.step)
        if step.months:
            first = pd.Period("2001-01", step.frequency) - before
        else:
            import xarray as xr

            is_model = self.calendar in MODEL_YEARS
            (first,) = xr.date_range(
                "2001-01-01", periods=1, calendar=self.calendar, use_cftime=is_model
            )
            first -= pd.Timedelta(minutes=before * step.minutes).to_pytimedelta()
        line = timeline_from(first, before + length, step)
        return line.index[before:], TimeAxis.along(line)


def read_record(
    member: Member, series: Sequence[str], step: str | None, timezone: str | None
) -> PlacedMember:
    """Those series, however few their rows."""
    names = member.names()
    if member.row_index is None and len(names) == len(series):
        names = tuple(series)
    if lacking := [name for name in series if name not in names]:
        raise InputError(f"the data lack {', '.join(lacking)}, which the model needs")
    if not len(member.table):
        raise InputError("the data have no rows to forecast from")
    if step and (member.row_index is None or dates_of(member.row_index) is None):
        raise InputError("the model follows the calendar, so give the data an index of dates")
    record = placed(member, step, timezone, _refuse_nothing)
    values = record.values[:, [names.index(name) for name in series]]
    check_faults(values, series, record.name_row)
    return replace(record, values=values)


def row_of(first: Any, record: PlacedMember) -> int:
    """The row that a number gives, or the first whose time begins with that text."""
    rows, named = range(len(record.values)), record.name_row
    if isinstance(first, Integral) and not isinstance(first, bool):
        if int(first) in rows:
            return int(first)
    elif text := str(first)[: len(named(0))]:
        row = bisect_left(rows, text, key=named)
        if row in rows and named(row).startswith(text):
            return row
    raise InputError(f"first: {first} is not among the data, {named(0)} to {named(rows[-1])}")


def times_of(record: PlacedMember, rows: Ints) -> NDArray[Any]:
    """As text, or as they are for rows without dates."""
    if record.axis.step is None:
        return rows
    distinct, places = np.unique(rows, return_inverse=True)
    return np.array([record.name_row(row) for row in distinct.tolist()])[places]


def _refuse_nothing(length: int, count: int, unit: str) -> None:
    """A forecast can start from a single row."""
