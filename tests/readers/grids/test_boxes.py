import numpy as np
import pytest
import xarray as xr
from pytest import approx

from omegawatch.climate.units import physical_range
from omegawatch.errors import InputError
from omegawatch.readers.grids import blocks
from tests.support.grids import BOX, LATITUDES, LONGITUDES, box_mean, grid, month_starts, pattern

GLOBE = (-90, 90, 0, 360)


def on_points(latitudes, longitudes, values, dimensions):
    return xr.Dataset(
        {"tos": (("time", *dimensions), [values] * 3, {"units": "K"})},
        {
            "time": month_starts(),
            "nav_lat": (dimensions, latitudes),
            "nav_lon": (dimensions, longitudes),
        },
    )


@pytest.mark.parametrize("order", [1, -1])
def test_latitude_order_does_not_matter(through_file, order):
    series = through_file(grid(latitudes=LATITUDES[::order]), box=(20, 60, 0, 30))
    assert series.values == approx(box_mean((20, 60, 0, 30)))
    assert series.origin == "data.nc: t2m, 20N to 60N, 0E to 30E"
    assert (series.units, series.quantity, series.notes) == ("K", "air_temperature", ())


@pytest.mark.parametrize(
    "longitudes",
    [LONGITUDES, LONGITUDES - 180, LONGITUDES[::-1] + 20, np.arange(0.0, 361, 10)],
    ids=["from 0", "from -180", "westward from 370", "first repeated"],
)
@pytest.mark.parametrize(
    ("edges", "meant"),
    [((350, 10), (-10, 10)), ((170, -170), (170, 190)), ((0, 360), (0, 350))],
)
def test_boxes_cross_either_meridian_on_any_convention(through_file, longitudes, edges, meant):
    series = through_file(grid(longitudes=longitudes), box=(0, 30, *edges))
    assert series.values == approx(box_mean((0, 30, *meant)), abs=1e-9)
    assert series.notes == ()


def test_dimension_order_and_names_do_not_matter(through_file):
    dataset = grid().transpose("lon", "time", "lat").rename(lat="Y", lon="X", time="T")
    dataset["Y"].attrs["units"], dataset["X"].attrs["units"] = "degree_north", "degree_east"
    assert through_file(dataset, box=BOX).values == approx(box_mean())


def test_an_edge_in_single_precision_is_included(through_file):
    dataset = grid(latitudes=np.float32([0.1, 0.2, 0.3]), longitudes=np.float32([359.7, 359.8]))
    series = through_file(dataset, box=(0.3, 0.3, -0.3, -0.3))
    assert series.values[0] == approx(pattern(0.3, 359.7))


def test_uneven_rows_count_by_their_area(through_file):
    latitudes = np.r_[np.arange(-89, 0, 2.0), np.arange(0.5, 90, 1.0)]
    dataset = grid(latitudes=latitudes)
    dataset["t2m"] = dataset.t2m * 0 + 280 + 10 * (dataset.lat > 0)
    assert through_file(dataset, box=GLOBE).values == approx(285, abs=0.03)


def test_gaussian_rows_count_by_their_quadrature_weights(through_file):
    sines, weights = np.polynomial.legendre.leggauss(94)
    dataset = grid(latitudes=np.degrees(np.arcsin(sines)))
    dataset["t2m"] = dataset.t2m * 0 + 300 - 40 * xr.DataArray(sines**2, dims="lat")
    expected = np.average(300 - 40 * sines**2, weights=weights)
    assert through_file(dataset, box=GLOBE).values == approx(expected, abs=2e-3)


def test_stated_cell_bounds_give_the_areas(through_file):
    dataset = grid(latitudes=[10.0, 60.0], longitudes=[0.0])
    dataset["lat_bnds"] = ("lat", "two"), [[0, 30], [30, 90]]
    assert through_file(dataset, box=(0, 90, 0, 0)).values[0] == approx(283.5)


def test_a_hole_in_the_grid_gives_its_neighbours_no_extra_weight(through_file):
    dataset = grid(longitudes=[0.0, 10, 20, 200, 210, 220])
    expected = pattern(0, dataset.lon.values).mean()
    assert through_file(dataset, box=(0, 0, 0, 360)).values[0] == approx(expected)


