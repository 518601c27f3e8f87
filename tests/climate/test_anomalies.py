import numpy as np
import pytest

from omegawatch import discover
from omegawatch.climate.anomalies import anomalies_of, compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.errors import InputError
from tests.support.products import noise

BASE = AnomalyOptions(base_period=(1991, 2020))


def test_it_is_the_least_squares_fit_of_monthly_means_and_a_trend():
    frame = noise(125, start="2000-05")
    frame.iloc[[7, 30], 0] = np.nan
    known = frame["A"].dropna()
    design = np.column_stack([np.eye(12)[known.index.month - 1], known.index.asi8])
    residual = known - design @ np.linalg.lstsq(design, known)[0]
    np.testing.assert_allclose(anomalies_of(frame)["A"], residual.reindex(frame.index), atol=1e-10)


def test_without_detrending_only_the_monthly_means_go():
    frame = noise(100, start="2000-05")
    found = compute_anomalies(frame, AnomalyOptions(detrend=False))
    np.testing.assert_allclose(
        found.frame, frame - frame.groupby(frame.index.month).transform("mean")
    )
    assert found.method == "Each calendar month's mean over 2000-05 to 2008-08 was subtracted."


def test_standardising_gives_every_calendar_month_unit_variance():
    frame = noise(240).mul(np.tile(np.arange(1, 13), 20), axis=0)
    found = compute_anomalies(frame, AnomalyOptions(standardize=True)).frame
    np.testing.assert_allclose(found.groupby(found.index.month).std(ddof=0), 1)


def test_a_cycle_plus_a_trend_leaves_exactly_nothing():
    frame = noise()
    frame["A"] = 300 + np.cos(np.arange(120) * np.pi / 6) + 0.01 * np.arange(120)
    assert (anomalies_of(frame)["A"] == 0).all()


def test_an_appended_year_does_not_move_the_climatology():
    frame = noise(12 * 33, start="1990-01")
    before, after = compute_anomalies(frame[:-12], BASE), compute_anomalies(frame, BASE)
    assert before.climatology == after.climatology
    assert after.notes == ()


def test_a_short_base_period_is_flagged_and_an_empty_one_refused():
    (note,) = compute_anomalies(noise(start="2015-01"), BASE).notes
    assert "short: the data cover 72 of its 360 months" in note
    with pytest.raises(InputError, match="A has no Jan value in 1991–2020"):
        compute_anomalies(noise(start="2021-01"), BASE)


def test_a_window_takes_its_means_from_an_earlier_base_period():
    frame = noise(12 * 40, start="1991-01")
    options = AnomalyOptions(base_period=(1991, 2000), detrend=False)
    whole = compute_anomalies(frame, options).frame
    np.testing.assert_allclose(compute_anomalies(frame, options, window=50).frame, whole[-50:])


@pytest.mark.parametrize("shared", [np.arange(600) / 100, 3 * np.cos(np.arange(600) * np.pi / 6)])
def test_a_shared_trend_or_cycle_makes_no_more_links_than_chance(shared):
    links = 0
    for seed in range(10):
        result = discover(anomalies_of(noise(600, "ABCD", seed=seed).add(shared, axis=0)))
        links += sum(len(series.superset) for series in result.variables.values())
    assert links / (10 * 4 * 4 * 3) <= 0.025
