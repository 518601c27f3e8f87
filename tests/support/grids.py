"""Small grid files whose right answers are known."""

import numpy as np
import xarray as xr

from omegawatch.climate.months import format_month
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection

LATITUDES = np.arange(-80.0, 81, 10)
LONGITUDES = np.arange(0.0, 360, 10)
BOX = (-20, 40, 100, 160)


def month_starts(first="2000-01", count=3):
    return (np.datetime64(first) + np.arange(count)).astype("datetime64[s]")


def pattern(latitudes, longitudes):
    """A smooth field that tells north from south and east from west."""
    return 280 + latitudes / 10 + 5 * np.sin(np.radians(longitudes))


def grid(times=None, latitudes=LATITUDES, longitudes=LONGITUDES, *, name="t2m", units="K"):
    """The pattern, 1 K warmer at each step."""
    times = month_starts() if times is None else times
    field = pattern(np.asarray(latitudes)[:, None], np.asarray(longitudes))
    values = field + np.arange(len(times))[:, None, None]
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values, {"units": units} if units else {})},
        {"time": times, "lat": latitudes, "lon": longitudes},
    )


def point(values, times, *, name="t2m", units="K", **time_attributes):
    """A series with no grid."""
    return xr.Dataset(
        {name: ("time", np.asarray(values, dtype=float), {"units": units} if units else {})},
        {"time": ("time", times, time_attributes)},
    )


def box_mean(box=BOX, steps=3):
    """What `grid` must give for a box, worked out cell by cell."""
    south, north, west, east = box
    cells = [(y, x) for y in LATITUDES if south <= y <= north for x in range(west, east + 1, 10)]
    weights = [np.cos(np.radians(y)) for y, _ in cells]
    return np.average([pattern(*cell) for cell in cells], weights=weights) + np.arange(steps)


def save(dataset, path, **options):
    dataset.to_netcdf(path, engine="netcdf4", **options)
    return path


def read(*paths, **selection):
    (series,) = read_series(paths, [Selection(**selection)])
    return series


def labels(series):
    return [format_month(month) for month in series.months]
