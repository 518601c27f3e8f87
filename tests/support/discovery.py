"""Small records with known links, for the tests of discovery."""

import numpy as np
import pandas as pd

WINTER = (12, 1, 2)


def monthly(values, first="1970-01", names=("X", "Y", "Z")):
    months = pd.period_range(first, periods=len(values), freq="M")
    return pd.DataFrame(values, months, list(names[: values.shape[1]]))


def driven(months=WINTER, *, lag=1, strength=0.8, length=600, seed=0):
    """White noise X and Y, where X drives Y only in the given months."""
    frame = monthly(np.random.default_rng(seed).normal(size=(length, 2)))
    frame["Y"] += strength * frame["X"].shift(lag, fill_value=0) * frame.index.month.isin(months)
    return frame


def links(phase):
    return {(parent.variable, parent.lag) for parent in phase.parents}


def assert_close(first, second, tolerance=1e-8):
    """Equal JSON, except for rounding in its numbers."""
    if isinstance(first, dict):
        assert list(first) == list(second)
        first, second = list(first.values()), list(second.values())
    if isinstance(first, list):
        for one, other in zip(first, second, strict=True):
            assert_close(one, other, tolerance)
    elif isinstance(first, float):
        assert abs(first - second) <= tolerance
    else:
        assert first == second
