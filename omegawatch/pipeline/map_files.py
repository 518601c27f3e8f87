"""A map as the files that are written or logged."""

import tempfile
from pathlib import Path

import xarray as xr

from omegawatch.errors import temporary_room


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    # Through a file: the library pads what it writes to memory.
    with temporary_room(RuntimeError), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.nc")
        dataset.to_netcdf(path, engine="netcdf4")
        return path.read_bytes()
