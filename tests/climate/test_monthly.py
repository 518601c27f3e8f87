import numpy as np
import pytest
from pytest import approx

from omegawatch.climate.monthly import Steps, monthly_means
from omegawatch.climate.series import Series
from omegawatch.errors import InputError
from tests.support.grids import labels

QUARTER = ["2000-01", "2000-02", "2000-03"]


def every(hours, first="2000-01-01T00"):
    return np.arange(np.datetime64(first), np.datetime64("2000-04-01"), np.timedelta64(hours, "h"))


def means(times, values=None, **columns):
    steps = Steps.of(times)
    values = steps.months % 12 + 1.0 if values is None else values
    return monthly_means(Series("x", steps.months, values, **columns), steps)


PACES = {
    "hourly": every(1, "2000-01-01T00:30"),
    "six-hourly": every(6),
    "daily": every(24, "2000-01-01T23"),
    "pentads": every(120, "2000-01-03"),
    "weekly": every(168, "2000-01-02"),
    "dekads": np.array([f"{m}-{d}1" for m in QUARTER for d in "012"], dtype="datetime64[D]"),
}


@pytest.mark.parametrize("pace", PACES)
def test_whole_months_are_averaged_in_any_order(pace):
    series = means(PACES[pace][::-1])
    assert (labels(series), series.values.tolist(), series.notes) == (QUARTER, [1, 2, 3], ())


@pytest.mark.parametrize("pace", PACES)
@pytest.mark.parametrize("month", [0, 1, 2])
def test_one_absent_step_drops_its_month(pace, month):
    times = PACES[pace]
    series = means(np.delete(times, [0, len(times) // 2, -1][month]))
    assert labels(series) == QUARTER[:month] + QUARTER[month + 1 :]
    assert series.notes == (f"x: incomplete months were left out: {QUARTER[month]}.",)


def test_a_missing_value_counts_as_absent():
    assert labels(means(every(24), np.where(np.arange(91) == 40, np.nan, 1))) == QUARTER[::2]


def test_coverage_is_averaged_and_one_preliminary_day_marks_its_month():
    days = np.arange(91)
    series = means(every(24), coverage=np.where(days == 0, 0.38, 1), preliminary=days == 90)
    assert series.coverage == approx([0.98, 1, 1])
    assert series.preliminary.tolist() == [False, False, True]


def test_a_doubled_time_is_refused():
    with pytest.raises(InputError, match="2000-01-01 06:00 occurs more than once"):
        means(np.append(every(6), every(6)[1]))
