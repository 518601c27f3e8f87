"""A field of monthly values that is read a few cells at a time."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
import xarray as xr

from omegawatch.arrays import Floats
from omegawatch.climate.frames import MEMBER_NAMES
from omegawatch.climate.placement import dates_of, place_rows
from omegawatch.climate.units import guess_quantity
from omegawatch.errors import InputError

# Read at once from an array that may lie on disk, where each read can pass over the whole file.
_SLAB_VALUES = 16_000_000
_AXES = {"latitude": ("lat", "degrees_north"), "longitude": ("lon", "degrees_east")}


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    # The number of the cell at each point of the grid, or -1, with the grid's coordinates.
    grid: xr.DataArray
    # For each cell, in any unit.
    areas: Floats
    # The first month's number. None for rows without dates.
    start: int | None
    length: int
    # Gives the (month, cell) values of a run of cells, with NaN in gaps.
    read: Callable[[slice], Floats]
    units: str | None = None
    is_sea_temperature: bool = False
    # The values that nature allows, where that is known.
    limits: tuple[float, float] | None = None
    # Warnings, each a whole sentence.
    notes: tuple[str, ...] = ()
    # The level and member, for people.
    layer: str = ""

    @property
    def cells(self) -> int:
        return len(self.areas)

    @property
    def months(self) -> range:
        return range(self.start or 0, (self.start or 0) + self.length)

    def between(self, first: int, last: int) -> Self:
        """The months from `first` to `last` that the field has."""
        kept = range(max(first, self.months.start), min(last + 1, self.months.stop))
        rows = slice(kept.start - self.months.start, kept.stop - self.months.start)
        return replace(
            self,
            start=None if self.start is None else kept.start,
            length=len(kept),
            read=lambda cells: self.read(cells)[rows],
        )


def field_of(array: Any) -> Field:
    """A DataArray as a field. One that lies on disk or in Dask is not loaded whole."""
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"the field must be an xarray DataArray, not {type(array).__name__}"
            + ("; choose a variable, as in data['sst']" if hasattr(array, "data_vars") else "")
        )
    if array.dtype.kind not in "fiub" or not array.size:
        raise InputError(f"the field holds no numbers: it is {array.dtype} of shape {array.shape}")
    time = _time_dimension(array)
    array = array.expand_dims("cell") if array.ndim == 1 else array
    across = [each for each in array.dims if each != time]
    for each in across:
        if str(each).lower() in MEMBER_NAMES and array.sizes[each] > 1:
            raise InputError(f"the field has several members; choose one along {each!r}")
    dates = dates_of(array.indexes[time]) if time in array.indexes else None
    placed = None if dates is None else place_rows(dates)
    if placed and not placed.calendar:
        raise InputError("a map needs monthly values; resample the field to monthly means")
    shape = [array.sizes[each] for each in across]
    coordinates = {name: one for name, one in array.coords.items() if time not in one.dims}
    grid = xr.DataArray(np.arange(math.prod(shape)).reshape(shape), coordinates, across)
    name = "field" if array.name is None else str(array.name)
    names = (array.attrs.get(key) for key in ("standard_name", "long_name"))
    rows = placed.rows if placed else np.arange(array.sizes[time])
    return Field(
        name,
        grid,
        _areas(grid),
        start=placed.start if placed else None,
        length=int(rows.max()) + 1,
        read=_reader(array, time, rows),
        units=array.attrs.get("units"),
        is_sea_temperature=guess_quantity(name, "K", *names) == "sea_temperature",
        notes=placed.notes if placed else (),
    )


def coordinate_of(grid: xr.DataArray | xr.Dataset, axis: str) -> xr.DataArray | None:
    """The "latitude" or "longitude" among a grid's coordinates."""
    short, units = _AXES[axis]
    fitting = [
        one
        for name, one in grid.coords.items()
        if str(name).lower() in (axis, short, f"nav_{short}")
        or one.attrs.get("standard_name") == axis
        or one.attrs.get("units") == units
    ]
    return max(fitting, key=lambda one: one.ndim, default=None)


def _time_dimension(array: xr.DataArray) -> Hashable:
    dated = [name for name, index in array.indexes.items() if hasattr(index, "month")]
    for name in (*dated, "time"):
        if name in array.dims:
            return name
    raise InputError(f"none of the field's dimensions {array.dims} is a time axis; name one 'time'")


def _areas(grid: xr.DataArray) -> Floats:
    latitude = coordinate_of(grid, "latitude")
    if latitude is None or latitude.dtype.kind not in "fiu":
        return np.ones(grid.size)
    degrees = latitude.variable.set_dims(dict(grid.sizes)).to_numpy().ravel()
    return np.asarray(np.nan_to_num(abs(np.cos(np.radians(degrees.astype(float))))))


def _reader(array: xr.DataArray, time: Hashable, rows: Any) -> Callable[[slice], Floats]:
    """Reads whole rows of the grid, and keeps the last slab of them for the next tile."""
    outer = next(each for each in array.dims if each != time)
    lines = max(1, _SLAB_VALUES * array.sizes[outer] // array.size)
    cells = array.size // array.sizes[time]
    size = lines * cells // array.sizes[outer]

    @lru_cache(maxsize=1)
    def slab(number: int) -> Any:
        part = array.variable.isel({outer: slice(number * lines, (number + 1) * lines)})
        return np.moveaxis(part.to_numpy(), part.get_axis_num(time), 0).reshape(len(rows), -1)

    def read(wanted: slice) -> Floats:
        first, stop, _ = wanted.indices(cells)
        values = np.full((rows.max() + 1, stop - first), np.nan)
        values[rows] = np.hstack(
            [
                slab(number)[:, max(first - number * size, 0) : stop - number * size]
                for number in range(first // size, (stop - 1) // size + 1)
            ]
        )
        return values

    return read
