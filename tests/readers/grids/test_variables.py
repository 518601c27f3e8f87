import netCDF4
import numpy as np
import pytest
import xarray as xr
from pytest import approx

from omegawatch.errors import InputError
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection
from tests.support.grids import BOX, box_mean, grid, labels, month_starts, point, read, save


def along(name, positions, **attributes):
    """The usual grid, 10 K warmer at each position along a further dimension."""
    dataset = xr.concat([grid() + 10 * n for n in range(len(positions))], name)
    return dataset.assign_coords({name: (name, positions, attributes)})


@pytest.fixture
def stored(tmp_path):
    """Read the mean of a row of cells that holds exactly these numbers and attributes."""

    def mean(numbers, dtype, name="t2m", **attributes):
        path = save(grid(month_starts(count=1), [0.0], np.arange(len(numbers))), tmp_path / "a.nc")
        with netCDF4.Dataset(path, "a") as file:
            fill = attributes.pop("_FillValue", None)
            file.renameVariable("t2m", "other")
            variable = file.createVariable(name, dtype, ("time", "lat", "lon"), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable[:] = np.array(numbers, dtype)
            variable.setncatts(attributes)
        return read(path, variable=name, box=(0, 0, 0, len(numbers) - 1))

    return mean


PACKED = {"scale_factor": 0.01, "add_offset": 280.0}


@pytest.mark.parametrize(
    ("numbers", "dtype", "attributes"),
    [
        ([100, 300, -32767], "i2", {**PACKED, "_FillValue": -32767}),
        ([100, 300, 7, 8], "i2", {**PACKED, "_FillValue": 7, "missing_value": 8}),
        ([100, 300, 900], "i2", {**PACKED, "valid_range": np.int16([0, 500])}),
        ([100, 300, 32766], "i2", {**PACKED, "valid_range": np.float32([150, 400])}),
        ([-56, -54, -1], "i1", {"_Unsigned": "true", "add_offset": 81.0, "_FillValue": -1}),
        ([281, 283, -9.96921e36], "f4", {}),
        ([281, 283, 1e15], "f4", {"missing_value": 1e15}),
        ([281, 283, 0.1], "f4", {"missing_value": "0.1"}),
        ([281, 283, 500], "f4", {"valid_max": 400.0}),
        ([281, 283, np.inf], "f4", {}),
        ([281, 283], "f4", {"valid_range": [-90.0, 60.0]}),
    ],
)
def test_packed_and_missing_values(stored, numbers, dtype, attributes):
    series = stored(numbers, dtype, **attributes)
    assert series.values == approx(282)
    assert series.coverage == approx(2 / len(numbers))


@pytest.mark.parametrize(
    ("marker", "units"), [(-1000, "degC"), (-99.9, "degC"), (9999, "degC"), (-999, ""), (-1000, "")]
)
def test_an_undeclared_marker_stays_out_of_the_mean(stored, marker, units):
    series = stored([1, 3, marker], "f4", name="sst", units=units)
    assert series.values == approx(2)
    assert f"1 of the values read {marker}, an undeclared marker" in series.notes[0]


def test_a_marker_among_like_values_is_a_value(stored):
    assert stored([-998, -999, -1000], "f4", name="flux").values == approx(-999)


@pytest.mark.parametrize("level", [850, 85000])
def test_a_pressure_level_is_named_in_hpa_or_the_files_units(through_file, level):
    series = through_file(along("plev", [100000, 85000], units="Pa"), box=BOX, level=level)
    assert series.values == approx(box_mean() + 10)
    assert series.origin.endswith("level 850 hPa")


def test_a_single_level_needs_no_choice(through_file):
    assert through_file(along("zlev", [0.0]), box=BOX).values == approx(box_mean())


@pytest.mark.parametrize(
    ("members", "member", "warmer"),
    [([1, 2, 3], 3, 20), ([1, 2, 3], "mean", 10), (["r1", "r2"], "r2", 10)],
)
def test_an_ensemble_gives_one_member_or_the_mean(through_file, members, member, warmer):
    series = through_file(along("realization", members), box=BOX, member=member)
    assert series.values == approx(box_mean() + warmer)
    assert series.coverage == approx(1)


@pytest.mark.parametrize(
    ("dataset", "selection", "message"),
    [
        (along("level", [850, 500]), {}, "2 levels; choose one with --level from 850, 500"),
        (along("level", [850, 500]), {"level": 700}, "no level 700"),
        (along("level", [850, 500]).sel(level=500), {"level": 850}, "no level 850"),
        (grid(), {"level": 850}, "no levels; leave out --level"),
        (along("number", [0, 1]), {}, "2 ensemble members; give --member mean, or one of 0, 1"),
        (along("number", [0, 1]), {"member": 2}, "no member 2"),
        (along("step", [0, 1]).expand_dims(band=2), {}, "varies along band, step"),
        (grid(), {"variable": "sst"}, "no series is called 'sst'.*--variable from t2m"),
        (grid(), {"quantity": "wind"}, "K, which is no unit of wind"),
        (grid(), {"units": "hPa"}, "cannot convert 'K' to 'hPa'"),
    ],
)
def test_an_open_or_impossible_choice_is_refused(through_file, dataset, selection, message):
    with pytest.raises(InputError, match=message):
        through_file(dataset, box=BOX, **selection)


def test_era5_with_an_expver_dimension_has_its_last_months_preliminary(through_file):
    dataset = grid(month_starts(count=6))
    is_final = xr.DataArray(np.arange(6) < 4, dims="time")
    mixed = xr.concat([dataset.where(is_final), dataset.where(~is_final)], "expver")
    series = through_file(mixed.assign_coords(expver=[1, 5]), box=BOX)
    assert series.values == approx(box_mean(steps=6))
    assert series.preliminary.tolist() == [False] * 4 + [True] * 2
    assert series.coverage == approx(1)


@pytest.mark.parametrize("axis", ["valid_time", "date"])
def test_era5_with_expver_along_time(through_file, axis):
    times = month_starts() if axis == "valid_time" else [20000101, 20000201, 20000301]
    dataset = grid(times).assign_coords(expver=("time", ["0001", "0001", "0005"]), number=0)
    series = through_file(dataset.rename(time=axis), box=BOX)
    assert labels(series) == ["2000-01", "2000-02", "2000-03"]
    assert series.preliminary.tolist() == [False, False, True]


def test_units_are_declared_or_converted(through_file):
    declared = through_file(grid(units=None), box=BOX, units="K")
    assert (declared.values, declared.quantity) == (approx(box_mean()), "air_temperature")
    converted = through_file(grid(), box=BOX, units="degC")
    assert (converted.values, converted.units) == (approx(box_mean() - 273.15), "degC")


def test_anomalies_in_kelvin_keep_their_size_in_celsius(through_file):
    assert through_file(point([-1, 2], month_starts(count=2)), units="degC").values == approx(
        [-1, 2]
    )


def test_a_variable_is_found_by_any_case_or_its_standard_name(through_file):
    dataset = grid().assign(other=grid().t2m + 1)
    dataset.t2m.attrs["standard_name"] = "air_temperature"
    for variable in ("T2M", "air_temperature"):
        assert through_file(dataset, box=BOX, variable=variable).values == approx(box_mean())


def test_every_field_is_read_but_not_the_models_counters(tmp_path):
    dataset = grid().assign(skt=grid().t2m, nsteps=("time", [1, 2, 3]))
    every = read_series([save(dataset, tmp_path / "a.nc")], [Selection(box=BOX)])
    assert [series.name for series in every] == ["t2m", "skt"]


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_named_regions_are_one_series_each(tmp_path, kind):
    dataset = xr.Dataset(
        {"sst": (("time", "region"), [[1.0, 2.0]] * 3)},
        {"time": month_starts(), "region": ["nino3", "tna"]},
    )
    every = read_series([save(dataset, tmp_path / "a.nc", format=kind)])
    assert {series.name: series.values[0] for series in every} == {"nino3": 1, "tna": 2}


def test_a_variable_in_a_group_is_found(tmp_path):
    path = save(grid(), tmp_path / "a.nc", group="Grid")
    assert read(path, variable="t2m", box=BOX).values == approx(box_mean())
