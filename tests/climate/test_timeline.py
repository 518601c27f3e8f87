"""Averaging to a step, the clock of its phases, and its anomalies."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omegawatch import InputError
from omegawatch.climate.anomalies import anomalies_of, compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.steps import Step
from omegawatch.climate.timeline import average_to_step
from tests.support.products import noise

pytestmark = pytest.mark.filterwarnings("error")
MELBOURNE = "Australia/Melbourne"


def laid_out(dates, step, timezone=None):
    values = np.arange(len(dates), dtype=float)[:, None]
    timeline, means = average_to_step(dates, values, Step.named(step), timezone)
    return timeline, means[:, 0]


@pytest.mark.parametrize(
    ("step", "rule"),
    [("hour", "h"), ("6h", "6h"), ("day", "D"), ("week", "W"), ("month", "MS"), ("quarter", "QS")],
)
def test_means_are_those_of_pandas_in_any_order_of_rows(step, rule):
    dates = pd.date_range("2007-01-01", "2007-12-30 23:30", freq="30min")
    series = pd.Series(np.random.default_rng(0).normal(size=len(dates)), dates).sample(
        frac=1, random_state=0
    )
    _, means = average_to_step(series.index, series.to_numpy()[:, None], Step.named(step), None)
    np.testing.assert_allclose(means[:, 0], series.resample(rule).mean(), atol=1e-12)


def test_absent_and_thin_steps_are_gaps_and_are_named():
    dates = pd.date_range("2020-01-01", periods=24 * 5, freq="h")
    timeline, means = laid_out(dates.delete([0, *range(24, 48), *range(48, 60)]), "day")
    assert np.isnan(means).tolist() == [False, True, True, False, False]
    assert "Absent days are treated as gaps: 1 of 5, the first at 2020-01-02." in timeline.notes
    assert "in 1 of 5 days" in timeline.notes[1]


@pytest.mark.parametrize("zone", [MELBOURNE, "Asia/Kolkata", "America/Sao_Paulo"])
def test_hours_stay_consecutive_while_their_phases_follow_summer_time(zone):
    local = pd.date_range("2013-01-01", "2014-01-01", freq="h", tz=zone)
    for timeline, means in (
        laid_out(local, "hour"),
        laid_out(local.tz_convert("UTC").tz_localize(None), "hour", zone),
    ):
        assert means.tolist() == list(range(len(local)))
        np.testing.assert_array_equal(timeline.time % 168, 24 * local.day_of_week + local.hour)
        assert timeline.index.equals(local.as_unit(timeline.index.unit))


@pytest.mark.parametrize("step", ["hour", "6h", "day", "week", "month", "year"])
@pytest.mark.parametrize("zone", [MELBOURNE, "America/Sao_Paulo"])
def test_laying_out_twice_changes_nothing(step, zone):
    once, _ = laid_out(pd.date_range("2012-01-01", "2014-01-01", freq="h"), step, zone)
    twice, means = laid_out(once.index, step, zone)
    np.testing.assert_array_equal(twice.time, once.time)
    assert not np.isnan(means).any()


def test_local_times_without_a_zone_may_repeat_the_hour_that_summer_time_repeats():
    local = pd.date_range("2013-01-01", "2014-01-01", freq="h", tz=MELBOURNE).tz_localize(None)
    timeline, means = laid_out(local, "hour")
    assert "were averaged: the first is 2013-04-07 02:00" in timeline.notes[0]
    assert np.isnan(means).sum() == 1


def test_a_leap_day_shifts_neither_the_year_nor_the_week():
    dates = pd.date_range("2020-02-27", "2021-03-01")
    timeline, _ = laid_out(dates, "day", "America/New_York")
    assert timeline.year_phase[[0, 1, 2, 3, -1]].tolist() == [57, 58, 58, 59, 59]
    np.testing.assert_array_equal(timeline.time % 7, dates.day_of_week)


def test_weeks_are_numbered_as_in_the_calendar():
    dates = pd.date_range("2014-06-01", "2017-01-01", freq="W")
    np.testing.assert_array_equal(
        laid_out(dates, "week")[0].year_phase[:80], dates.isocalendar().week.clip(upper=52)[:80] - 1
    )


@pytest.mark.parametrize(
    ("calendar", "days"), [("noleap", 365), ("360_day", 360), ("all_leap", 366)]
)
def test_model_calendars_have_their_own_years(calendar, days):
    dates = xr.date_range(
        "0003-01-01 03:00", periods=8 * days, freq="6h", calendar=calendar, use_cftime=True
    )
    timeline, means = laid_out(dates, "day")
    assert (timeline.calendar, timeline.notes, means[0]) == (calendar, (), 1.5)
    np.testing.assert_array_equal(timeline.year_phase, np.arange(2 * days) % days)


DAYS = pd.date_range("2020-01-01", periods=9)


@pytest.mark.parametrize(
    ("dates", "step", "message"),
    [
        (DAYS, "hour", "coarser than the step"),
        (DAYS.append(DAYS[3:4]), "day", "more than one row is dated 2020-01-04"),
        (DAYS.append(pd.DatetimeIndex(["1720-01-01"])), "hour", "hours are over the limit"),
    ],
)
def test_dates_that_do_not_fit_the_step_are_refused(dates, step, message):
    with pytest.raises(InputError, match=message):
        laid_out(dates, step)


def anomalies_at(step, dates, mean, **options):
    """What is left of `mean` under noise, and the anomalies."""
    wanted = np.random.default_rng(0).normal(size=len(dates))
    frame = pd.DataFrame({"A": wanted + np.asarray(mean)}, dates)
    found = compute_anomalies(frame, AnomalyOptions(**options), step=step)
    return np.std(found.frame["A"].to_numpy() - wanted), found


def test_hours_lose_the_week_and_a_daily_cycle_that_changes_with_the_season():
    dates = pd.date_range("2012-01-01", "2015-01-01", freq="h", tz=MELBOURNE)
    season = np.cos(2 * np.pi * dates.day_of_year / 365)
    mean = (
        (5 + 3 * season) * np.sin(dates.hour * np.pi / 12)
        + 9 * season
        + 4 * (dates.day_of_week > 4)
    )
    error, found = anomalies_at("hour", dates, mean + np.linspace(0, 3, len(dates)))
    assert error < 0.15
    assert found.method.startswith("The mean of each time of the week, with an annual cycle of 4")


@pytest.mark.parametrize(("step", "rule"), [("day", "D"), ("week", "W"), ("quarter", "QS")])
def test_longer_steps_lose_the_year_and_the_trend(step, rule):
    dates = pd.date_range("1960-01-01", "2019-12-31", freq=rule)
    trend = 0.01 * np.arange(len(dates))
    error, found = anomalies_at(
        step, dates, 280 + 3 * np.cos(2 * np.pi * dates.day_of_year / 365) + trend
    )
    assert error < 0.2
    assert found.trend["A"] == pytest.approx(0.01, rel=0.2)


def test_a_base_period_sets_the_level_of_days():
    dates = pd.date_range("2000-01-01", "2009-12-31")
    _, found = anomalies_at(
        "day", dates, dates.year > 2004, base_period=(2000, 2004), detrend=False
    )
    means = found.frame["A"].groupby(dates.year > 2004).mean()
    np.testing.assert_allclose(means, [0, 1], atol=0.06)
    with pytest.raises(InputError, match="A has no Jan value in 1990–1999"):
        anomalies_at("day", dates, 0, base_period=(1990, 1999))


def test_standardising_evens_out_the_seasons_and_a_pure_cycle_leaves_nothing():
    dates = pd.date_range("2000-01-01", "2019-12-31")
    season = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    swinging = (2 + season) * np.random.default_rng(0).normal(size=len(dates))
    frame = pd.DataFrame({"A": swinging, "B": 7.1 + (dates.day_of_week == 2)}, dates)
    found = compute_anomalies(frame, AnomalyOptions(standardize=True), step="day").frame
    np.testing.assert_allclose(found["A"].groupby(dates.month).std(), 1, atol=0.08)
    assert (found["B"] == 0).all()


def test_each_member_has_its_own_anomalies():
    members = {"r1": noise(48), "r2": 5 + noise(60, seed=1)}
    found = compute_anomalies(pd.concat(members, names=["member"]), AnomalyOptions()).frame
    for label, frame in members.items():
        np.testing.assert_array_equal(found.loc[label], anomalies_of(frame))
