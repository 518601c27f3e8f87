"""Stored numbers to values: missing markers, the valid range, scale and offset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# No climate quantity is this large; markers such as 1e20 and NetCDF's own 9.97e36 are.
_HUGE = 9e19
# What NetCDF leaves in integers that were never written.
_UNWRITTEN = {"int16": -32767, "int32": -2147483647}


def unpack(stored: NDArray[Any], attributes: Mapping[Any, Any]) -> NDArray[np.float64]:
    """Values in double precision, with NaN for those that the file marks as missing."""
    missing = _missing(stored, attributes)
    if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    with np.errstate(invalid="ignore"):
        values = np.array(stored, dtype=np.float64, order="C")
    for marked in missing:
        values[marked] = np.nan
    scale, offset = _scaling(attributes)
    if (scale, offset) != (1, 0):
        values *= scale
        values += offset
    return values


def blank_invalid(
    values: NDArray[np.float64], dtype: np.dtype[Any], attributes: Mapping[Any, Any]
) -> int:
    """Blank the unpacked values outside the stated valid range, and count them."""
    stated = _numbers(attributes.get("valid_range"))
    if stated.size != 2:
        stated = np.concatenate(
            [_numbers(attributes.get(f"valid_{end}")) for end in ("min", "max")]
        )
    if not stated.size:
        return 0
    limits = stated.astype(np.float64)
    if stated.size == 1:
        limits = np.append(limits, np.inf if "valid_min" in attributes else -np.inf)
    # By the conventions the range is packed like the data, but NCEP states it unpacked.
    if stated.dtype.kind in "iu" and dtype.kind in "iu":
        if str(attributes.get("_Unsigned")).lower() == "true":
            limits[np.isfinite(limits) & (limits < 0)] += 256**dtype.itemsize
        scale, offset = _scaling(attributes)
        limits = limits * scale + offset
    slack = precision(dtype, attributes) / 2
    invalid = (values < limits.min() - slack) | (values > limits.max() + slack)
    if not invalid.any():
        return 0
    # A range that fits none of many values was left over from before a change of units.
    if (invalid | np.isnan(values)).all() and np.ptp(values[invalid]) > 0:
        return 0
    values[invalid] = np.nan
    return int(invalid.sum())


def precision(dtype: np.dtype[Any], attributes: Mapping[Any, Any]) -> float:
    is_packed = dtype.kind in "iu" and "scale_factor" in attributes
    return abs(_scaling(attributes)[0]) if is_packed else 0.0


def _scaling(attributes: Mapping[Any, Any]) -> tuple[float, float]:
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _missing(stored: NDArray[Any], attributes: Mapping[Any, Any]) -> list[NDArray[np.bool_]]:
    """Where each marker is. Two quick passes show that most blocks of data hold none."""
    if not stored.size:
        return []
    lowest, highest = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
    markers = _markers(stored.dtype, attributes)
    missing = [stored == marker for marker in markers if lowest <= marker <= highest]
    if stored.dtype.kind == "f" and max(float(highest), -float(lowest)) >= _HUGE:
        missing.append(abs(stored) >= np.float64(_HUGE))
    return missing


def _markers(dtype: np.dtype[Any], attributes: Mapping[Any, Any]) -> list[Any]:
    keys = ("_FillValue", "missing_value", "fmissing_value")
    markers = [marker for key in keys for marker in _numbers(attributes.get(key))]
    if dtype.kind == "f":  # A marker stated in double precision was stored in single.
        return [dtype.type(marker) for marker in markers if abs(marker) < _HUGE]
    if not markers and dtype.name in _UNWRITTEN and "scale_factor" not in attributes:
        return [_UNWRITTEN[dtype.name]]
    return markers


def _numbers(attribute: Any) -> NDArray[Any]:
    """An attribute's numbers, even where they were written as text."""
    numbers = np.ravel([] if attribute is None else attribute)
    if numbers.dtype.kind in "fiu":
        return numbers
    try:
        return np.array([float(word.rstrip("f")) for word in str(attribute).split()])
    except ValueError:
        return np.zeros(0)
