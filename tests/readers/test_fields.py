"""Grid files as a field, cell by cell."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError
from omegawatch.readers.fields import open_field
from omegawatch.readers.grids import blocks
from omegawatch.readers.selection import Selection
from tests.readers.grids.test_grib import message
from tests.support.grids import BOX, LATITUDES, LONGITUDES, grid, month_starts, pattern, save


def whole(*paths, months=None, **selection):
    """The field on its grid, read in two tiles."""
    with open_field(paths, Selection(**selection), months=months) as field:
        values = np.hstack([field.read(slice(0, 5)), field.read(slice(5, field.cells))])
    laid_out = np.where(field.grid >= 0, values[:, field.grid], np.nan)
    return xr.DataArray(laid_out, field.grid.coords, ("time", *field.grid.dims))


def warming(field, names=("lat", "lon")):
    """What is left of each month without the pattern, which must be the same in every cell."""
    rest = (field - pattern(field[names[0]], field[names[1]])).values.reshape(len(field), -1)
    assert np.nan_to_num(np.fmax.reduce(rest, 1) - np.fmin.reduce(rest, 1)) == approx(0, abs=1e-3)
    return np.fmax.reduce(rest, 1)


def test_a_field_keeps_its_grid_whatever_the_size_of_a_block(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1300)
    dataset = grid(latitudes=LATITUDES[::-1], longitudes=LONGITUDES - 180)
    xr.testing.assert_equal(whole(save(dataset, tmp_path / "a.nc")), dataset.t2m.drop_vars("time"))


def test_a_field_is_put_together_from_its_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 50)
    monkeypatch.setattr(blocks, "LARGEST_BLOCK_VALUES", 150)
    dataset = grid(latitudes=LATITUDES[::-1], longitudes=LONGITUDES - 180)
    dataset.t2m[1, 3:9, 4:11] = np.nan
    path = save(dataset, tmp_path / "a.nc", encoding={"t2m": {"chunksizes": (2, 5, 7)}})
    xr.testing.assert_equal(whole(path), dataset.t2m.drop_vars("time"))


def test_a_start_leaves_out_the_earlier_months(tmp_path):
    netcdf = save(grid(), tmp_path / "a.nc")
    months = [f"{time:%Y-%m}" for time in grid().indexes["time"]]
    assert warming(whole(netcdf, start=months[1])) == approx([1, 2])


def test_a_box_across_the_seam_runs_eastward(tmp_path):
    field = whole(save(grid(), tmp_path / "a.nc"), box=(0, 10, -20, 10))
    assert field.lon.values.tolist() == [-20, -10, 0, 10]
    assert warming(field) == approx([0, 1, 2])


def test_files_are_joined_across_units_orders_and_gaps(tmp_path):
    every = grid(month_starts(count=5))
    later = (every.isel(time=[1, 2, 4], lat=slice(None, None, -1)) - 273.15).drop_attrs()
    later.t2m.attrs["units"] = "degC"
    paths = save(every.isel(time=[0, 1]), tmp_path / "a.nc"), save(later, tmp_path / "b.nc")
    assert warming(whole(*paths, box=BOX)) == approx([0, 1, 2, np.nan, 4], nan_ok=True)


def test_days_are_averaged_to_complete_months(tmp_path):
    days = grid(pd.date_range("2000-01-01", "2000-03-10"))
    paths = [save(days.isel(time=slice(n, n + 40)), tmp_path / f"{n}.nc") for n in (0, 30)]
    assert warming(whole(*paths, box=BOX)) == approx([15, 45])


def test_stamps_at_the_end_move_the_field(tmp_path):
    path = save(grid(month_starts("2000-02")), tmp_path / "a.nc")
    with open_field([path], Selection(stamps="end")) as field:
        assert (field.start, field.length) == (12 * 2000, 3)
    assert warming(whole(path, stamps="end")) == approx([0, 1, 2])


def test_final_values_beat_preliminary_ones_and_members_are_averaged(tmp_path):
    versions = xr.concat([grid().where(grid().time.dt.month < 3), grid() + 7], "expver")
    members = xr.concat([versions, versions + 2], "number").assign_coords(expver=[1, 5])
    assert warming(whole(save(members, tmp_path / "a.nc"), member="mean")) == approx([1, 2, 10])


def test_a_file_may_stand_for_some_of_its_months(tmp_path):
    old, new = save(grid(), tmp_path / "a.nc"), save(grid() + 5, tmp_path / "b.nc")
    months = {old: [24000, 24001], new: [24002]}
    assert warming(whole(old, new, months=months)) == approx([0, 1, 7])


def test_grib_is_laid_out_by_latitude_and_longitude(tmp_path):
    (tmp_path / "a.grib").write_bytes(message(1) + message(2, 1))
    field = whole(tmp_path / "a.grib", box=BOX)
    assert field.shape == (2, 7, 7)
    assert warming(field, ("latitude", "longitude")) == approx([0, 1], abs=1e-3)
    with open_field([tmp_path / "a.grib"], Selection(box=BOX)) as both:
        last = format_month(both.months[-1])
    xr.testing.assert_equal(whole(tmp_path / "a.grib", box=BOX, start=last), field[1:])


@pytest.mark.parametrize("dimensions", [("y", "x"), ("cell",)])
def test_other_grids_keep_their_cells(tmp_path, dimensions):
    rows, columns = np.mgrid[:6, :6]
    north, east = (
        each.reshape([6, 6] if len(dimensions) == 2 else -1)
        for each in (5.0 * rows + columns, 100.0 + 5 * columns + rows)
    )
    values = np.add.outer([0, 1, 2], pattern(north, east))
    coordinates = {"time": month_starts(), "lat": (dimensions, north), "lon": (dimensions, east)}
    dataset = xr.Dataset({"t2m": (("time", *dimensions), values)}, coordinates)
    field = whole(save(dataset, tmp_path / "a.nc"), box=(0, 20, 100, 160))
    assert (field.dims[1:], field[0].count()) == (dimensions, (north <= 20).sum())
    assert warming(field) == approx([0, 1, 2])


def test_what_is_not_one_field_is_refused(tmp_path):
    with pytest.raises(InputError, match="choose with --variable from t2m, u"):
        whole(save(grid().assign(u=grid().t2m), tmp_path / "two.nc"))
    other = grid(month_starts("2001-01"), longitudes=LONGITUDES + 1)
    with pytest.raises(InputError, match="lies on different grids"):
        whole(save(grid(), tmp_path / "a.nc"), save(other, tmp_path / "b.nc"))
    (tmp_path / "a.csv").write_text("month,x\n2000-01,1\n")
    with pytest.raises(InputError, match="a map needs a grid"):
        whole(tmp_path / "a.csv")
