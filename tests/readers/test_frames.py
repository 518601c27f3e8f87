"""Files as DataFrames: at any step, and by member."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from omegawatch.errors import InputError
from omegawatch.readers.api import read
from tests.support.grids import BOX, box_mean, grid, point, save

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Summer time ends in Berlin on the 31st, which has 25 hours.
AUTUMN = pd.date_range("2021-10-30", periods=73, freq="h", tz="Europe/Berlin")


def table(folder, times, name="data.csv", column="x"):
    rows = [f"{time},{value}.5" for value, time in enumerate(times)]
    (folder / name).write_text("\n".join([f"time,{column}", *rows]))
    return folder / name


def test_months_are_the_default_and_come_with_units(tmp_path):
    frame = read(save(grid(), tmp_path / "a.nc"), box=BOX, units="degC")
    assert frame.t2m.to_numpy() == approx(box_mean() - 273.15)
    assert (str(frame.index[0]), frame.attrs["units"]) == ("2000-01", {"t2m": "degC"})


def test_rows_are_averaged_to_the_step_and_absent_ones_are_gaps(tmp_path):
    times = pd.date_range("2020-01-01", periods=12, freq="30min").delete([4, 5])
    with pytest.warns(UserWarning, match="Absent hours"):
        frame = read(table(tmp_path, times), step="hour")
    assert frame.x.to_numpy() == approx([1, 3, np.nan, 5, 7, 9], nan_ok=True)


def test_offsets_keep_the_hours_in_order_and_on_their_clock(tmp_path):
    frame = read(table(tmp_path, AUTUMN), step="hour")
    assert frame.index.equals(AUTUMN)
    assert frame.x.tolist() == (np.arange(73) + 0.5).tolist()
    assert read(tmp_path / "data.csv", step="day").x.tolist() == [12, 36.5, 61]


@pytest.mark.parametrize("spelling", ["%Y-%m-%dT%H:%MZ", "%Y-%m-%d %H:%M"])
def test_times_in_utc_follow_the_zone_that_is_given(tmp_path, spelling):
    path = table(tmp_path, AUTUMN.tz_convert("UTC").strftime(spelling))
    assert read(path, step="day", timezone="Europe/Berlin").x.tolist() == [12, 36.5, 61]


@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
def test_local_times_show_their_repeated_hour(tmp_path, timezone):
    path = table(tmp_path, AUTUMN.tz_localize(None))
    with pytest.warns(UserWarning, match="as when summer time ends"):
        frame = read(path, step="hour", timezone=timezone)
    assert frame.x.groupby(frame.index.hour).first().tolist() == (np.arange(24) + 0.5).tolist()
    assert frame.x.iloc[26] == 27


def test_any_other_time_with_two_values_is_refused(tmp_path):
    times = pd.date_range("2020-06-01", periods=48, freq="h")
    with pytest.raises(InputError, match="two values for 2020-06-01 12:00"):
        read(table(tmp_path, times.append(times[12:13])), step="hour")


def test_times_with_and_without_offsets_need_a_zone(tmp_path):
    paths = [
        table(tmp_path, AUTUMN),
        table(tmp_path, AUTUMN.tz_convert(None), "utc.csv", "y"),
    ]
    with pytest.raises(InputError, match="the times of y state no offset"):
        read(paths, step="hour")
    frame = read(paths, step="hour", timezone="Europe/Berlin")
    assert frame.x.tolist() == frame.y.tolist()


def test_a_grid_s_origin_may_state_an_offset(tmp_path):
    dataset = point([1, 2, 3], [0, 1, 2], units=None)
    dataset.time.attrs["units"] = "hours since 2020-01-01 00:00:00+10:00"
    frame = read(save(dataset, tmp_path / "a.nc"), step="hour", timezone="UTC")
    assert frame.index[0] == pd.Timestamp("2019-12-31 14:00Z")


@pytest.mark.parametrize(("calendar", "last"), [("noleap", "03-01"), ("360_day", "02-30")])
def test_days_of_a_model_calendar_are_joined_without_gaps(tmp_path, calendar, last):
    for name, days in {"a.nc": np.arange(40), "b.nc": np.arange(35, 60)}.items():
        dataset = point(days, days + 0.5, units=None, calendar=calendar)
        dataset.time.attrs["units"] = "days since 2000-01-01"
        save(dataset, tmp_path / name)
    frame = read(tmp_path / "*.nc", step="day")
    assert frame.t2m.tolist() == list(range(60))
    assert (frame.index.calendar, frame.index[-1].strftime("%m-%d")) == (calendar, last)


def test_a_table_with_a_thirtieth_of_february_has_360_days(tmp_path):
    days = [f"2001-{month:02d}-{day:02d}" for month in (1, 2, 3) for day in range(1, 31)]
    frame = read(table(tmp_path, days), step="day")
    assert (frame.index.calendar, frame.x.count(), len(frame)) == ("360_day", 90, 90)


def test_annual_means_are_read_by_year(tmp_path):
    dataset = point([1, 2], [182, 547], units=None, calendar="noleap")
    dataset["time_bnds"] = ("time", "two"), [[0, 365], [365, 730]]
    dataset.time.attrs["units"] = "days since 2000-01-01"
    assert read(save(dataset, tmp_path / "a.nc"), step="year").t2m.tolist() == [1, 2]


def test_hours_that_are_stamped_at_their_end_count_for_their_day(tmp_path):
    path = table(tmp_path, pd.date_range("2020-01-01 01:00", periods=48, freq="h"))
    assert read(path, step="day", stamps="end").x.tolist() == [12, 36]


def test_the_shared_span_leaves_out_what_only_one_series_has(tmp_path):
    days = pd.date_range("2020-01-01", periods=10)
    paths = [table(tmp_path, days), table(tmp_path, days[3:8], "b.csv", "y")]
    assert read(paths, step="day", shared=True).x.tolist() == [3.5, 4.5, 5.5, 6.5, 7.5]


def ensemble():
    return xr.concat([grid(), grid() + 10], pd.Index(["r1", "r2"], name="member"))


def write_dimension(folder):
    return [save(ensemble(), folder / "a.nc")]


def write_cmip(folder):
    return [
        save(part.assign_attrs(variant_label=label), folder / f"{label}_{len(part.time)}.nc")
        for label, whole in {"r1": grid(), "r2": grid() + 10}.items()
        for part in (whole.isel(time=[0]), whole.isel(time=[1, 2]))
    ]


def write_files(folder):
    return [save(grid(), folder / "r1"), save(grid() + 10, folder / "r2")]


@pytest.mark.parametrize("write", [write_dimension, write_cmip, write_files])
def test_all_members_come_one_after_another(tmp_path, write):
    frame = read(write(tmp_path), box=BOX, member="all")
    assert frame.index.names == ["member", "month"]
    assert frame.t2m["r1"].to_numpy() == approx(box_mean())
    assert frame.t2m["r2"].to_numpy() == approx(box_mean() + 10)


@pytest.mark.parametrize("heading", ["member", "realization"])
def test_a_table_may_have_a_column_of_members(tmp_path, heading):
    rows = [f"{n},2000-0{month},{n}.{month},-{n}.{month}" for n in (1, 2) for month in (1, 2, 3)]
    (tmp_path / "a.csv").write_text("\n".join([f"{heading},month,x,y", *rows]))
    frame = read(tmp_path / "a.csv", member="all")
    assert frame.loc["2"].to_dict("list") == {"x": [2.1, 2.2, 2.3], "y": [-2.1, -2.2, -2.3]}
    assert read(tmp_path / "a.csv", member=1, variable="x").x.tolist() == [1.1, 1.2, 1.3]


def test_a_series_without_members_belongs_to_each(tmp_path):
    members = ensemble().isel(lat=0, lon=0, drop=True)
    paths = [save(members, tmp_path / "a.nc"), table(tmp_path, ["2000-01", "2000-02", "2000-03"])]
    assert read(paths, member="all").x.tolist() == [0.5, 1.5, 2.5] * 2


def test_one_record_has_no_members_to_pool(tmp_path):
    with pytest.raises(InputError, match="there are no ensemble members"):
        read(save(grid(), tmp_path / "a.nc"), box=BOX, member="all")
