"""Where cells lie and how much they count, when a file says so in more than one way."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from tests.support.grids import BOX, LATITUDES, LONGITUDES, box_mean, grid

NORTH = {"units": "degrees_north"}
EAST = {"units": "degrees_east"}


def with_true_positions(dataset, names=("latitude", "longitude"), attributes=(NORTH, EAST)):
    north, east = np.meshgrid(LATITUDES, LONGITUDES, indexing="ij")
    return dataset.assign(
        {
            name: (("lat", "lon"), values, own)
            for name, values, own in zip(names, (north, east), attributes, strict=True)
        }
    )


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("attributes", [(NORTH, EAST), ({}, {})])
def test_true_positions_beat_axes_that_number_the_cells(through_file, first, attributes):
    numbered = grid().assign_coords(lat=first + np.arange(17), lon=first + np.arange(36))
    dataset = with_true_positions(numbered, ("nav_lat", "nav_lon"), attributes)
    assert through_file(dataset, box=BOX).values == approx(box_mean(), abs=1e-3)


def test_the_coordinates_that_a_variable_names_beat_rotated_axes(through_file):
    rotated = grid().assign_coords(lat=("lat", LATITUDES / 4, NORTH), lon=("lon", LONGITUDES / 4))
    dataset = with_true_positions(rotated).set_coords(["latitude", "longitude"])
    assert through_file(dataset, box=BOX).values == approx(box_mean(), abs=1e-3)


def test_positions_that_repeat_the_axes_change_nothing(through_file):
    plain = through_file(grid(), box=BOX).values
    dataset = with_true_positions(grid()).set_coords(["latitude", "longitude"])
    assert through_file(dataset, box=BOX).values.tolist() == plain.tolist()


def test_axes_that_may_only_number_the_cells_are_noted(through_file):
    series = through_file(grid(latitudes=np.arange(9), longitudes=np.arange(9)), box=(0, 5, 0, 5))
    assert "were taken for degrees" in series.notes[0]


@pytest.mark.parametrize(("axis", "cell", "wrong"), [("lat", 8, [-90, -5]), ("lon", 12, [0, 90])])
def test_bounds_that_exclude_their_centre_are_unused(through_file, axis, cell, wrong):
    dataset = grid()
    edges = dataset[axis].values[:, None] + [-5, 5]
    edges[cell] = wrong
    dataset[f"{axis}_bnds"] = (axis, "two"), edges
    series = through_file(dataset, box=BOX)
    assert series.values == approx(box_mean())
    assert "exclude their own centres" in series.notes[0]
    assert through_file(dataset, box=(50, 60, 200, 220)).notes == ()


ROW_EDGES = np.array([0.0, 1, 2, 8])
ROW_MEAN = np.average([280, 280, 288], weights=np.diff(np.sin(np.radians(ROW_EDGES))))


def uneven(west=9.0):
    """Three rows whose heights cannot be told from their centres, and the mesh of their corners."""
    mesh = np.meshgrid(ROW_EDGES, west + np.arange(4.0), indexing="ij")
    north, east = ((each[:-1, :-1] + each[1:, 1:]) / 2 for each in mesh)
    values = np.broadcast_to(np.array([280.0, 280, 288])[:, None], (3, 3, 3))
    dataset = xr.Dataset(
        {"t2m": (("time", "j", "i"), values, {"units": "K"})},
        {"time": grid().time, "lat": (("j", "i"), north), "lon": (("j", "i"), east % 360)},
    )
    return dataset, (mesh[0], mesh[1] % 360)


def with_corners(dataset, mesh, order=(0, 1, 2, 3)):
    for axis, each in zip(("lat", "lon"), mesh, strict=True):
        corners = np.stack([each[:-1, :-1], each[:-1, 1:], each[1:, 1:], each[1:, :-1]], axis=-1)
        dataset[f"v{axis}"] = ("j", "i", "corner"), corners[..., order]
        dataset[axis].attrs["bounds"] = f"v{axis}"
    return dataset


@pytest.mark.parametrize("west", [9.0, -1.5])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (0, 1, 3, 2)])
def test_corners_give_the_areas_of_a_curvilinear_grid(through_file, order, west):
    dataset = with_corners(*uneven(west), order)
    assert through_file(dataset, box=(0, 8, west, west + 3)).values == approx(ROW_MEAN, abs=2e-3)


def test_corners_give_the_areas_of_an_unstructured_grid(through_file):
    cells = with_corners(*uneven()).stack(cell=("j", "i"), create_index=False)
    assert through_file(cells, box=(0, 8, 9, 12)).values == approx(ROW_MEAN, abs=2e-3)


def test_corners_may_be_one_mesh(through_file):
    dataset, (north, east) = uneven()
    dataset = dataset.assign(lat_b=(("y", "x"), north), lon_b=(("y", "x"), east))
    assert through_file(dataset, box=(0, 8, 9, 12)).values == approx(ROW_MEAN, abs=2e-3)


def test_corners_that_exclude_their_centres_are_unused(through_file):
    dataset, (north, east) = uneven()
    plain = through_file(dataset, box=(0, 8, 9, 12))
    series = through_file(with_corners(dataset, (north + 20, east)), box=(0, 8, 9, 12))
    assert series.values == approx(plain.values)
    assert "the bounds of 9 of the cells exclude" in series.notes[0]


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("areacello", {}), ("TAREA", {}), ("a", {"standard_name": "cell_area"})],
)
def test_areas_count_though_no_attribute_names_them(through_file, name, attributes):
    dataset, _ = uneven()
    dataset[name] = ("j", "i"), np.repeat([[1.0], [1], [2]], 3, axis=1), attributes
    assert through_file(dataset, box=(0, 8, 9, 12)).values == approx(284)
