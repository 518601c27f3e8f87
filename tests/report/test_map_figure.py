import numpy as np
import pytest
import xarray as xr

from omegawatch.report.map_raster import Raster


def numbered(latitudes, longitudes):
    shape = len(latitudes), len(longitudes)
    return xr.DataArray(
        np.arange(np.prod(shape)).reshape(shape), {"lat": latitudes, "lon": longitudes}
    )


def pixel(raster, image, north, east):
    column = abs((raster.x - east + 180) % 360 - 180).argmin()
    return image[abs(raster.y - north).argmin(), column]


@pytest.mark.parametrize("west", [0, -180])
def test_land_is_told_from_sea_in_any_convention_of_longitude(west):
    raster = Raster.of(numbered(np.arange(-80, 81, 20), west + np.arange(0, 360, 20)))
    places = {(-25, 134): True, (40, -100): True, (0, -140): False, (-30, 80): False}
    assert {place: pixel(raster, raster.land, *place) for place in places} == places


@pytest.mark.parametrize("scattered", [False, True])
def test_each_cell_is_drawn_where_it_lies_across_the_seam(scattered):
    grid = numbered([20.0, 10, 0], [0.0, 10, 340, 350])
    if scattered:
        grid = grid.stack(cell=("lat", "lon"), create_index=False)
        grid = grid.assign_coords(lat=grid.lat + np.arange(12) / 10)
    raster = Raster.of(grid)
    image = raster.pixels(grid.values)
    assert [pixel(raster, image, *place) for place in [(20, -20), (10, 10), (0, 0)]] == [2, 5, 8]
    assert raster.extent[1] - raster.extent[0] < 45
