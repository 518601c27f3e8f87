import cftime
import numpy as np
import pytest
from pytest import approx

from omegawatch.errors import InputError
from tests.support.grids import BOX, box_mean, grid, labels, month_starts, point

QUARTER = ["2000-01", "2000-02", "2000-03"]
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def bounded(stamps, bounds, **attributes):
    units = "days since 2000-01-01"
    dataset = point(280 + np.arange(len(stamps)), stamps, units="K", bounds="edges", **attributes)
    dataset.time.attrs["units"] = units
    return dataset.assign(edges=(("time", "two"), np.array(bounds, dtype=float)))


def timed(stamps, units=None, **attributes):
    dataset = point(280 + np.arange(len(stamps)), stamps, **attributes)
    dataset.time.attrs.update({"units": units} if units else {})
    return dataset


@pytest.mark.parametrize("calendar", CALENDARS)
def test_daily_values_fill_the_months_of_any_calendar(through_file, calendar):
    units = "days since 0001-01-01"
    start = cftime.date2num(cftime.datetime(1900, 1, 1, calendar=calendar), units)
    days = start + np.arange(100)
    months = np.array([date.month for date in cftime.num2date(days, units, calendar)])
    series = through_file(timed(days, units, calendar=calendar) - 50)
    assert labels(series) == ["1900-01", "1900-02", "1900-03"]
    assert series.values == approx([230 + np.flatnonzero(months == m).mean() for m in (1, 2, 3)])
    assert series.notes == ("t2m: incomplete months were left out: 1900-04.",)


@pytest.mark.parametrize(
    ("stamps", "units"),
    [
        ([480.5, 481.5, 482.5], "months since 1960-01-01"),
        ([0, 1, 2], "months since 2000-1-15 00:00:00"),
        ([0, 0.0833, 0.1667], "years since 2000-01-01"),
        ([2000.042, 2000.125, 2000.208], "year A.D."),
        ([20000101, 20000201, 20000301], "1"),
        ([200001, 200002, 200003], None),
        ([20000116.5, 20000215.0, 20000316.5], "day as %Y%m%d.%f"),
        (["2000-01-31", "2000-02-29", "2000-03-31"], None),
        ([17522904, 17523648, 17524344], "hours since 1-1-1 00:00:0.0"),
        ([0, 31, 60], "Days since 2000-01-01T00:00:00Z"),
        ([0, 31, 60], "days since 2000-01-01 00"),
        ([0, 31, 60], "days since 01-JAN-2000 00:00:00"),
        ([184, 215, 244], "days since 1999/07/01"),
        ([6, 7, 8], "months since 1999/07/01"),
        ([6, 7, 8], "calendar months since 199907"),
        ([0, 31, 60], "days since 2000-01-01 00:00:00+10:00"),
        ([0, 31, 60], "days since 2000-01-01 00:00:00.0 0:00"),
        ([0, 31, 60], "days since 2000-1-1 0:0:0 local time"),
        ([0, 31, 60], "days since 2000-01-01 (Gregorian)"),
        ([-0.5, 30.5, 59.5], "days since 2000-01-01T12:00:00.000Z"),
        ([0, 30.9999999, 60], "days since 2000-01-01 00:00:00 UTC"),
        (np.float32([946684800, 949363200, 951868800]), "seconds since 1970-01-01"),
    ],
)
def test_every_way_to_write_a_month(through_file, stamps, units):
    assert labels(through_file(timed(stamps, units))) == QUARTER


def test_a_model_may_count_from_the_year_zero(through_file):
    dataset = timed([380, 410], "days since 0000-01-01 00:00:00", calendar="365_day")
    assert labels(through_file(dataset)) == ["0001-01", "0001-02"]


def test_steps_may_come_in_any_order(through_file):
    assert through_file(grid().isel(time=[2, 0, 1]), box=BOX).values == approx(box_mean())


def test_bounds_decide_the_month(through_file):
    dataset = bounded([31, 60, 91], [[0, 31], [31, 60], [60, 91]])
    assert labels(through_file(dataset)) == QUARTER
    del dataset.time.attrs["bounds"]
    assert labels(through_file(dataset.rename(edges="time_bnds"))) == QUARTER


def test_lost_bounds_of_a_record_stamped_at_its_ends_are_noted(through_file):
    series = through_file(bounded([31, 60], [[0, 31], [31, 60]]).drop_vars("edges"))
    assert "one too late" in series.notes[0]


