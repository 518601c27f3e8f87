"""Find the time axis, the grid and the other axes of the variables in a NetCDF or Zarr group."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from omegawatch.climate.monthly import Steps
from omegawatch.errors import InputError
from omegawatch.readers.grids import cells, times
from omegawatch.readers.grids.cells import Floats, Grid
from omegawatch.readers.grids.packing import unpack

# In order of preference: a forecast's valid time comes before the time that it was made.
_TIME_NAMES = ("valid_time", "time", "time_counter", "date", "t", "times", "xtime")
_HORIZONTAL = {
    "latitude": (r"(nav_|x|t|c|g)?lat(itude)?s?(_?\d+|_rho)?", r"degrees?[_ ]?n(orth)?"),
    "longitude": (r"(nav_|x|t|c|g)?lon(g|gitude)?s?(_?\d+|_rho)?", r"degrees?[_ ]?e(ast)?"),
}
_LEVEL_NAMES = r"(.*_)?(p?lev(el)?s?|depth|height|pressure|zlev)|isobaric.*"
_MEMBER_NAMES = r"number|reali[sz]ation|run|member(_id|s)?|ens(emble)?(_?member)?"


@dataclass(frozen=True)
class Group:
    """The variables of one group, with those that it inherits."""

    variables: Mapping[str, xr.Variable]

    def text(self, name: str, key: str) -> str:
        return str(self.variables[name].attrs.get(key, "")).strip()

    def numbers(self, name: str) -> Floats:
        variable = self.variables[name]
        return unpack(np.atleast_1d(variable.values), variable.attrs)

    def labels(self, name: str) -> list[str]:
        """A coordinate's values as text."""
        values = np.atleast_1d(self.variables[name].values)
        if values.dtype == "S1":
            values = np.array([row.tobytes().rstrip(b"\0") for row in np.atleast_2d(values)])
        if values.dtype.kind == "f":
            return [f"{value:g}" for value in values]
        return [(v.decode() if isinstance(v, bytes) else str(v)).strip() for v in values]

    def dimensions(self, name: str) -> tuple[Hashable, ...]:
        """Without the dimension along which NetCDF 3 spells text."""
        variable = self.variables[name]
        return variable.dims[:-1] if variable.dtype == "S1" else variable.dims

    def beside(self, name: str) -> list[str]:
        """What could be a coordinate of `name`: its dimensions, those it names, then the rest."""
        dimensions = self.variables[name].dims
        names = [*map(str, dimensions), *self.text(name, "coordinates").split(), *self.variables]
        return [
            other
            for other in dict.fromkeys(names)
            if other in self.variables
            and other != name
            and set(self.dimensions(other)) <= set(dimensions)
        ]

    def time_of(self, name: str) -> str | None:
        def rank(other: str) -> tuple[bool, bool, int]:
            known = other.lower() in _TIME_NAMES
            position = _TIME_NAMES.index(other.lower()) if known else len(_TIME_NAMES)
            is_dated = " since " in self.text(other, "units")
            return not self.dimensions(other), not is_dated, position

        return min(filter(self.is_time, self.beside(name)), key=rank, default=None)

    def is_time(self, name: str) -> bool:
        if len(self.dimensions(name)) > 1:
            return False
        return (
            " since " in self.text(name, "units").lower()
            or self.text(name, "standard_name") == "time"
            or self.text(name, "axis") == "T"
            or (name.lower() in _TIME_NAMES and (name != "t" or self.dimensions(name) == ("t",)))
        )

    def is_horizontal(self, name: str, axis: str) -> bool:
        names, units = _HORIZONTAL[axis]
        standard_name = self.text(name, "standard_name")
        if standard_name.startswith(("grid_", "projection_")):
            return False
        return bool(
            standard_name == axis
            or re.fullmatch(units, self.text(name, "units"), re.IGNORECASE)
            or re.fullmatch(names, name, re.IGNORECASE)
        )

    def is_level(self, name: str) -> bool:
        return bool(
            self.text(name, "axis") == "Z"
            or self.text(name, "positive")
            or re.fullmatch(_LEVEL_NAMES, name, re.IGNORECASE)
        )

    def is_member(self, name: str) -> bool:
        by_name = re.fullmatch(_MEMBER_NAMES, name, re.IGNORECASE) is not None
        return by_name or (
            name in self.variables and self.text(name, "standard_name") == "realization"
        )

    def position_of(self, name: str) -> tuple[str, str] | None:
        """The latitude and longitude of a variable."""
        beside = self.beside(name)
        latitude, longitude = (
            next((other for other in beside if self.is_horizontal(other, axis)), None)
            for axis in _HORIZONTAL
        )
        return (latitude, longitude) if latitude and longitude else None

    def bounds_of(self, name: str) -> str | None:
        """Tools often drop the attribute that names the bounds, and keep the bounds."""
        shape = self.variables[name].shape
        shapes = (*shape, 2), (2, *shape)
        usual = [f"{name}_{suffix}" for suffix in ("bnds", "bounds", "bound")]
        for other in [self.text(name, "bounds"), self.text(name, "climatology"), *usual]:
            if other in self.variables and self.variables[other].shape in shapes:
                return other
        return None

    def edges(self, name: str, bounds: str) -> Floats:
        """A pair for each value of `name`, even if the data set was transposed."""
        is_turned = self.variables[bounds].dims[-1:] == self.variables[name].dims
        numbers = self.numbers(bounds)
        return (numbers.T if is_turned else numbers).reshape(-1, 2)