def test_a_curvilinear_grid_counts_cells_by_their_area(through_file):
    rows, columns = np.meshgrid(np.linspace(0, 1, 80), np.arange(0, 360, 5.0), indexing="ij")
    latitudes = -5 + 70 * rows**1.5 + 2 * np.sin(np.radians(columns))
    dataset = on_points(latitudes, columns + 10 * rows, 280 + latitudes / 3, ("j", "i"))
    band = np.linspace(0, 60, 601)
    expected = np.average(280 + band / 3, weights=np.cos(np.radians(band)))
    assert through_file(dataset, box=(0, 60, 0, 360)).values == approx(expected, abs=0.05)


def test_a_list_of_cells_uses_stated_areas_or_says_it_has_none(through_file):
    dataset = on_points([1.0, 2, 3, 50], [5.0, 7, 6, 8], [280.0, 290, 300, 0], ("cell",))
    unweighted = through_file(dataset, box=(1, 3, 5, 7))
    assert unweighted.values == approx(290)
    assert "no cell areas" in unweighted.notes[0]
    dataset["area"] = "cell", [2.0, 1, 1, 9]
    dataset.tos.attrs["cell_measures"] = "area: area"
    assert through_file(dataset, box=(1, 3, 5, 7)).values == approx(287.5)


def test_rotated_coordinates_are_not_taken_for_true_ones(through_file):
    dataset = grid()
    dataset.lat.attrs["standard_name"] = "grid_latitude"
    with pytest.raises(InputError, match="no latitude and longitude"):
        through_file(dataset, box=BOX)


def test_half_a_box_missing_gives_the_mean_of_the_rest(through_file):
    dataset = grid()
    series = through_file(dataset.where(dataset.lon < 20), box=(0, 30, 0, 30))
    assert series.values == approx(box_mean((0, 30, 0, 10)))
    assert series.coverage == approx(0.5)


def test_half_a_box_at_zero_kelvin_is_out_of_range(through_file):
    dataset = grid()
    series = through_file(dataset.where(dataset.lon < 20, 0), box=(0, 30, 0, 30))
    assert series.values.max() < physical_range(series)[0]
    assert "24 of the values went into the mean though nature allows only" in series.notes[0]


def test_small_blocks_give_the_same_means(through_file, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 100)
    series = through_file(grid(month_starts(count=7)), box=BOX)
    assert series.values == approx(box_mean(steps=7))


def test_a_months_mean_is_the_same_to_the_last_bit_when_the_record_grows(through_file):
    dataset = grid(month_starts(count=9), np.arange(-89.0, 90), np.arange(0.0, 359))
    dataset.t2m[8, 0, 0] = np.nan
    whole = through_file(dataset, box=GLOBE).values
    for count in (1, 2, 5):
        part = through_file(dataset.isel(time=slice(count)), box=GLOBE).values
        assert np.array_equal(part, whole[:count])


def test_a_single_point_needs_no_box(through_file):
    for dataset in (grid().sel(lat=[10], lon=[90]), grid().sel(lat=10, lon=90)):
        assert through_file(dataset).values == approx([286, 287, 288])


def test_a_box_that_overhangs_the_grid_is_noted(through_file):
    series = through_file(grid().sel(lon=slice(100, 130)), box=BOX)
    assert "(80S to 80N, 100E to 130E) covers only part of the box" in series.notes[0]


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (None, r"is a grid \(20N to 80N, all longitudes\); choose an area with --box"),
        ((-5, 5, 0, 30), "5S to 5N, 0E to 30E lies outside the grid"),
        ((21, 29, 0, 30), "no cell centre .* 10° of latitude by 10° of longitude"),
        ((80, 80, 0, 30), "every cell in the box is missing"),
    ],
)
def test_a_box_with_nothing_in_it_is_refused(through_file, box, message):
    north = grid().sel(lat=slice(20, None))
    with pytest.raises(InputError, match=message):
        through_file(north.where(north.lat < 80), box=box)
