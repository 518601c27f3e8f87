import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import omegawatch
from omegawatch import FittedVAR, InputError, fit, simulate

WAVE = np.cos(np.arange(12) * np.pi / 6)
# X0 acts on X2 directly, and through X1 with a strength that follows the year.
CHAIN = [
    [{(0, 1): 0.5}],
    [{(1, 1): 0.3, (0, 1): 0.4 + 0.3 * swing} for swing in WAVE],
    [{(2, 1): 0.2, (1, 1): 0.6, (0, 2): 0.25}],
]


def chain(months=600, seed=0, **options):
    return simulate.from_mechanisms(CHAIN, months, seed=seed, **options).monthly()


def term(variable, lag, *coefficients):
    shape = {"period": 12, "harmonic": 1} if coefficients[1:] else {"period": 1, "harmonic": 0}
    return {
        "variable": variable,
        "lag": lag,
        "coefficients": coefficients,
        "prior_variance": 1,
    } | shape


@pytest.fixture(scope="module")
def known():
    terms = {
        "X0": [term("X0", 1, 0.5)],
        "X1": [term("X1", 1, 0.3), term("X0", 1, 0.4), term("X0", 1, 0.3, 0)],
        "X2": [term("X2", 1, 0.2), term("X1", 1, 0.6), term("X0", 2, 0.25)],
    }
    exact = {"mean": 0, "noise": 1, "noise_levels": {}, "covariance_factor": None}
    stored = {
        "format": 1,
        "origin": {"step": "month", "cycle": 12},
        "noise_correlation": np.eye(3).tolist(),
    }
    return FittedVAR.from_dict(
        stored | {"variables": {k: exact | {"terms": v} for k, v in terms.items()}}
    )


@pytest.fixture(scope="module")
def model():
    return fit(chain())


def test_an_effect_through_a_mediator_equals_the_hand_calculation(known):
    first, second = (0.4 + 0.3 * np.roll(WAVE, -later) for later in (1, 2))
    total, part = (
        known.effects("X0", through=one)["effect"].sel(target="X2") for one in (None, "X1")
    )
    np.testing.assert_allclose(part.sel(lead=2), 0.6 * first)
    np.testing.assert_allclose(total.sel(lead=2), 0.6 * first + 0.25)
    np.testing.assert_allclose(part.sel(lead=3), 0.6 * (0.3 * first + 0.5 * second + 0.2 * first))
    assert known.effects("X1", through="X2")["effect"].sel(target="X0").max() == 0


def test_a_forecast_and_its_interval_equal_the_hand_calculation(known):
    data = pd.DataFrame([[0, 0, 0], [2.0, 1, 0]], ["2000-05", "2000-06"], known.series)
    found = known.forecast(data, leads=2, level=0.95)
    assert found["time"].values.tolist() == ["2000-07", "2000-08"]
    np.testing.assert_allclose(found["mean"].sel(lead=1), [1, 0.3 + 2 * 0.1, 0.6])
    reach = (found["high"] - found["mean"]).sel(series="X0")
    np.testing.assert_allclose(reach, 1.96 * np.sqrt([1, 1.25]), rtol=1e-4)

    # X0's last value is a gap, so the forecast from before it stands, one lead on.
    gap = pd.concat([data, pd.DataFrame([[np.nan, 0, 0]], ["2000-07"], known.series)])
    later = known.forecast(gap, leads=1, level=0.95).sel(series="X0", lead=1)
    for key in found:
        assert later[key].item() == pytest.approx(found[key].sel(series="X0", lead=2).item())


def test_intervals_hold_their_level_and_follow_the_seasons_noise():
    shares, swings = [], []
    for seed in range(6):
        data = chain(1200, seed, seasonal_noise=True)
        found = fit(data[:480]).forecast(data[:-3], leads=3, first=479)
        came = np.stack([data.shift(-lead)[479:-3] for lead in (1, 2, 3)], axis=2)
        shares.append(((found["low"] <= came) & (came <= found["high"])).mean())
        widths = (found["high"] - found["low"]).sel(lead=1)
        swings.append((widths.max("start") / widths.min("start")).min())
    assert 0.87 < np.mean(shares) < 0.93
    assert min(swings) > 2


