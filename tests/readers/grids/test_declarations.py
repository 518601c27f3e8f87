"""What a file declares about its values, levels and dates is used."""

import numpy as np
import pytest
from pytest import approx

from omegawatch.errors import InputError
from tests.support.grids import BOX, box_mean, grid, labels, month_starts, point, read, save

QUARTER = ["2000-01", "2000-02", "2000-03"]


def celsius(values, **attributes):
    dataset = point(values, month_starts(), units="degC")
    dataset.t2m.attrs.update(attributes)
    return dataset


@pytest.mark.parametrize(
    "attributes",
    [
        {"standard_name": "air_temperature_anomaly"},
        {"standard_name": "difference_between_sea_surface_temperature_and_air_temperature"},
        {"standard_name": "air_temperature standard_error"},
        {"units_metadata": "temperature: difference"},
        {"cell_methods": "time: standard_deviation"},
        {"long_name": "Sea Surface Temperature Anomalies"},
    ],
)
def test_a_declared_difference_keeps_its_zero(through_file, attributes):
    assert through_file(celsius([2, 3, 4], **attributes), units="K").values == approx([2, 3, 4])


@pytest.mark.parametrize(
    ("values", "attributes", "offset"),
    [
        ([-1, 0, 1], {"units_metadata": "temperature: on_scale"}, 273.15),
        ([26, 27, 28], {"standard_name": "sea_surface_temperature"}, 273.15),
        ([-1, 0, 1], {"standard_name": "sea_surface_temperature"}, 0),
    ],
)
def test_a_file_s_name_counts_only_where_its_content_leaves_doubt(
    tmp_path, values, attributes, offset
):
    path = save(celsius(values, **attributes), tmp_path / "anomaly_study.nc")
    assert read(path, units="K").values == approx(np.add(values, offset))


def test_a_table_s_comment_declares_anomalies(tmp_path):
    path = tmp_path / "nino.dat"
    path.write_text("# sst [Celsius] SST anomalies\n2000 1 2.0\n2000 2 3.0\n2000 3 4.0\n")
    assert read(path, units="K").values == approx([2, 3, 4])


def test_a_label_on_the_only_level_is_no_series(through_file):
    dataset = grid().expand_dims(level=[850.0]).assign(label=("level", ["CTL"]))
    series = through_file(dataset, box=BOX)
    assert (series.name, series.values) == ("t2m", approx(box_mean()))


@pytest.mark.parametrize(
    "coordinates",
    [{"level": [850, 500], "label": ("level", ["low", "mid"])}, {"level": ["850 hPa", "500 hPa"]}],
)
def test_labelled_levels_are_chosen_by_number(through_file, coordinates):
    dataset = grid().expand_dims(level=2).assign_coords(coordinates).copy(deep=True)
    dataset.t2m[1] -= 20
    assert through_file(dataset, box=BOX, level=500).values == approx(box_mean() - 20)


def test_each_named_layer_of_a_grid_is_a_series(through_file):
    dataset = grid().expand_dims(scenario=["low", "high"]).copy(deep=True)
    dataset.t2m[1] += 4
    assert through_file(dataset, box=BOX, variable="high").values == approx(box_mean() + 4)


@pytest.mark.parametrize(
    "dates",
    [
        {"date": ("time", [200001, 200002, 200003], {"units": "YYYYMM"})},
        {"date": ("time", [20000115, 20000215, 20000315])},
        {"period": ("time", [200001, 200002, 200003], {"units": "yyyymm"})},
        {"YYYYMM": ("time", [200001, 200002, 200003])},
        {"year": ("time", [2000] * 3), "month": ("time", [1, 2, 3])},
    ],
)
def test_dates_beside_an_axis_that_counts_are_used(through_file, dates):
    dataset = point([1, 2, 3], [0, 1, 2]).assign(dates)
    dataset.time.attrs["units"] = "months"
    assert labels(through_file(dataset)) == QUARTER


MERRA = {
    "RangeBeginningDate": "2020-02-01",
    "RangeBeginningTime": "00:00:00.000000",
    "RangeEndingDate": "2020-02-29",
    "RangeEndingTime": "23:59:59.000000",
}
COVERAGE = {"time_coverage_start": "20200201T000000Z", "time_coverage_end": "2020-03-01"}


@pytest.mark.parametrize("attributes", [MERRA, COVERAGE])
@pytest.mark.parametrize("step", [0, [0]])
def test_global_attributes_date_a_file_of_one_month(through_file, attributes, step):
    dataset = grid().isel(time=step).drop_vars("time").assign_attrs(attributes)
    series = through_file(dataset, box=BOX)
    assert (labels(series), series.values, series.notes) == (
        ["2020-02"],
        approx(box_mean()[:1]),
        (),
    )


def test_global_attributes_of_one_day_make_no_month(through_file):
    dataset = grid().isel(time=[0]).drop_vars("time")
    with pytest.raises(InputError, match="no complete month"):
        through_file(dataset.assign_attrs(MERRA, RangeEndingDate="2020-02-01"), box=BOX)


def test_one_month_of_era5_needs_no_note(through_file):
    dataset = grid().isel(time=[0])
    assert through_file(dataset, box=BOX, stamps="start").notes == ()
    history = 'GRIB to CDM+CF via cfgrib with {"filter_by_keys": {"stream": ["moda"]}}'
    assert through_file(dataset.assign_attrs(history=history), box=BOX).notes == ()
    dataset.t2m.attrs["GRIB_stepType"] = "avgua"
    assert through_file(dataset, box=BOX).notes == ()


def test_monthly_means_by_hour_of_day_are_refused_as_such(through_file):
    times = np.add.outer(month_starts(), 3600 * np.arange(24)).ravel()
    with pytest.raises(InputError, match="by hour of day, 24 for each month"):
        through_file(point(np.arange(72), times))
