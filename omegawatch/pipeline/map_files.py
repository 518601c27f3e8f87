"""A map as the files that are written or logged."""

import tempfile
from pathlib import Path

import xarray as xr


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    # Through a file: the library pads what it writes to memory.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.nc")
        dataset.to_netcdf(path, engine="netcdf4")
        return path.read_bytes()