def test_intervals_of_effects_hold_the_truth(known):
    true = known.effects("X0", leads=4)["effect"]
    found = (fit(known.simulate(480, seed)).effects("X0", leads=4) for seed in range(12))
    assert np.mean([((one["low"] <= true) & (true <= one["high"])).mean() for one in found]) > 0.82


def test_a_batch_equals_single_forecasts_from_any_stretch_in_any_order(model):
    data = chain(seed=1)
    data.iloc[-20:-18, 1] = np.nan
    batch = model.forecast(data, first="1997-01")
    for month in ("1997-01", "1998-06", "1999-12"):
        single = model.forecast(data.loc["1995-03":month, ::-1].assign(other=1.0))
        xr.testing.assert_allclose(single, batch.sel(start=month))


def test_a_stored_model_gives_the_same_answers(model):
    again = FittedVAR.from_dict(json.loads(json.dumps(model.to_dict(), allow_nan=False)))
    assert again.to_dict() == model.to_dict()
    xr.testing.assert_identical(again.forecast(chain()), model.forecast(chain()))
    xr.testing.assert_identical(again.effects("X1"), model.effects("X1"))
    assert again.simulate(30, seed=4).equals(model.simulate(30, seed=4))
    with pytest.raises(InputError, match="not a model"):
        FittedVAR.from_dict({"format": 1})


def test_units_and_means_change_no_answer(model):
    scale, offset = np.array([1e-7, 1, 1e6]), np.array([0, 300, 0])
    centred = fit(chain() + np.array([0, 30, 0])).forecast(chain() + np.array([0, 30, 0]))
    other = fit(chain() * scale + offset).forecast(chain() * scale + offset)
    for key in other:
        back = (other[key].T - offset) / scale + [0, 30, 0]
        np.testing.assert_allclose(back, centred[key].T, atol=1e-3)
    raw = chain().add(5 * np.resize(WAVE, 600), axis=0)
    seen = fit(raw).forecast(raw)["mean"] - 5 * WAVE
    assert abs(seen - model.forecast(chain())["mean"]).max() < 1


def test_a_series_gets_its_own_period_beside_the_year():
    strengths = [0.9, -0.9, 0, 0.9, 0]
    data = simulate.from_mechanisms([[{(0, 1): 0.3}], [{(0, 1): k} for k in strengths]], 1200)
    for record, starts in ((data.monthly(), 60), (data.data, 5)):
        effect = fit(record).effects("X0")["effect"].sel(target="X1", lead=1)
        np.testing.assert_allclose(effect, np.resize(np.roll(strengths, -1), starts), atol=0.3)
    assert fit(data.monthly(), period=1).effects("X0").sizes["start"] == 1


def test_what_is_known_of_the_links_is_honoured():
    found = fit(chain(), forbid=[("X0", "X1")], exogenous=["X0"])
    assert not found.effects("X0").sel(target="X1", lead=1).to_dataarray().any()
    assert not found.effects("X2").sel(target="X0").to_dataarray().any()

    within = simulate.from_mechanisms(
        [[{(0, 1): 0.7}], [{(0, 0): 0.8, (1, 1): 0.4}]], 900
    ).monthly()
    effect = fit(within, tau_min=0, require=[("X0", "X1", 0)]).effects("X0")["effect"].mean("start")
    np.testing.assert_allclose(effect.sel(target="X1", lead=[0, 1]), [0.8, 0.88], atol=0.15)


def test_gaps_in_every_series_and_ensembles_keep_their_information(known):
    true = known.effects("X0", leads=2)["effect"]
    gappy = chain(2400).mask(np.random.default_rng(0).random((2400, 3)) < 0.1)
    members = [chain(240, seed) for seed in range(10)]
    for data in (gappy, members):
        assert abs(fit(data).effects("X0", leads=2)["effect"] - true).mean() < 0.05
    assert known.forecast(members).sizes == {"member": 10, "series": 3, "lead": 12}


