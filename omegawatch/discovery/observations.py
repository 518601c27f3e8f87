"""Whatever the user passes as data, turned into one checked table of numbers."""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from omegawatch.climate.months import format_month
from omegawatch.discovery.arrays import Floats
from omegawatch.discovery.checks import check_shape, check_values
from omegawatch.discovery.placement import Placement, place_rows
from omegawatch.discovery.settings import DiscoverySettings
from omegawatch.discovery.time_axis import TimeAxis
from omegawatch.errors import InputError

_NUMBER_KINDS = "biuf"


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
    if hasattr(data, "dims"):
        data = _frame_of_xarray(data)
    elif hasattr(data, "to_frame"):
        data = data.to_frame("X0" if data.name is None else data.name)
    read = _read_frame(data, settings) if hasattr(data, "iloc") else _read_array(data, settings)
    check_values(read.values, read.names, read.name_row, settings)
    return read


def _read_array(data: Any, settings: DiscoverySettings) -> Observations:
    expected = "data must be a (time, series) array, a DataFrame or an xarray Dataset"
    try:
        array = np.asanyarray(data)
    except ValueError:
        raise InputError(f"{expected}; these rows differ in length") from None
    if array.ndim == 0 or array.dtype.names:
        raise InputError(f"{expected}, not {type(data).__name__}")
    if array.ndim > 2:
        raise InputError(f"{expected}, not an array of shape {array.shape}")
    if array.ndim == 1:
        array = array[:, None]
    check_shape(len(array), array.shape[1], settings, unit="rows")
    names = tuple(f"X{index}" for index in range(array.shape[1]))
    plain = np.asarray(array)
    values = np.column_stack([_numbers(plain[:, index], name) for index, name in enumerate(names)])
    if np.ma.is_masked(array):
        values[np.ma.getmaskarray(array)] = np.nan
    return Observations(values, names, start=0, calendar=False)


def _read_frame(frame: Any, settings: DiscoverySettings) -> Observations:
    if frame.columns.inferred_type in ("period", "datetime64", "datetime", "date"):
        raise InputError(
            "the columns are dates, so the table looks transposed; "
            "pass data.T, with a row for each time and a column for each series"
        )
    placement = place_rows(frame.index)
    unit = "months" if placement.calendar else "rows"
    check_shape(placement.length, frame.shape[1], settings, unit=unit)
    names = tuple(str(name) for name in frame.columns)
    if doubled := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"more than one series is named {doubled[0]!r}; give each its own name")
    return Observations(
        _placed_values(frame, names, placement),
        names,
        placement.start,
        placement.calendar,
        placement.notes,
    )


def _placed_values(frame: Any, names: tuple[str, ...], placement: Placement) -> Floats:
    values = np.full((placement.length, len(names)), np.nan)
    for index, (name, (_, column)) in enumerate(zip(names, frame.items(), strict=True)):
        if column.dtype.kind in _NUMBER_KINDS:
            values[placement.rows, index] = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            cells = column.astype(object).to_numpy(na_value=None)
            values[placement.rows, index] = _numbers(cells, name)
    return values


def _numbers(cells: Any, name: str) -> Floats:
    if cells.dtype.kind not in _NUMBER_KINDS:
        for cell in cells:
            if cell is not None and not _is_real_number(cell):
                raise InputError(
                    f"{name} holds {str(cell)!r}, which is not a real number; convert the series "
                    "to numbers with NaN for gaps or, if it holds the dates, make it the index"
                )
    return np.array(cells, dtype=float)


def _is_real_number(cell: object) -> bool:
    pretenders = str | bytes | np.complexfloating | np.datetime64 | np.timedelta64
    return hasattr(cell, "__float__") and not isinstance(cell, pretenders)


def _frame_of_xarray(data: Any) -> Any:
    time = _time_dimension(data)
    if not hasattr(data, "data_vars"):
        others = [name for name in data.dims if name != time]
        if len(others) == 1:
            return data.transpose(time, ...).to_pandas()
        data = data.to_dataset(name="X0" if data.name is None else data.name)
    bounds = data[time].attrs.get("bounds") or data[time].encoding.get("bounds")
    helpers = (bounds, f"{time}_bnds", f"{time}_bounds")
    names = [name for name in data.data_vars if time in data[name].dims and name not in helpers]
    series = data[names].reset_coords(drop=True)
    for name in names:
        if series[name].size != series.sizes[time]:
            raise InputError(
                f"{name} has the dimensions {', '.join(map(str, series[name].dims))}; "
                f"reduce it to one series along {time}, for example by a box mean"
            )
    if not names:
        raise InputError(f"no variable of the data runs along {time}")
    single = [name for name in series.dims if name != time]
    return series.squeeze(single, drop=True).to_dataframe()


def _time_dimension(data: Any) -> Any:
    dimensions = list(data.dims)
    dated = [name for name, index in data.indexes.items() if hasattr(index, "month")]
    for name in (*dated, "time"):
        if name in dimensions:
            return name
    if len(dimensions) == 1:
        return dimensions[0]
    raise InputError(f"none of the dimensions {dimensions} is a time axis; name one 'time'")
