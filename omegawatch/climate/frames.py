"""Whatever the user passes as data, as named numbers with an index for each member."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from omegawatch.climate.placement import dates_of
from omegawatch.errors import InputError

# What data providers call the dimension along which an ensemble's members lie.
MEMBER_NAMES = (
    *("member", "members", "member_id", "ensemble_member", "ensemble", "ens"),
    *("realization", "realisation", "number", "run"),
)
MODEL_NAMES = ("model", "source_id")
_NUMBER_KINDS = "biuf"
_MOST_NOTES = 3  # about single members


class Member(NamedTuple):
    """One record. Its cells are not read until `numbers` is called, so any size can be refused."""

    label: Any  # None for a record that is no member of an ensemble
    table: Any  # a DataFrame, or a (time, series) array
    notes: tuple[str, ...] = ()
    # (row, series): whether each may be a target. None if all may.
    mask: NDArray[np.bool_] | None = None

    @property
    def row_index(self) -> Any:
        return getattr(self.table, "index", None)

    def names(self) -> tuple[str, ...]:
        if self.row_index is None:
            return tuple(f"X{index}" for index in range(self.table.shape[1]))
        names = tuple(str(name) for name in self.table.columns)
        if doubled := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(
                f"more than one series is named {doubled[0]!r}; give each its own name"
            )
        return names

    def numbers(self) -> NDArray[np.float64]:
        """A new (row, series) array, with NaN in gaps."""
        names = self.names()
        if self.row_index is not None and all(t.kind in _NUMBER_KINDS for t in self.table.dtypes):
            return np.array(self.table.to_numpy(dtype=float, na_value=np.nan), order="C")
        values = np.empty(self.table.shape)
        for at, name in enumerate(names):
            if self.row_index is None:
                values[:, at] = _numbers(np.asarray(self.table)[:, at], name)
            elif (column := self.table.iloc[:, at]).dtype.kind in _NUMBER_KINDS:
                values[:, at] = column.to_numpy(dtype=float, na_value=np.nan)
            else:
                values[:, at] = _numbers(column.astype(object).to_numpy(na_value=None), name)
        if self.row_index is None and np.ma.is_masked(self.table):
            values[np.ma.getmaskarray(self.table)] = np.nan
        return values

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.label is None:
                raise
            raise InputError(f"member {self.label}: {error}") from None


def read_members(data: Any) -> list[Member]:
    """The members of an ensemble, with their series in one order, or else the one record."""
    if isinstance(data, list) and data and isinstance(data[0], Member):
        members = data
    elif isinstance(data, list | tuple) and data and all(map(_is_record, data)):
        found = [read_members(each) for each in data]
        if any(len(each) > 1 for each in found):
            raise InputError("give members as a list or along a member dimension, not both ways")
        members = [each[0]._replace(label=at) for at, each in enumerate(found)]
    elif hasattr(data, "missing_flag"):
        members = _members_of_tigramite(data)
    elif hasattr(data, "dims"):
        members = _members_of_xarray(data)
    elif hasattr(data, "iloc"):
        members = _members_of_frame(data)
    else:
        members = [Member(None, _array(data))]
    return _with_the_same_series(members)


def units_of(data: Any) -> dict[str, str | None]:
    """As a Dataset's variables state them, or a DataFrame from `read`."""
    if isinstance(data, list | tuple):
        return units_of(data[0]) if data else {}
    if hasattr(data, "data_vars"):
        return {str(name): one.attrs.get("units") for name, one in data.data_vars.items()}
    stated = getattr(data, "attrs", {}).get("units")
    return {str(name): own for name, own in stated.items()} if isinstance(stated, Mapping) else {}


def notes_of_members(each: Mapping[Any, Sequence[str]]) -> tuple[str, ...]:
    """The notes of the members with these labels. What holds for all of them is said once."""
    shared = [
        note for note in next(iter(each.values())) if all(note in own for own in each.values())
    ]
    own = [
        f"Member {label}: {note}" for label in each for note in each[label] if note not in shared
    ]
    if len(own) > _MOST_NOTES:
        own[_MOST_NOTES:] = [f"Further notes on single members: {len(own) - _MOST_NOTES}."]
    return (*shared, *own)


def _is_record(item: Any) -> bool:
    """A list of flat sequences is the rows of one table."""
    if hasattr(item, "data_vars") or hasattr(item, "missing_flag") or getattr(item, "ndim", 0) == 2:
        return True
    indexes = item.indexes.values() if hasattr(item, "dims") else [getattr(item, "index", None)]
    return any(hasattr(index, "month") for index in indexes)


