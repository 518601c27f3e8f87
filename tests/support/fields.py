"""A small field whose northern row has a yearly mechanism, and the series that drives it."""

import numpy as np
import pandas as pd
import xarray as xr

MONTHS = pd.period_range("1980-01", periods=360, freq="M")
# The driver's coefficient at lag 2 in the northern row: 0.6 on average, and highest in July.
BY_MONTH = 0.6 - 0.5 * np.cos(2 * np.pi * np.arange(12) / 12)


def driven_field(seed=0, columns=4):
    rng = np.random.default_rng(seed)
    driver = rng.normal(size=len(MONTHS))
    values = 0.5 * rng.normal(size=(len(MONTHS), 3, columns))
    past = np.roll(driver, 2)
    values[:, 0] += (BY_MONTH[MONTHS.month - 1] * past)[:, None]
    values[:, 1] -= 0.4 * past[:, None]
    coordinates = {
        "time": MONTHS.to_timestamp(),
        "lat": [60.0, 30, 0],
        "lon": np.arange(columns) * 360 / columns,
    }
    field = xr.DataArray(values, coordinates, ("time", "lat", "lon"), name="x")
    return field, pd.DataFrame({"D": driver}, MONTHS)


def with_climate(field, mean=285.0):
    """With an annual cycle and a trend."""
    rows = xr.DataArray(np.arange(field.sizes["time"]), dims="time")
    return (field + mean + 4 * np.sin(2 * np.pi * rows / 12) + rows / 200).rename(field.name)