def read_steps(group: Group, name: str, time: str, what: str) -> tuple[Steps, list[str]]:
    """The time steps of the variable `name`, and warnings about them."""
    units, calendar = group.text(time, "units"), group.text(time, "calendar")
    calendar = calendar or group.text(time, "calendar_type")
    if not group.variables[time].size:
        raise InputError(f"{what} has no time steps")
    try:
        stamps = times.decode(_time_values(group, time), units, calendar)
    except ValueError as error:
        _refuse_climatology(group, name, time, group.variables[time].size, what)
        raise InputError(f"{what}: the time axis {time!r} cannot be read: {error}") from None
    _refuse_climatology(group, name, time, int(np.ptp(stamps.months)) + 1, what)
    if bounds := group.bounds_of(time):
        own_units = group.text(bounds, "units")
        units = own_units if " since " in own_units else units
        steps = times.apply_bounds(stamps, group.edges(time, bounds), units, calendar)
    else:
        steps = _forecast_periods(group, name, time, stamps)
    times.require_months_at_most(steps, what)
    is_instant = "time: point" in group.text(name, "cell_methods")
    remarks = times.snapshot_remark(steps) if is_instant else []
    return steps, remarks + _lost_bounds_remark(group, time, steps)


def read_grid(group: Group, name: str, time: str) -> tuple[Grid, tuple[Hashable, ...]] | None:
    """The grid of the variable `name`, and the dimensions along which it lies."""
    position = group.position_of(name)
    if position is None:
        return None
    first_step = dict.fromkeys(group.dimensions(time), 0)
    latitude, longitude = (_degrees(group, axis, first_step) for axis in position)
    dimensions = tuple(dict.fromkeys(latitude.dims + longitude.dims))
    if latitude.ndim == longitude.ndim == 1 and len(dimensions) == 2:
        bounds = [
            group.edges(axis, b) if (b := group.bounds_of(axis)) else None for axis in position
        ]
        grid = cells.rectilinear(latitude.values, longitude.values, *bounds)
    else:
        sizes = {dimension: group.variables[name].sizes[dimension] for dimension in dimensions}
        north, east = (np.atleast_1d(axis.set_dims(sizes).values) for axis in (latitude, longitude))
        grid = (cells.curvilinear if north.ndim == 2 else cells.scattered)(north, east)
    measure = re.search(r"area:\s*(\S+)", group.text(name, "cell_measures"))
    stated = group.variables.get(measure[1]) if measure else None
    if stated is not None and dimensions and set(stated.dims) == set(dimensions):
        grid = replace(grid, areas=unpack(stated.transpose(*dimensions).values, stated.attrs))
    return grid, dimensions


def _degrees(group: Group, name: str, first_step: Mapping[Hashable, int]) -> xr.Variable:
    variable = group.variables[name].isel(first_step, missing_dims="ignore")
    degrees = unpack(np.asarray(variable.values), variable.attrs)
    if group.text(name, "units").startswith("rad"):
        degrees = np.degrees(degrees)
    limit = 90 if group.is_horizontal(name, "latitude") else 720
    outside = ~(abs(degrees) <= limit + 1e-3)
    # Ocean grids leave the positions of land cells blank, but an axis has no blanks.
    if outside.all() or (outside.any() and variable.dims == (name,)):
        raise ValueError(f"{name!r} does not hold degrees")
    return xr.Variable(variable.dims, np.where(outside, np.nan, degrees.clip(-limit, limit)))


def _time_values(group: Group, time: str) -> Any:
    variable = group.variables[time]
    if variable.dtype.kind in "OSTU":
        return np.array(group.labels(time))
    if variable.dtype.kind == "M":
        return np.atleast_1d(variable.values)
    numbers = group.numbers(time)
    return numbers.astype(np.float32) if variable.dtype == np.float32 else numbers


def _forecast_periods(group: Group, name: str, time: str, stamps: Steps) -> Steps:
    """Converted from GRIB, a mean over a month is valid at that month's end."""
    is_period = group.text(name, "GRIB_stepType") not in ("", "instant")
    made = "time" in group.variables and group.dimensions("time") == group.dimensions(time)
    if not (is_period and made and time == "valid_time" and "since" in group.text("time", "units")):
        return stamps
    starts = times.decode(group.numbers("time"), group.text("time", "units"), "")
    spans = stamps.days_after(starts)
    if (abs(spans - starts.month_days) <= 1).all() and (starts.days < 1).all():
        return replace(starts, spans=spans)
    return stamps


def _refuse_climatology(group: Group, name: str, time: str, months: int, what: str) -> None:
    methods = group.text(name, "cell_methods")
    words = " ".join(
        [group.text(name, "statistic"), group.text(name, "long_name"), methods]
    ).lower()
    is_marked = (
        group.text(time, "climo_period")
        or (group.text(time, "climatology") and "over days" not in methods)
        or re.search(r"long.term mean|over years|climatolog", words)
    )
    if is_marked and months <= 13 and "anomal" not in words:
        raise InputError(
            f"{what} is a long-term mean (a climatology), not a time series; "
            "use the file of monthly means"
        )


def _lost_bounds_remark(group: Group, time: str, steps: Steps) -> list[str]:
    """CESM stamps each mean at the start of the next month, so its records begin in February."""
    if np.isfinite(steps.spans).any() or not group.text(time, "bounds"):
        return []
    if steps.days.any() or steps.months[0] % 12 != 1:
        return []
    return [
        "the time bounds are missing and the first stamp is 1 February; "
        "if the model stamps each mean at its end, every month is labelled one too late"
    ]