@pytest.mark.parametrize("broken", [[9.97e36, 9.97e36], [0, 0], [np.nan, 1], [9000, 9031]])
def test_broken_bounds_leave_the_month_to_the_stamp(through_file, broken):
    assert labels(through_file(bounded([0, 31, 60], [[0, 31], [31, 60], broken]))) == QUARTER


def test_a_mean_over_part_of_a_month_is_left_out(through_file):
    series = through_file(bounded([15, 45, 64], [[0, 31], [31, 60], [60, 69]]))
    assert labels(series) == QUARTER[:2]
    assert "2000-03" in series.notes[0]


def test_daily_bounds_that_were_averaged_with_the_data_are_unused(through_file):
    series = through_file(bounded([0, 31, 60], [[15, 16], [45, 46], [75, 76]]))
    assert (labels(series), series.notes) == (QUARTER, ())


def test_one_instant_a_month_is_noted(through_file):
    dataset = grid()
    dataset.t2m.attrs["cell_methods"] = "time: point"
    assert "may not be monthly means" in through_file(dataset, box=BOX).notes[0]


def test_the_valid_time_of_a_forecast_decides_its_month(through_file):
    starts = month_starts() - np.timedelta64(6, "h")
    dataset = point([1, 2, 3], starts).assign_coords(valid_time=("time", month_starts()))
    assert labels(through_file(dataset)) == QUARTER


def test_a_mean_that_is_valid_at_its_end_keeps_its_month(through_file):
    dataset = point([1, 2, 3], month_starts())
    dataset = dataset.assign_coords(valid_time=("time", month_starts("2000-02")))
    dataset.t2m.attrs["GRIB_stepType"] = "avg"
    assert labels(through_file(dataset)) == QUARTER


def test_empty_steps_from_a_merge_do_not_make_data_sub_monthly(through_file):
    series = through_file(
        point([1, np.nan, 2, np.nan], np.add.outer(month_starts(count=2), [0, 21600]).ravel())
    )
    assert series.values.tolist() == [1, 2]


def test_an_absent_month_stays_a_gap(through_file):
    series = through_file(grid(month_starts(count=4)).isel(time=[0, 1, 3]), box=BOX)
    assert labels(series) == ["2000-01", "2000-02", "2000-04"]
    assert series.values == approx(box_mean(steps=4)[[0, 1, 3]])


def test_a_lone_step_is_a_month_with_a_note(through_file):
    series = through_file(grid().isel(time=1), box=BOX)
    assert labels(series) == ["2000-02"]
    assert "taken as a monthly mean" in series.notes[0]


def test_yearly_values_are_noted(through_file):
    series = through_file(timed([0, 366, 731], "days since 2000-01-01"))
    assert "12 months apart" in series.notes[0]


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (timed([0, 1], "hours since 2000-01-01"), "2 time steps.*no complete month"),
        (timed([9], "days since 2000-01-01"), "1 time step,.*no complete month"),
        (bounded([0], [[0, 1]]), "no complete month"),
        (bounded([45, 135], [[0, 91], [91, 182]]), "means over 91 days"),
        (timed([0, 31], "days since 0001-01-01", climatology="edges"), "long-term mean"),
        (point(range(12), range(1, 13)).rename(time="month"), "long-term mean"),
        (timed([0, 1, 2]), "'time' cannot be read: it has no units"),
        (timed([0, np.nan], "days since 2000-01-01"), "some of its values are missing"),
        (timed([0, 1e15], "days since 2000-01-01"), "spans more than 9999 years"),
        (timed([0, 31], "days since 2000-01-01", calendar="lunar"), "calendar"),
        (timed([0, 31, 31, 60, 91], "days since 2000-01-01"), "two values for 2000-02"),
        (timed(np.zeros(0), "days since 2000-01-01"), "no time steps"),
        (grid().isel(time=0, drop=True), "no variable with a time axis; it holds t2m"),
    ],
)
def test_what_is_not_a_monthly_record_is_refused(through_file, dataset, message):
    with pytest.raises(InputError, match=message):
        through_file(dataset)


@pytest.mark.parametrize("origin", ["01-07-1999", "01 07 1999", "1999-13-01", "1 July", "launch"])
def test_an_origin_that_is_no_clear_date_is_refused(through_file, origin):
    with pytest.raises(InputError, match=f"it counts from '{origin}', where a date such as"):
        through_file(timed([0, 1, 2], f"months since {origin}"))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_transposed_bounds_still_decide_the_month(through_file, count):
    dataset = bounded([31, 60, 91][:count], [[0, 31], [31, 60], [60, 91]][:count])
    assert labels(through_file(dataset.transpose("two", "time"))) == QUARTER[:count]
