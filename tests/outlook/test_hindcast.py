import json

import numpy as np
import pytest
import xarray as xr

import omegawatch
from omegawatch import InputError, hindcast, simulate
from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.outlook.issued import Claim
from omegawatch.outlook.verification import Verification

# X0 forgets everything in April.
BARRIER = [[{(0, 1): 0.55 - 0.5 * np.cos((month - 3) * np.pi / 6)} for month in range(12)]]


def raw(months):
    data = simulate.from_mechanisms(BARRIER, months, seed=2).monthly()
    return data.add(50 + 8 * np.sin(np.arange(months) * np.pi / 6) + np.arange(months) / 50, axis=0)


@pytest.mark.parametrize("options", [{}, {"standardize": True, "transform": {"X0": "log"}}])
def test_later_data_never_change_an_earlier_hindcast(options):
    data = raw(200)
    spoilt = data.copy()
    spoilt.iloc[151:] = 3 * spoilt.iloc[151:]
    own, *others = (
        hindcast(one, first, leads=4, **options).forecasts.sel(start=slice("1960-01", "1962-07"))
        for one, first in ((data, "1960-01"), (spoilt, "1960-01"), (data[:157], "1959-05"))
    )
    for other in others:
        xr.testing.assert_allclose(own.drop_vars("observed"), other.drop_vars("observed"))
    assert own.sizes["start"] == 31


def test_the_periodic_model_beats_its_baselines_and_shows_a_barrier():
    found = hindcast(raw(1200), "1990-01", leads=3)
    assert all(found.gain(other).interval[0] > 0 for other in ("steady", "persistence"))
    assert (found.skill["skill"].sel(model="climatology") == 0).all()
    by_start = found.skill_by_start["correlation"].sel(model="periodic", series="X0", lead=3)
    assert by_start.sel(start=1) < 0.3 < 0.4 < by_start.sel(start=7)
    content = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert content["variables"]["X0"]["by_start"]["correlation"]["periodic"][7][2] == by_start[7]
    assert "below that of the steady model" in " ".join(str(found).split())
    assert "correlation by start" in found._repr_html_()


def test_gaps_hours_and_bare_rows_have_hindcasts_too():
    made = simulate.null(400)
    gappy = made.monthly().mask(np.random.default_rng(0).random((400, 4)) < 0.05)
    for data, options in ((gappy, {}), (made.data, {}), (made.hourly(), {"step": "hour"})):
        skill = hindcast(data, 330, leads=2, **options).skill["skill"]
        assert skill.sel(model="periodic", lead=1).mean() > 0.1


@pytest.mark.parametrize(
    ("data", "first", "message"),
    [
        (raw(65), None, "too few"),
        (raw(200), "1951-01", "from 1954-12"),
        ([raw(99)] * 2, None, "member"),
    ],
)
def test_bad_input_names_its_cause(data, first, message):
    with pytest.raises(InputError, match=message):
        hindcast(data, first)


@pytest.mark.parametrize("step", [None, "day", "6h"])
def test_the_normals_run_on_as_the_cycle_and_the_trend_do(step):
    if step is None:
        data = raw(240) * 0
        data["X0"] = np.arange(240) / 10 + np.arange(240) % 12
    else:
        data = simulate.null(4000).daily()[["X0"]].asfreq("6h" if step == "6h" else "D")
        data["X0"] = np.arange(len(data)) / 100 + data.index.hour + data.index.day_of_week
    mean, _ = compute_anomalies(data[:-30], AnomalyOptions(), step=step, ahead=30).normals
    np.testing.assert_allclose(mean, data, atol=1e-6)


def test_outlooks_are_scored_when_their_month_arrives():
    def claim(observed, *value):
        around = {"low": [one - 1 for one in value], "high": [one + 1 for one in value]}
        return Claim(
            value=value, normal=(0, 0), persistence=(observed,) * 2, observed=observed, **around
        )

    claims = {"2000-11": claim(1, 2.5, 7), "2000-12": claim(2, 3, 9), "2001-02": claim(5, 0, 0)}
    found = Verification.of(claims)
    assert found.scores("2000-11") == {}
    assert found.scores("2000-12") == {1: (1, 0.5, 0.5, None, None, 1)}
    assert found.scores("2001-02") == {
        1: (1, None, 0.5, None, None, 1),
        2: (1, 4, 4, None, None, 0),
    }


def test_el_nino_is_forecast_and_its_effect_on_the_indian_ocean_is_shown(real_data):
    data = omegawatch.read(real_data / "known" / "oras5_indices.nc")
    found = omegawatch.fit(data[:252]).forecast(data, first="1999-12")["mean"].sel(series="Nino34")
    came = data["Nino34"].to_numpy()
    assert np.corrcoef(found.sel(lead=6)[:-6], came[257:])[0, 1] > 0.72
    effect = omegawatch.fit(data).effects("Nino34").sel(target="IOD", start=6, lead=3)
    assert 0.1 < effect["low"] < effect["high"] < 0.7
