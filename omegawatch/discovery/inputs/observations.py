"""The user's data as one checked table of numbers on a time axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from omegawatch.arrays import Bools, Floats
from omegawatch.climate.frames import Member, notes_of_members, read_members
from omegawatch.climate.months import format_month
from omegawatch.climate.placement import dates_of, place_rows
from omegawatch.climate.steps import MONTH, Step
from omegawatch.climate.timeline import average_to_step, name_time
from omegawatch.discovery.inputs.checks import check_faults, check_shape, check_values
from omegawatch.discovery.inputs.masks import with_masks
from omegawatch.discovery.inputs.settings import DISCRETE_TESTS, DiscoverySettings, months_needed
from omegawatch.discovery.inputs.time_axis import TimeAxis
from omegawatch.errors import InputError


@dataclass(frozen=True, eq=False)
class PlacedMember:
    """One member, or the whole of the data, with a row for every step."""

    values: Floats  # (time, series), NaN in a gap
    axis: TimeAxis
    # When each row begins, where a step was named.
    index: Any = None
    notes: tuple[str, ...] = ()
    # As `values`: whether each may be a target. None if all may.
    mask: Bools | None = None

    def name_row(self, row: int) -> str:
        if self.axis.step is None:
            return f"row {row}"
        if self.axis.step == MONTH:
            return format_month(self.axis.time[row])
        return name_time(self.index[row], self.axis.step)


@dataclass(frozen=True, eq=False)
class Observations:
    """The records one after another, with rows of gaps between them that no lag reaches across."""

    values: Floats
    names: tuple[str, ...]
    axis: TimeAxis
    records: tuple[PlacedMember, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        records: Sequence[PlacedMember],
        names: tuple[str, ...],
        notes: tuple[str, ...],
        tau_max: int,
    ) -> "Observations":
        first, *others = records
        if not others:
            return cls(first.values, names, first.axis, (first,), notes)
        between = np.full((2 * tau_max, len(names)), np.nan)
        parts = [first.values, *(part for record in others for part in (between, record.values))]
        axis = TimeAxis.stacked([record.axis for record in records], len(between))
        return cls(np.concatenate(parts), names, axis, tuple(records), notes)

    @cached_property
    def mask(self) -> Bools | None:
        if all(record.mask is None for record in self.records):
            return None
        mask = np.zeros(self.values.shape, dtype=bool)
        for first, record in zip(
            np.flatnonzero(self.axis.position == 0), self.records, strict=True
        ):
            mask[first : first + len(record.values)] = True if record.mask is None else record.mask
        return mask

    def spaced_for(self, tau_max: int) -> "Observations":
        return self.of(self.records, self.names, self.notes, tau_max)

    def name_row(self, row: int) -> str:
        return self.records[int(self.axis.member[row])].name_row(int(self.axis.position[row]))

    @property
    def length(self) -> int:
        """The steps of all members together."""
        return sum(len(record.values) for record in self.records)

    @property
    def span(self) -> tuple[str, str] | None:
        """The first and the last step of any member; None without dates."""
        if self.axis.step is None:
            return None
        first = min(self.records, key=lambda record: record.axis.time[0])
        last = max(self.records, key=lambda record: record.axis.time[-1])
        return first.name_row(0), last.name_row(len(last.values) - 1)

    @property
    def timezone(self) -> str | None:
        zone = getattr(self.records[0].index, "tz", None)
        return None if zone is None else str(zone)


def as_observations(data: Any, settings: DiscoverySettings, mask: Any = None) -> Observations:
    """Read an array, a pandas or xarray object or a list of them, refusing what is unusable."""
    members = with_masks(read_members(data), mask, settings.months)
    records, check = [], partial(check_shape, settings=settings)
    for member in members:
        with member.named_in_errors():
            records.append(_with_mask(member, settings, check))
            if settings.step or len(members) > 1:
                _check_faults(member)
    names = members[0].names()
    notes = notes_of_members(
        {one.label: one.notes + record.notes for one, record in zip(members, records, strict=True)}
    )
    if len(records) > 1:
        _check_members(members, records)
        if settings.test_name not in DISCRETE_TESTS:
            records = [replace(record, values=_about_means(record.values)) for record in records]
    observed = Observations.of(records, names, notes, settings.lag_bound)
    if len(records) > 1:
        check_shape(len(observed.values), len(names), settings, unit="rows of all members")
    check_values(observed.values, names, observed.name_row, settings)
    _check_mask(observed, settings)
    return observed


def check_as_read(data: Any) -> None:
    """Refuse infinities and fill values, which means and anomalies would hide."""
    for member in read_members(data):
        with member.named_in_errors():
            _check_faults(member)


def _check_faults(member: Member) -> None:
    index = member.row_index
    dates = None if index is None else dates_of(index)
    check_faults(
        member.numbers(),
        member.names(),
        lambda row: f"row {row}" if dates is None else str(dates[row]),
    )


def placed(
    member: Member, step: str | None, timezone: str | None, check: Callable[..., None]
) -> PlacedMember:
    """`check` may refuse the number of steps and of series, before the values are laid out."""
    length, count = member.table.shape
    if step:
        dates = None if member.row_index is None else dates_of(member.row_index)
        timeline, values = average_to_step(dates, member.numbers(), Step.named(step), timezone)
        check(len(values), count, unit=timeline.step.unit)
        return PlacedMember(values, TimeAxis.along(timeline), timeline.index, timeline.notes)
    if member.row_index is None:
        check(length, count, unit="rows")
        return PlacedMember(member.numbers(), TimeAxis.counted(length))
    place = place_rows(member.row_index)
    check(place.length, count, unit="months" if place.calendar else "rows")
    values = np.full((place.length, count), np.nan)
    values[place.rows] = member.numbers()
    axis = (TimeAxis.monthly if place.calendar else TimeAxis.counted)(len(values), place.start)
    return PlacedMember(values, axis, notes=place.notes)


def _with_mask(
    member: Member, settings: DiscoverySettings, check: Callable[..., None]
) -> PlacedMember:
    record = placed(member, settings.step, settings.timezone, check)
    if member.mask is None or member.mask.all():
        return record
    flags = member.mask.astype(float)
    if member.row_index is not None:
        flags = type(member.table)(flags, member.row_index)
    # Laid out as the values are. A step that is averaged is a target if most of it is.
    shares = placed(Member(None, flags), settings.step, settings.timezone, check).values
    return replace(record, mask=shares > 0.5)


def _check_mask(observed: Observations, settings: DiscoverySettings) -> None:
    if observed.mask is None:
        return
    needed = months_needed(settings, len(observed.names)) - 2 * settings.lag_bound
    for name, left in zip(observed.names, observed.mask.sum(0).tolist(), strict=True):
        if left < needed and name in (settings.targets or observed.names):
            raise InputError(
                f"the mask leaves {left} targets for {name}, and at least {needed} are needed; "
                "True marks the times that are targets"
            )


def _check_members(members: Sequence[Member], records: Sequence[PlacedMember]) -> None:
    def clock(record: PlacedMember) -> str:
        if record.axis.step is None:
            return "no monthly dates"
        return f"{record.axis.step.unit} in the {record.axis.calendar} calendar"

    seen: dict[bytes, Any] = {}
    for member, record in zip(members, records, strict=True):
        if clock(record) != clock(records[0]):
            raise InputError(
                f"member {member.label} has {clock(record)}, but member {members[0].label} has "
                f"{clock(records[0])}; their phases cannot be matched"
            )
        if (content := record.values.tobytes()) in seen and not np.isnan(record.values).all():
            raise InputError(
                f"member {member.label} is a copy of member {seen[content]}, and would pass for "
                "new evidence; keep one of them"
            )
        seen[content] = member.label


def _about_means(values: Floats) -> Floats:
    known = ~np.isnan(values)
    # Measured from a value of its own, a constant series stays exactly constant.
    shifted = values - np.fmin.reduce(values, axis=0)
    return np.asarray(shifted - np.nansum(shifted, axis=0) / np.maximum(known.sum(axis=0), 1))