def _with_the_same_series(members: Sequence[Member]) -> list[Member]:
    first, *others = members
    ordered = [first]
    for member in others:
        names, own = first.names(), member.names()
        if set(own) != set(names):
            raise InputError(
                f"member {member.label} has the series {', '.join(own)}, but member {first.label} "
                f"has {', '.join(names)}; every member needs the same"
            )
        if own != names:
            order = [own.index(name) for name in names]
            table = member.table if member.row_index is None else member.table.iloc
            mask = None if member.mask is None else member.mask[:, order]
            member = member._replace(table=table[:, order], mask=mask)
        ordered.append(member)
    return ordered


def _array(data: Any) -> Any:
    expected = "data must be a (time, series) array, a DataFrame or an xarray Dataset"
    try:
        array = np.asanyarray(data)
    except ValueError:
        raise InputError(f"{expected}; these rows differ in length") from None
    if array.ndim == 0 or array.dtype.names:
        raise InputError(f"{expected}, not {type(data).__name__}")
    if array.ndim > 2:
        raise InputError(
            f"{expected}, not an array of shape {array.shape}; give an ensemble as a list"
        )
    return array[:, None] if array.ndim == 1 else array


def _members_of_tigramite(data: Any) -> list[Member]:
    """Its mask is true where a value is left out, and is read as with ``mask_type="y"``."""
    import pandas as pd

    if any(len(parts) > 1 for parts in data.vector_vars.values()):
        raise InputError("vector_vars are not supported; give each part as a series of its own")
    names = [data.var_names[at] for at in range(data.N)]
    names = [f"X{name}" if name == at else name for at, name in enumerate(names)]
    members = []
    for label, values in data.values.items():
        values = np.where(values == data.missing_flag, np.nan, values)
        times = pd.Index(data.datatime[label])
        index = times if len(times) == len(values) and dates_of(times) is not None else None
        mask = None if data.mask is None else ~np.asarray(data.mask[label], dtype=bool)
        own = label if len(data.values) > 1 else None
        members.append(Member(own, pd.DataFrame(values, index, names), mask=mask))
    return members


def _members_of_frame(frame: Any) -> list[Member]:
    if hasattr(frame, "to_frame") and frame.ndim == 1:
        frame = frame.to_frame("X0" if frame.name is None else frame.name)
    if frame.columns.inferred_type in ("period", "datetime64", "datetime", "date"):
        raise InputError(
            "the columns are dates, so the table looks transposed; "
            "pass data.T, with a row for each time and a column for each series"
        )
    level = _member_level(frame.index) if len(frame) else None
    if level is None:
        note = (
            "The index has two levels, so its dates were not used and its rows count as one "
            'record. Drop the first level or, if it holds members, name it "member".'
        )
        return [Member(None, frame, (note,) if _has_dates_second(frame.index) else ())]
    if frame.index.get_level_values(level).hasnans:
        raise InputError("some rows have no member in the index; name it or drop them")
    groups = frame.groupby(level=level, sort=False, observed=True)
    return [Member(label, rows.droplevel(level)) for label, rows in groups]


def _member_level(index: Any) -> int | None:
    if index.nlevels < 2:
        return None
    for level, name in enumerate(index.names):
        if _names_members(name):
            return level
    # As `pandas.concat` leaves it when given keys: several records over the same dates.
    return 0 if _has_dates_second(index) and index.get_level_values(1).has_duplicates else None


def _has_dates_second(index: Any) -> bool:
    return bool(index.nlevels == 2 and dates_of(index.levels[1]) is not None)


def _names_members(name: object) -> bool:
    return str(name).lower() in MEMBER_NAMES


def _numbers(cells: Any, name: str) -> NDArray[np.float64]:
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


def _members_of_xarray(data: Any) -> list[Member]:
    time = _time_dimension(data)
    along = [name for name in data.dims if name != time and _names_members(name)]
    if hasattr(data, "data_vars"):
        along += [name for name in data.dims if str(name).lower() in MODEL_NAMES]
    if not along or data.sizes[along[0]] < 2:
        return [Member(None, _frame_of_xarray(data, time))]
    if not hasattr(data, "data_vars") and data.ndim == 2:
        note = (
            f"Each {along[0]} of the DataArray was taken as a series of its own. To pool them as "
            "members of one system, pass a Dataset."
        )
        return [Member(None, _frame_of_xarray(data, time), (note,))]
    return [
        Member(label, _frame_of_xarray(data.isel({along[0]: at}, drop=True), time))
        for at, label in enumerate(data[along[0]].to_numpy().tolist())
    ]


def _frame_of_xarray(data: Any, time: Any) -> Any:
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
