"""Time stamps that close their period."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.grids import labels, month_starts, point, read, save

YEAR = [f"2000-{month:02d}" for month in range(1, 13)]


def netcdf(folder, times, name="data.nc", **attributes):
    return save(
        point(np.arange(len(times)), times, units=None).assign_attrs(attributes), folder / name
    )


def table(folder, times, spelling="%Y-%m-%d %H:%M"):
    rows = [f"{time:{spelling}},{value}.0" for value, time in enumerate(pd.DatetimeIndex(times))]
    path = folder / "data.csv"
    path.write_text("\n".join(["time,x", *rows]))
    return path


@pytest.mark.parametrize("write", [netcdf, table])
def test_a_year_from_february_to_january_is_doubted_until_the_user_says(tmp_path, write):
    path = write(tmp_path, month_starts("2000-02", 12))
    assert "--stamps end" in read(path).notes[0]
    closed, opened = read(path, stamps="end"), read(path, stamps="start")
    assert (labels(closed), closed.values.tolist(), closed.notes) == (YEAR, list(range(12)), ())
    assert (labels(opened)[0], opened.notes) == ("2000-02", ())


def test_files_of_one_month_are_doubted_together(tmp_path):
    paths = [netcdf(tmp_path, [t], f"{n}.nc") for n, t in enumerate(month_starts("2000-02", 12))]
    assert "--stamps end" in read(*paths).notes[0]
    assert labels(read(*paths, stamps="end")) == YEAR


@pytest.mark.parametrize(
    ("days", "origin", "calendar", "source", "doubted"),
    [
        ([151, 181], "2001-01-01", "standard", "CAM", True),
        ([396, 424], "2001-01-01", "noleap", "", True),
        ([31, 62], "2001-07-01", "standard", "", True),
        ([151, 181], "2001-01-01", "standard", "", False),
        ([45, 74], "2001-01-01", "noleap", "CAM", False),
    ],
)
def test_other_signs_of_stamps_at_the_end(tmp_path, days, origin, calendar, source, doubted):
    dataset = point([1, 2], days, calendar=calendar).assign_attrs(source=source)
    dataset.time.attrs["units"] = f"days since {origin}"
    assert bool(read(save(dataset, tmp_path / "data.nc")).notes) == doubted


def test_declared_means_that_begin_in_february_are_doubted(tmp_path):
    dataset = point([1, 2], [396, 424], units=None)
    dataset.time.attrs["units"] = "days since 2001-01-01"
    dataset.t2m.attrs["cell_methods"] = "time: mean"
    assert "--stamps end" in read(save(dataset, tmp_path / "data.nc")).notes[0]


def test_stamps_on_a_month_s_last_day_stay(tmp_path):
    path = netcdf(tmp_path, month_starts("2000-02", 12) - np.timedelta64(1, "D"))
    assert labels(read(path, stamps="end")) == YEAR


def test_bounds_are_not_moved_again(tmp_path):
    dataset = point([1, 2], [31, 60]).assign(time_bnds=(("time", "two"), [[0, 31], [31, 60]]))
    dataset.time.attrs["units"] = "days since 2000-01-01"
    assert labels(read(save(dataset, tmp_path / "data.nc"), stamps="end")) == YEAR[:2]


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y%m", "%b %Y"])
def test_a_month_written_without_a_day_is_that_month(tmp_path, spelling):
    path = table(tmp_path, month_starts("2000-02", 12), spelling)
    assert (labels(read(path, stamps="end"))[0], read(path).notes) == ("2000-02", ())


@pytest.mark.parametrize("write", [netcdf, table])
@pytest.mark.parametrize(("hours", "early"), [(1, 0), (24, 0), (24, 1)])
def test_hours_and_days_close_their_step(tmp_path, write, hours, early):
    count = 24 // hours
    ends = np.datetime64("2000-01-01", "m") + 60 * hours * np.arange(1, 60 * count + 1) - early
    series = read(write(tmp_path, ends.astype("datetime64[s]")), stamps="end")
    assert labels(series) == YEAR[:2]
    assert series.values == approx([(31 * count - 1) / 2, (91 * count - 1) / 2])
