"""The evidence rule on hours, days and ensembles."""

import numpy as np
import pytest

from omegawatch import discover, simulate
from tests.support.discovery import links

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_absent_rows(frame):
    return frame[np.random.default_rng(0).random(len(frame)) > 0.01]


def coefficients(series, link):
    by_phase = ({(p.variable, p.lag): p.coefficient for p in k.parents} for k in series.phases)
    return np.array([parents.get(link, 0) for parents in by_phase])


def test_hours_give_a_daily_and_a_weekly_mechanism():
    result = discover(with_absent_rows(simulate.hours(seed=1).hourly()), step="hour")
    assert result.omega == {"X0": 24, "X1": 1, "X2": 168, "X3": 1}
    weekly = result.variables["X2"]
    size = np.abs(coefficients(weekly, (weekly.carriers[0].variable, weekly.carriers[0].lag)))
    assert size[120:].mean() - size[:120].mean() == pytest.approx(0.2, abs=0.07)


def test_a_weekly_change_is_found_on_top_of_a_stronger_daily_one():
    daily = [{(0, 2): 0.3 + 0.6 * np.cos(np.pi * hour / 4)} for hour in range(24)]
    weekly = [{**daily[hour % 24], (0, 1): 0.2 * (hour >= 120)} for hour in range(168)]
    truth = simulate.from_mechanisms([[{}], weekly, daily[:8]], 168 * 40)
    assert discover(truth.hourly(), step="hour").omega == {"X0": 1, "X1": 168, "X2": 8}


def test_a_year_of_days_gets_a_smooth_curve_tied_to_the_calendar():
    wave = 0.4 + 0.3 * np.cos(2 * np.pi * (np.arange(365) - 200) / 365)
    truth = simulate.from_mechanisms([[{}], [{(0, 1): slope} for slope in wave]], 365 * 12)
    series = discover(with_absent_rows(truth.daily())[100:], step="day").variables["X1"]
    found = coefficients(series, ("X0", 1))
    assert series.omega == len(found) == 365
    assert np.abs(found - wave).max() < 0.07
    assert np.abs(np.diff(found)).max() < 0.01
    assert series.effects[0].peak_phase == pytest.approx(200, abs=15)
    assert series.effects[0].coefficient == pytest.approx(found.mean())


def test_two_years_of_days_are_too_few_to_test_the_year():
    series = discover(simulate.null(730).daily(), step="day").variables["X0"]
    assert series.candidates[-1].score is None
    assert "ω = 365 could not be tested" in series.doubts[0].message


def test_members_keep_their_own_means_and_annual_cycles():
    rng, members = np.random.default_rng(0), []
    for seed in range(5):
        frame = simulate.from_mechanisms(
            [[{(j, 1): 0.5}] for j in range(3)], 120, seed=seed
        ).monthly()
        members.append(frame + np.tile(rng.normal(10 * seed, 3, (12, 1)), (10, 3)))
    for name, series in discover(members).variables.items():
        assert (series.omega, links(series.phases[0])) == (1, {(name, 1)})
        assert series.phases[0].samples == 5 * 117
