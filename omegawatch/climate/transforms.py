"""Transforms that make a skewed series, such as rain, more nearly symmetric."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from omegawatch.arrays import Floats
from omegawatch.climate.anomaly_options import Transform
from omegawatch.climate.names import unknown_series
from omegawatch.errors import InputError

_FUNCTIONS = {"log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}
_INVERSES: dict[str, Callable[[Floats], Floats]] = {
    "log": np.exp,
    "log1p": np.expm1,
    "sqrt": lambda root: root.clip(min=0) ** 2,
}
_TAKES = {"log": "above 0", "log1p": "above -1", "sqrt": "of 0 or more"}
_WORDS = {"log": "its logarithm", "log1p": "log(1 + x)", "sqrt": "its square root"}


def transformed(frame: pd.DataFrame, transform: Mapping[str, Transform]) -> pd.DataFrame:
    """The frame with the named series transformed, and NaN for values that cannot be."""
    if not transform:
        return frame
    names = list(map(str, frame.columns))
    if problems := list(unknown_series("transform", transform, names)):
        raise InputError("\n".join(problems))
    values = frame.to_numpy(dtype=float, copy=True)
    for name, kind in transform.items():
        with np.errstate(all="ignore"):
            series = _FUNCTIONS[kind](values[:, names.index(name)])
        values[:, names.index(name)] = np.where(np.isneginf(series), np.nan, series)
    return pd.DataFrame(values, frame.index, frame.columns)


def restored(values: Floats, names: Sequence[str], transform: Mapping[str, Transform]) -> Floats:
    """Transformed (..., series) values in their own units again."""
    values = values.copy()
    for name, kind in transform.items():
        with np.errstate(over="ignore"):
            values[..., names.index(name)] = _INVERSES[kind](values[..., names.index(name)])
    return values


def check_transformable(frame: pd.DataFrame, transform: Mapping[str, Transform]) -> None:
    """Refuse every series with a value that its transform cannot take."""
    if not transform:
        return
    lost = (transformed(frame, transform).isna() & frame.notna()).to_numpy()
    problems = []
    for at in np.flatnonzero(lost.any(axis=0)).tolist():
        name, rows = str(frame.columns[at]), np.flatnonzero(lost[:, at])
        values = frame.to_numpy()[rows, at]
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        remedy = "drop the transform" if values.any() else "use sqrt or log1p, which take 0"
        problems.append(
            f"transform: {transform[name]} takes only values {_TAKES[transform[name]]}, but {name} "
            f"is {values[0]:g} in {frame.index[rows[0]]}{more}; {remedy}"
        )
    if problems:
        raise InputError("\n".join(problems))


def describe_transform(transform: Mapping[str, Transform]) -> str:
    """A sentence with a space after it, or nothing."""
    parts = [f"{name} was replaced by {_WORDS[kind]}" for name, kind in transform.items()]
    return "; ".join(parts) + ". " if parts else ""
