"""A grid of any kind, and the land beneath it, as pixels of latitude and longitude."""

import io
from dataclasses import dataclass
from importlib import resources
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from omegawatch.arrays import Bools, Floats, Ints
from omegawatch.errors import InputError
from omegawatch.maps.field import coordinate_of

# From NOAA's GLOBE elevation model. It runs from the north pole and from 180°W.
LAND_FILE = resources.files("omegawatch.report").joinpath("templates/land.png")
_LONGER_SIDE = 1440  # pixels
_LONE_CELL_DEGREES = 1.0
_POLAR_DEGREES = 75
# A map of all longitudes is cut through Africa, which leaves every ocean whole.
_CUT_DEGREES = 20


@dataclass(frozen=True, eq=False)
class Raster:
    # The pixels' centres in degrees: north and east, past 360 if need be. On a polar cap they are
    # the distances from the pole.
    y: Floats
    x: Floats
    # 1 or −1 for a cap around the north or the south pole, else 0.
    pole: int
    # For each pixel, the position of its cell in the flattened grid, or -1.
    cells: Ints
    land: Bools
    # Whether the field has data over the sea, and over hardly any land.
    is_of_the_sea: bool

    @classmethod
    def of(cls, grid: xr.DataArray) -> Self:
        """`grid` is true for the cells that have data."""
        north, east = (_degrees(grid, axis) for axis in ("latitude", "longitude"))
        known = np.flatnonzero(np.isfinite(north + east))
        north, east, has_data = north[known], east[known], grid.to_numpy().ravel()[known]
        has_data |= not has_data.any()
        west, is_round = _western_edge(east[has_data], np.median(_gaps(np.unique(east % 360))))
        east = (west - 1e-6 + (east - west + 1e-6) % 360).round(5)
        lowest, highest = north[has_data].min(), north[has_data].max()
        inside = (lowest <= north) & (north <= highest) & (east <= east[has_data].max())
        known, north, east = known[inside], north[inside], east[inside]
        is_cap = is_round and lowest * highest >= 0 and max(-lowest, highest) >= _POLAR_DEGREES
        pole = int(np.sign(lowest + highest)) * int(is_cap)
        rows, columns = np.unique(north), np.unique(east)
        is_rectangular = len(rows) * len(columns) <= len(known)
        apart = np.sqrt(np.ptp(north) * np.ptp(east) / len(known)) or _LONE_CELL_DEGREES
        south_north, west_east = (
            _edges(each) if is_rectangular else each[[0, -1]] + [-apart / 2, apart / 2]
            for each in (rows, columns)
        )
        south_north = south_north.clip(-90, 90)
        if pole:
            reach = 90 - (pole * south_north).min()
            y = x = np.linspace(-reach, reach, _LONGER_SIDE // 2)
            latitudes = pole * (90 - np.hypot(x, y[:, None]))
            # Greenwich points down from the north pole, and up from the south pole.
            longitudes = np.degrees(np.arctan2(x, -pole * y[:, None]))
            longitudes = west_east[0] + (longitudes - west_east[0]) % 360
        else:
            y, x = _pixels(south_north, west_east)
            latitudes, longitudes = np.meshgrid(y, x, indexing="ij")
        if is_rectangular:
            cell_at = np.full((len(rows) + 2, len(columns) + 2), -1)
            cell_at[1 + rows.searchsorted(north), 1 + columns.searchsorted(east)] = known
            cells = cell_at[south_north.searchsorted(latitudes), west_east.searchsorted(longitudes)]
        else:
            cells = np.append(known, -1)[_nearest(north, east, latitudes, longitudes)]
        land = _land(latitudes, longitudes) & (pole * latitudes >= (pole * south_north).min())
        has_data = np.append(grid.to_numpy().ravel(), 0)[cells] > 0
        mostly_at_sea = (has_data & land).sum() < 0.15 * min(has_data.sum(), 2 * land.sum())
        return cls(y, x, pole, cells, land, bool(mostly_at_sea))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        return (*_edges(self.x)[[0, -1]], *_edges(self.y)[[0, -1]])

    def pixels(self, values: NDArray[np.generic]) -> Floats:
        """Values on the grid as an image from south to north, with NaN beyond the grid."""
        return np.append(values.astype(float).ravel(), np.nan)[self.cells]


def _degrees(grid: xr.DataArray, axis: str) -> Floats:
    found = coordinate_of(grid, axis)
    if found is None:
        raise InputError(f"the map has no {axis} among its coordinates, so it cannot be drawn")
    return np.asarray(found.variable.set_dims(dict(grid.sizes)), dtype=float).ravel()


def _western_edge(longitudes: Floats, spacing: float) -> tuple[float, bool]:
    """Where to cut the circle: at its widest gap, unless the data go all the way round."""
    columns = np.unique(longitudes % 360)
    gaps = _gaps(columns)
    if len(columns) > 2 and gaps.max() < max(1.5 * spacing, 2):
        return float(columns[columns.searchsorted(_CUT_DEGREES) % len(columns)]), True
    return float(columns[(gaps.argmax() + 1) % len(columns)]), False


def _gaps(columns: Floats) -> Floats:
    return np.diff(columns, append=columns[0] + 360)


def _edges(centres: Floats) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.array([_LONE_CELL_DEGREES])
    return np.concatenate(
        [centres[:1] - steps[0] / 2, (centres[:-1] + centres[1:]) / 2, centres[-1:] + steps[-1] / 2]
    )


def _pixels(south_north: Floats, west_east: Floats) -> list[Floats]:
    size = max(np.ptp(south_north), np.ptp(west_east)) / _LONGER_SIDE
    counts = (max(round(np.ptp(edges) / size), 2) for edges in (south_north, west_east))
    return [
        edges[0] + (np.arange(count) + 0.5) * np.ptp(edges) / count
        for edges, count in zip((south_north, west_east), counts, strict=True)
    ]


def _nearest(north: Floats, east: Floats, latitudes: Floats, longitudes: Floats) -> Ints:
    """Each pixel's nearest cell, or the number of cells if it lies beyond that cell's reach."""
    from scipy.spatial import KDTree

    tree = KDTree(_on_sphere(north, east))
    distances, nearest = tree.query(_on_sphere(latitudes, longitudes))
    reach = tree.query(tree.data, k=[min(5, tree.n)])[0][:, 0]
    return np.asarray(np.where(distances <= 0.75 * reach[nearest], nearest, tree.n))


def _on_sphere(latitudes: Floats, longitudes: Floats) -> Floats:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def _land(latitudes: Floats, longitudes: Floats) -> Bools:
    from matplotlib.image import imread
    from scipy.ndimage import map_coordinates

    land = imread(io.BytesIO(LAND_FILE.read_bytes()))
    height, width = land.shape
    rows = ((90 - latitudes) / 180 * height - 0.5).clip(0, height - 1)
    columns = (longitudes + 180) / 360 * width - 0.5
    return np.asarray(map_coordinates(land, [rows, columns], order=1, mode="grid-wrap") > 0.5)
