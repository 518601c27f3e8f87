"""The cells' answers as a CF data set, with the false discovery rate controlled over the field."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from omegawatch.arrays import Floats
from omegawatch.climate.months import MONTH_NAMES
from omegawatch.maps.field import Field, coordinate_of
from omegawatch.maps.flags import Flag
from omegawatch.maps.seasons import BY_MONTH, NAMES, effects_by_month
from omegawatch.maps.settings import MapSettings
from omegawatch.maps.tiles import Answers

_YES_OR_NO = {"flag_values": np.array([0, 1], dtype=np.int8), "flag_meanings": "no yes"}
_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "omega": {"long_name": "period of the causal mechanism in time steps; 1: none shown"},
    "p_value": {"long_name": "p-value against no period"},
    "q_value": {"long_name": "p-value adjusted for the false discovery rate over the field"},
    "significant": {"long_name": "whether the period holds over the field", **_YES_OR_NO},
    "scale_only": {"long_name": "whether the period lies only in the spread", **_YES_OR_NO},
    "effect": {"long_name": "change for one unit of the driver, summed over lags, cycle mean"},
    "swing": {"long_name": "highest less lowest effect over the cycle"},
    "peak_month": {"long_name": "first calendar month in which the effect is strongest"},
    "lag": {"long_name": "lag at which the driver acts most strongly, in time steps"},
    **{
        name: {"long_name": f"change in {month} for one unit of the driver, summed over lags"}
        for name, month in zip(BY_MONTH, MONTH_NAMES, strict=True)
    },
    "cycle_amplitude": {"long_name": "amplitude of the yearly wave of the driver's effect"},
    "cycle_peak": {"long_name": "phase at which that wave is highest; mid-January is 0"},
    "cycle_p_value": {"long_name": "p-value against no yearly wave in the driver's effect"},
    "cycle_q_value": {"long_name": "that p-value adjusted for the false discovery rate"},
    "cycle_significant": {"long_name": "whether that wave holds over the field", **_YES_OR_NO},
    "flag": {
        "long_name": "whether the cell was analysed, or why not",
        "flag_values": np.array(list(Flag), dtype=np.int8),
        "flag_meanings": " ".join(flag.name for flag in Flag),
    },
    "missing_share": {"long_name": "share of the months with no value"},
    "area_share": {"long_name": "the cell's share of the area of all cells"},
}
_WHOLE_NUMBERS = ("omega", "scale_only", "peak_month", "lag")
# Where the grid has a point and the field no cell.
_OUTSIDE = {"flag": Flag.no_data, "significant": 0, "cycle_significant": 0}
_OUTSIDE |= {"missing_share": 1, "area_share": 0}


def map_dataset(
    field: Field,
    answers: Answers,
    drivers: Sequence[str],
    settings: MapSettings,
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    q_value = _adjusted(np.where(answers["omega"] == 1, 1, answers["p_value"]))
    answers = answers | {
        "q_value": q_value,
        "significant": (q_value <= settings.fdr_level).astype(float),
        "area_share": field.areas / field.areas.sum(),
    }
    if "cycle_p_value" in answers:
        q_values = np.array([_adjusted(own) for own in answers["cycle_p_value"]])
        answers |= {
            **effects_by_month(*(answers[name] for name in NAMES[:3])),
            "cycle_q_value": q_values,
            "cycle_significant": (q_values <= settings.fdr_level).astype(float),
        }
    variables = {
        name: _on_grid(name, answers[name], field.grid)
        for name in _ATTRIBUTES
        if name in answers and answers[name].size
    }
    grid = field.grid.drop_vars([*variables, "driver"], errors="ignore")
    dataset = xr.Dataset(variables, grid.coords, dict(attributes)).copy()
    if drivers:
        dataset = dataset.assign_coords(driver=("driver", list(drivers), {"long_name": "driver"}))
        for name in variables.keys() & {"effect", "swing", "cycle_amplitude", *BY_MONTH}:
            del dataset[name].attrs["units"]
            unit = field.units or "units"
            dataset[name].attrs["comment"] = f"in {unit} of {field.name} for one unit of the driver"
    _describe_coordinates(dataset)
    if drivers:
        dataset["driver"].encoding = {"dtype": "S1"}  # CDO cannot open a file with strings.
    return dataset


def _adjusted(p_values: Floats) -> Floats:
    """By Benjamini and Hochberg's method, over the cells that were tested."""
    from scipy.stats import false_discovery_control

    adjusted, tested = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    if tested.any():
        adjusted[tested] = false_discovery_control(p_values[tested])
    return adjusted


def _on_grid(name: str, values: Floats, grid: xr.DataArray) -> xr.Variable:
    cells = grid.to_numpy()
    laid_out = np.where(cells >= 0, values[..., cells], _OUTSIDE.get(name, np.nan))
    attributes = dict(_ATTRIBUTES[name])
    encoding: dict[str, Any] = {"zlib": True}
    if name in ("flag", "significant", "cycle_significant"):
        laid_out = laid_out.astype(np.int8 if name == "flag" else bool)
    elif name in _WHOLE_NUMBERS:
        encoding |= {"dtype": "int8", "_FillValue": -1}
    if "flag_values" not in attributes:
        attributes["units"] = "1"
    return xr.Variable(("driver",) * (values.ndim - 1) + grid.dims, laid_out, attributes, encoding)


def _describe_coordinates(dataset: xr.Dataset) -> None:
    for one in dataset.coords.values():
        one.attrs.pop("bounds", None)  # They do not come along.
        one.encoding = {"_FillValue": None} if one.dims == (one.name,) else {}
    for axis, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
        if (found := coordinate_of(dataset, axis)) is not None:
            dataset[found.name].attrs.setdefault("standard_name", axis)
            dataset[found.name].attrs.setdefault("units", units)