@pytest.mark.parametrize(("step", "cycle"), [("hour", 24), ("day", 365), ("quarter", 4)])
def test_other_steps_forecast_on_their_own_clock(step, cycle):
    swings = [{(0, 1): 0.7 * np.cos(2 * np.pi * at / cycle)} for at in range(cycle)]
    made = simulate.from_mechanisms([[{(0, 1): 0.4}], swings], 4380)
    quarters = pd.DataFrame(
        made.data, pd.period_range("1000Q1", periods=4380, freq="Q"), ["X0", "X1"]
    )
    data = {"hour": made.hourly(), "day": made.daily(), "quarter": quarters}[step]
    found = fit(data, step=step)
    effect = found.effects("X0", leads=1)["effect"].sel(target="X1", lead=1)
    np.testing.assert_allclose(effect, [one[0, 1] for one in np.roll(swings, -1)], atol=0.2)
    again = found.simulate(50)
    assert str(again.index[0]).startswith("2001")
    assert found.forecast(again, leads=3)["time"].values[0] > found.forecast(again[:-1])["start"]
    assert omegawatch.forecast_figure(found.forecast(again), again).standalone().count("ribbon") > 2


def test_an_unstable_model_says_so_wherever_it_is_used():
    shocks = np.random.default_rng(0).normal(size=300)
    data = np.cumsum((shocks + 1) / 1.02 ** np.arange(300)) * 1.02 ** np.arange(300)
    found = fit(data, period=1)
    assert not found.is_stable
    assert not found.to_dict()["stable"]
    assert "not stable" in str(found)
    with pytest.warns(RuntimeWarning, match="not stable"):
        assert "not stable" in omegawatch.forecast_figure(found.forecast(data)).standalone()
    with pytest.raises(InputError, match="not stable"):
        found.simulate(10)


def test_growth_is_that_of_a_whole_cycle(known):
    # 1.5 in one month of two would explode if it held throughout.
    stored = known.to_dict()
    stored["variables"]["X0"]["terms"] = [term("X0", 1, 1), term("X0", 1, 0.5, 0) | {"period": 2}]
    assert FittedVAR.from_dict(stored).growth == pytest.approx((1.5 * 0.5) ** 0.5)


def test_many_series_and_twins_still_get_a_model():
    data = simulate.from_mechanisms([[{(k, 1): 0.5}] for k in range(16)], 240).monthly()
    data = data.assign(twin=data["X0"] + 1e-3 * np.sin(np.arange(240) ** 2))
    found = fit(data, period=12).forecast(data)
    assert np.isfinite(found.to_dataarray()).all()


def test_a_model_has_a_text_form_a_notebook_form_and_a_plot():
    found = fit(chain().rename(columns={"X0": "<b>&"}))
    assert "It is stable" in str(found)
    for markup in (found._repr_html_(), found.plot().standalone()):
        assert "&lt;b&gt;&amp;" in markup
        assert "<b>&" not in markup


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.forecast(chain()[["X0"]]), "lack X1, X2"),
        (lambda model: model.forecast(chain().to_numpy()), "index of dates"),
        (lambda model: model.forecast(chain()[:0]), "no rows"),
        (lambda model: model.forecast(chain(), leads=0), "leads"),
        (lambda model: model.forecast(chain(), level=90), "level"),
        (lambda model: model.forecast(chain(), first="2050-01"), "not among the data"),
        (lambda model: model.effects("x0"), "did you mean 'X0'"),
        (lambda model: model.effects("X0", through="X0"), "another series"),
        (lambda model: fit(chain(60), period=48), "twice"),
        (lambda model: fit((chain() > 0).astype(int), test="gsquared"), "categories"),
    ],
)
def test_bad_input_names_its_cause(model, call, message):
    with pytest.raises(InputError, match=message):
        call(model)
