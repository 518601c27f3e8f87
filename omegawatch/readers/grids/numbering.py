"""The cells of a box, laid out again as a grid with the file's coordinates."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.readers.grids.areas import EDGE_TOLERANCE
from omegawatch.readers.grids.cells import Cells


def numbered_grid(cells: Cells, order: NDArray[np.intp], west: float | None) -> xr.DataArray:
    """At each point its cell's place in `order`, or -1. `west` is the edge of the box, if any."""
    numbers, names = order.argsort(), cells.grid.names
    crossings = len(np.unique(cells.latitudes)) * len(np.unique(cells.longitudes))
    if crossings == len(numbers) or cells.grid.latitudes.shape[1:] == (1,):
        grid = _by_latitude_and_longitude(cells, numbers, west)
    elif len(cells.index) == 2:
        grid = _by_row_and_column(cells, numbers)
    else:
        positions = {names[0]: ("cell", cells.latitudes), names[1]: ("cell", cells.longitudes)}
        grid = xr.DataArray(numbers, positions, ("cell",))
    grid[names[0]].attrs["standard_name"] = "latitude"
    grid[names[1]].attrs["standard_name"] = "longitude"
    return grid


def _by_latitude_and_longitude(
    cells: Cells, numbers: NDArray[np.intp], west: float | None
) -> xr.DataArray:
    latitude, longitude = cells.grid.names
    rows, row_of = np.unique(cells.latitudes, return_inverse=True)
    columns, column_of = np.unique(cells.longitudes, return_inverse=True)
    laid_out = np.full((len(rows), len(columns)), -1)
    laid_out[row_of, column_of] = numbers
    if west is not None:
        turns = np.floor((columns - west + EDGE_TOLERANCE) / 360)
        # Across the grid's seam the longitudes run on from the box's edge.
        columns = columns - 360 * turns if np.ptp(turns) else columns
    grid = xr.DataArray(laid_out, {latitude: rows, longitude: columns}, cells.grid.names)
    runs_north = bool(cells.latitudes[0] <= cells.latitudes[-1])
    return grid.sortby(longitude).sortby(latitude, ascending=runs_north)


def _by_row_and_column(cells: Cells, numbers: NDArray[np.intp]) -> xr.DataArray:
    grid, dimensions = cells.grid, ("y", "x")
    laid_out = np.full_like(grid.latitudes, -1, dtype=np.intp)
    laid_out[cells.index] = numbers
    window = tuple(slice(each.min(), each.max() + 1) for each in cells.index)
    positions = {
        name: (dimensions, degrees[window])
        for name, degrees in zip(grid.names, (grid.latitudes, grid.longitudes), strict=True)
    }
    return xr.DataArray(laid_out[window], positions, dimensions)
