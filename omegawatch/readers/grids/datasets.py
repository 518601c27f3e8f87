"""The contents of a NetCDF file or Zarr store: its variables, and which part of each to read."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.climate.monthly import Steps
from omegawatch.climate.units import declared_difference
from omegawatch.errors import InputError
from omegawatch.progress import Progress
from omegawatch.readers.contents import AbsentError, listing
from omegawatch.readers.grids.averaging import BoxMean, Description
from omegawatch.readers.grids.blocks import BoxRequest, read_blocks
from omegawatch.readers.grids.cells import Cells, Grid, cells_in
from omegawatch.readers.grids.coordinates import Group
from omegawatch.readers.grids.dataset_layers import choose_layers, member_labels, stated_levels
from omegawatch.readers.grids.geometry import read_grid
from omegawatch.readers.grids.layers import is_preliminary
from omegawatch.readers.grids.spool import Spool
from omegawatch.readers.grids.time_axes import FileTimes, read_time_axis, with_stated_time
from omegawatch.readers.joining import Piece
from omegawatch.readers.selection import Selection

_NO_UNITS = ("", "unknown", "none", "n/a", "~", "-")


@dataclass(frozen=True, eq=False)
class _Field:
    """A variable with a time axis, or one labelled row of it, such as a station."""

    group: Group
    name: str
    time: str
    row: Mapping[Hashable, int]


class _Axes(NamedTuple):
    time: FileTimes
    grid: Grid | None
    # The grid's dimensions.
    across: tuple[Hashable, ...]


class DatasetContents:
    def __init__(
        self,
        groups: Mapping[str, xr.Dataset],
        file: str,
        spool: Spool | None,
        by_model: bool = False,
    ) -> None:
        self._file, self._spool = file, spool
        self._requests: list[BoxRequest] = []
        self._axes: dict[str, _Axes] = {}
        self._fields = dict(_fields(groups, by_model))
        if not self._fields:
            raise _no_series_error(groups, file)

    @property
    def variables(self) -> Mapping[str, Sequence[str]]:
        keys = ("standard_name", "long_name", "GRIB_shortName")
        return {
            name: [field.name, *(field.group.text(field.name, key) for key in keys)]
            for name, field in self._fields.items()
        }

    def members(self, variable: str) -> list[str]:
        field = self._fields[variable]
        labels = member_labels(field.group, field.name)
        return [] if labels == ["0"] else labels  # ERA5 numbers even its only member.

    def request(self, variable: str, selection: Selection) -> None:
        field, what = self._fields[variable], f"{self._file}: {variable}"
        group, name = field.group, field.name
        if variable not in self._axes:
            self._axes[variable] = _read_axes(field, what)
        time, grid, across = self._axes[variable]
        steps = time.steps
        fixed = {*group.dimensions(field.time), *across, *field.row, "expver"}
        others = [str(each) for each in group.variables[name].dims if each not in fixed]
        if self._spool and grid is None:
            raise AbsentError(f"{what} has no latitude and longitude to draw a map by")
        cells = _cells(grid, selection, others, what)
        layers, label = choose_layers(group, name, others, selection, what)
        versions, preliminary = _versions(field, len(steps.months))
        about = self._describe(variable, label, time)
        every_step = Steps.chain([steps] * len(versions))
        mean = BoxMean(
            about,
            selection,
            cells,
            every_step,
            preliminary=preliminary,
            members=len(layers),
            spool=self._spool,
        )
        mean.remarks += time.remarks
        parts = [
            (position * len(steps.months), {**field.row, **layer, **version})
            for position, version in enumerate(versions)
            for layer in layers
        ]
        along = group.dimensions(field.time)
        first = int(np.argmax(steps.months >= selection.first_month))
        wanted = range(first, len(steps.months))
        self._requests.append(BoxRequest(group.variables[name], along, across, parts, mean, wanted))

    def read(self, progress: Progress) -> list[Piece]:
        read_blocks(self._requests, progress)
        return [request.mean.piece() for request in self._requests]

    def _describe(self, variable: str, layer: str, time: FileTimes) -> Description:
        field = self._fields[variable]
        text = partial(field.group.text, field.name)
        units = text("units") or text("unit")
        known = None if units.lower() in _NO_UNITS else units
        difference = declared_difference(
            text("standard_name"), text("units_metadata"), text("cell_methods")
        )
        return Description(
            self._file,
            variable,
            known,
            text("standard_name"),
            text("long_name"),
            layer,
            difference,
            may_close=time.may_close,
            calendar=time.calendar,
            utc_offset=time.utc_offset,
        )


def _read_axes(field: _Field, what: str) -> _Axes:
    group, name = field.group, field.name
    time = read_time_axis(group, name, field.time, what)
    across = _grid_dimensions(group, name, field.time)
    is_station = bool(field.row) and not (across and across.isdisjoint(field.row))
    mapped = None if is_station else read_grid(group, name, field.time)
    return _Axes(time, *(mapped or (None, ())))


def _grid_dimensions(group: Group, name: str, time: str) -> set[Hashable]:
    across = {each for axis in group.position_of(name) or () for each in group.dimensions(axis)}
    return across - set(group.dimensions(time))


def _fields(groups: Mapping[str, xr.Dataset], by_model: bool) -> Iterator[tuple[str, _Field]]:
    for path, dataset in groups.items():
        lineage = [*reversed(PurePosixPath(path).parents), PurePosixPath(path)]
        inherited = [groups[str(each)].variables for each in lineage if str(each) in groups]
        variables = {str(name): each[name] for each in inherited for name in each}
        group = with_stated_time(Group(variables, {**groups["/"].attrs, **dataset.attrs}))
        group = group.with_models_as_members() if by_model else group
        prefix = f"{path.strip('/')}/".lstrip("/")
        timed = _timed_variables(group, [str(name) for name in dataset.variables])
        for name, time in timed.items():
            for label, row in _rows(group, name, time, alone=len(timed) == 1).items():
                yield prefix + label, _Field(group, name, time, row)


def _timed_variables(group: Group, names: Sequence[str]) -> dict[str, str]:
    """The data variables that have a time axis, with its name."""
    keys = ("bounds", "climatology", "coordinates")
    helpers = {word for name in names for key in keys for word in group.text(name, key).split()}
    timed = {
        name: time
        for name in names
        if name not in helpers
        and not name.lower().endswith(("_bnds", "_bounds", "_bound", "expver"))
        and group.variables[name].dtype.kind in "fiu"
        and group.variables[name].dims not in ((), (name,))
        and not (group.is_horizontal(name, "latitude") or group.is_horizontal(name, "longitude"))
        and not group.is_time(name)
        and (time := group.time_of(name))
    }
    # Beside their fields, models write counters and constants at every step.
    mapped = {name: time for name, time in timed.items() if _is_mapped(group, name, time)}
    return mapped or timed


def _is_mapped(group: Group, name: str, time: str) -> bool:
    has_extent = len(group.dimensions(name)) > len(group.dimensions(time))
    return has_extent and group.position_of(name) is not None


def _rows(group: Group, name: str, time: str, *, alone: bool) -> dict[str, dict[Hashable, int]]:
    """A variable along a dimension of names, such as regions or stations, is one series a name."""
    for other in group.beside(name):
        dimensions = group.dimensions(other)
        if len(dimensions) != 1 or group.variables[other].dtype.kind not in "OSTU":
            continue
        if dimensions in (group.dimensions(time), ("expver",)) or group.is_member(str(*dimensions)):
            continue
        labels = group.labels(other)
        if len(set(labels)) == len(labels) and not _labels_layers(group, name, time, other):
            return {
                label if alone else f"{name}_{label}": {dimensions[0]: position}
                for position, label in enumerate(labels)
            }
    return {name: {}}


def _labels_layers(group: Group, name: str, time: str, labels: str) -> bool:
    """Whether text only describes the levels of a grid, which `--level` chooses from."""
    (axis,) = map(str, group.dimensions(labels))
    across, sizes = _grid_dimensions(group, name, time), group.variables[name].sizes
    if axis in across or math.prod(sizes[each] for each in across) == 1:
        return False
    return sizes[axis] == 1 or (group.is_level(axis) and stated_levels(group, axis) is not None)


def _no_series_error(groups: Mapping[str, xr.Dataset], file: str) -> InputError:
    names = [str(name) for dataset in groups.values() for name in dataset.variables]
    sizes = {name: size for dataset in groups.values() for name, size in dataset.sizes.items()}
    if sizes.get("month") == 12 and "year" not in sizes:
        return InputError(
            f"{file} is a long-term mean (a climatology), not a time series; "
            "use the file of monthly means"
        )
    return InputError(
        f"{file} has no variable with a time axis; it holds {listing(names) or 'nothing'}"
    )


def _cells(grid: Grid | None, selection: Selection, others: Sequence[str], what: str) -> Cells:
    if grid is not None:
        return cells_in(grid, selection.box, what)
    if selection.box is not None:
        raise AbsentError(
            f"{what} has no latitude and longitude to find a box by; "
            + (f"add them for {listing(others)}" if len(others) > 1 else "leave out --box")
        )
    return Cells((), np.ones(1))


def _versions(
    field: _Field, steps: int
) -> tuple[list[dict[Hashable, int]], NDArray[np.bool_] | None]:
    """ERA5's `expver` is a dimension, a coordinate along time, or one value for the file."""
    group = field.group
    if "expver" not in group.beside(field.name):
        return [{}], None
    flags = np.array([is_preliminary(label) for label in group.labels("expver")])
    if "expver" in group.variables[field.name].dims:
        return [{"expver": position} for position in range(len(flags))], np.repeat(flags, steps)
    return [{}], np.broadcast_to(flags, steps)
