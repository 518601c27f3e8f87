"""Tell the time, the position and the other axes of the variables in a NetCDF or Zarr group."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from omegawatch.arrays import Floats
from omegawatch.climate.frames import MODEL_NAMES
from omegawatch.climate.monthly import Steps
from omegawatch.readers.grids import times
from omegawatch.readers.grids.packing import unpack

# In order of preference: a forecast's valid time comes before the time that it was made.
_TIME_NAMES = ("valid_time", "time", "time_counter", "date", "t", "times", "xtime")
_DATE_DIGITS = r"(?i)\byyyy-?mm|%Y-?%m"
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
    attributes: Mapping[Any, Any]
    # The dimension along which models lie, if they are taken as members.
    models: str | None = None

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

    def calendar(self, time: str) -> str:
        return self.text(time, "calendar") or self.text(time, "calendar_type")

    def stamps(self, time: str) -> Steps:
        """Raises `ValueError`, with the reason, if the variable does not hold times."""
        variable = self.variables[time]
        if variable.dtype.kind in "OSTU":
            values = np.array(self.labels(time))
        elif variable.dtype.kind == "M":
            values = np.atleast_1d(variable.values)
        else:
            values = self.numbers(time).astype("f4" if variable.dtype == np.float32 else "f8")
        return times.decode(values, self.text(time, "units"), self.calendar(time))

    def holds_dates(self, time: str) -> bool:
        """False for an axis that only counts its steps."""
        if " since " in self.text(time, "units").lower():
            return True
        try:
            self.stamps(time)
        except ValueError:
            return False
        return True

    def time_of(self, name: str) -> str | None:
        def rank(other: str) -> tuple[bool, bool, bool, int]:
            known = other.lower() in _TIME_NAMES
            position = _TIME_NAMES.index(other.lower()) if known else len(_TIME_NAMES)
            is_dated = " since " in self.text(other, "units")
            return not self.dimensions(other), not is_dated, not self.holds_dates(other), position

        return min(filter(self.is_time, self.beside(name)), key=rank, default=None)

    def is_time(self, name: str) -> bool:
        if len(self.dimensions(name)) > 1:
            return False
        return (
            " since " in self.text(name, "units").lower()
            or self.text(name, "standard_name") == "time"
            or self.text(name, "axis") == "T"
            or re.search(_DATE_DIGITS, f"{name} {self.text(name, 'units')}") is not None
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
        by_name = re.fullmatch(_LEVEL_NAMES, name, re.IGNORECASE) is not None
        return by_name or (
            name in self.variables
            and bool(self.text(name, "axis") == "Z" or self.text(name, "positive"))
        )

    def is_member(self, name: str) -> bool:
        by_name = re.fullmatch(_MEMBER_NAMES, name, re.IGNORECASE) is not None
        return (by_name or name == self.models) or (
            name in self.variables and self.text(name, "standard_name") == "realization"
        )

    def with_models_as_members(self) -> "Group":
        sizes = {str(name) for one in self.variables.values() for name in one.dims}
        models = sorted(name for name in sizes if name.lower() in MODEL_NAMES)
        is_needed = models and not any(map(self.is_member, sizes))
        return replace(self, models=models[0]) if is_needed else self

    def is_counter(self, name: str) -> bool:
        """Whether an axis may just number its cells: 0, 1, 2 or 1, 2, 3, and no word of degrees."""
        variable = self.variables[name]
        if variable.ndim != 1 or variable.size < 2 or variable.dtype.kind not in "fiu":
            return False
        if self._is_declared(name):
            return False
        numbers = self.numbers(name)
        return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())

    def position_of(self, name: str) -> tuple[str, str] | None:
        """The latitude and longitude of a variable."""
        latitude, longitude = (self._coordinate(name, axis) for axis in _HORIZONTAL)
        return (latitude, longitude) if latitude and longitude else None

    def _coordinate(self, name: str, axis: str) -> str | None:
        """An axis called lat or lon may be an index or a rotated one, beside the true position."""
        fitting = (other for other in self.beside(name) if self.is_horizontal(other, axis))
        first = next(fitting, None)
        if first is None or self.dimensions(first) != (first,):
            return first
        named = self.text(name, "coordinates").split()
        for other in fitting:
            is_surer = self._is_declared(other) and not self._is_declared(first)
            is_meant = other in named or is_surer or self.is_counter(first)
            if is_meant and first in self.dimensions(other) and self._differ(first, other):
                return other
        return first

    def _is_declared(self, name: str) -> bool:
        units = "|".join(units for _, units in _HORIZONTAL.values())
        return self.text(name, "standard_name") in _HORIZONTAL or bool(
            re.fullmatch(f"{units}|rad(ians?)?", self.text(name, "units"), re.IGNORECASE)
        )

    def _differ(self, axis: str, other: str) -> bool:
        along = np.moveaxis(self.numbers(other), self.variables[other].get_axis_num(axis), -1)
        return bool((abs((along - self.numbers(axis) + 180) % 360 - 180) > 1e-3).any())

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
