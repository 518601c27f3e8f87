import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omegawatch import InputError, anomalies, compare, simulate
from omegawatch.comparison.result import Comparison


def record(strengths=(0.3,), months=600, seed=0, **options):
    own = [{(1, 1): 0.5, (0, 1): strength} for strength in strengths]
    return simulate.from_mechanisms([[{(0, 1): 0.6}], own], months, seed=seed, **options).monthly()


def wave(peak=0, amplitude=0.8):
    return 0.3 + amplitude * np.cos((np.arange(12) - peak) * np.pi / 6)


def named(found):
    return {(one.kind, one.variable): one for one in found.variables["X1"].differences}


def test_one_model_is_seldom_called_different_and_what_could_be_missed_is_said():
    pairs = (
        (
            record(wave(), 240, seed, noise="student"),
            record(wave(), 600, 100 + seed, noise="student"),
        )
        for seed in range(40)
    )
    found = [compare(*pair) for pair in pairs]
    assert sum(one.differs for one in found) <= 2
    calm = next(one for one in found if not one.differs)
    assert str(calm).startswith("No difference between the mechanisms is shown")
    assert "Could differ by" in str(calm)
    assert {one.kind for one in calm.variables["X1"].not_shown} == {
        "effect",
        "amplitude",
        "timing",
        "noise",
    }


@pytest.mark.parametrize(
    ("first", "second", "kind", "a", "b"),
    [
        (wave(11), wave(3), "timing", 11, 3),
        (wave(amplitude=0.4), wave(amplitude=1.2), "amplitude", 0.4, 1.2),
        ((0.8, -0.8, 0), (0,), "period", 3, 1),
        (wave(), (0.3,), "period", 12, 1),
        # Pooled, these two would hide the link.
        ((0.4,), (-0.4,), "effect", 0.4, -0.4),
    ],
)
def test_what_differs_is_named_with_its_size(first, second, kind, a, b):
    one = named(compare(record(first, 1200), record(second, 1200, seed=1)))[kind, "X0"]
    assert (one.a, one.b) == pytest.approx((a, b), abs=0.5 if kind == "timing" else 0.15)
    if kind != "period":
        assert np.mean(one.interval) == pytest.approx(4 if kind == "timing" else b - a, rel=0.25)


def test_swapping_the_records_changes_no_p_value_and_a_record_equals_itself():
    a, b = record(wave(), 300), record(wave(2), 500, seed=1).rename(index=lambda month: month + 48)
    there, back = compare(a, b), compare(b[["X1", "X0"]], a)
    assert there.distance == pytest.approx(back.distance)
    for name, own in there.variables.items():
        other = back.variables[name]
        every = ([one.p_value for one in k.differences + k.not_shown] for k in (own, other))
        assert next(every) == pytest.approx(next(every), rel=1e-6)
    assert (compare(a, a).p_value, compare(a, a).distance) == (1, 0)


def test_units_are_converted_or_doubted_or_set_aside():
    a, b = record(), record(seed=1)
    expected = compare(a, b).variables["X1"].p_value
    scaled = b * [1, 100]
    found = compare(a, scaled)
    assert found.doubtful_units == ("X1",)
    assert "perhaps only in the units of X1" in str(found)
    assert "standardize" in found.notes[0]
    with_and_without = (compare(a, one, standardize=True).p_value for one in (scaled, b))
    assert next(with_and_without) == pytest.approx(next(with_and_without))

    a.attrs["units"], scaled.attrs["units"] = {"X1": "hPa"}, {"X1": "Pa"}
    assert compare(a, scaled).variables["X1"].p_value == pytest.approx(expected)
    assert "converted from Pa to hPa" in compare(anomalies(a), anomalies(scaled)).notes[0]
    scaled.attrs["units"] = {"X1": "hPa"}
    assert named(compare(a, scaled))["noise", None].b == pytest.approx(100, rel=0.15)
    assert not compare(a, scaled).notes
    scaled.attrs["units"] = {"X1": "K"}
    with pytest.raises(InputError, match="standardize"):
        compare(a, scaled)


def test_ensembles_other_names_and_other_calendars_are_matched():
    members = [record(wave(4), 120, seed).set_axis(["X0", "Y"], axis=1) for seed in range(1, 9)]
    found = compare(
        record(wave()).assign(lone=np.sin(np.arange(600) ** 2)), members, pairs={"X1": "Y"}
    )
    assert ("timing", "X0") in named(found)
    assert (found.b.members, list(found.variables)) == (8, ["X0", "X1"])
    assert "Only one record has lone" in found.notes[0]

    def daily(days, calendar, seed):
        made = record(0.8 * np.cos(2 * np.pi * np.arange(days) / days), 6 * days, seed)
        times = xr.date_range("2001", periods=len(made), calendar=calendar, use_cftime=True)
        return made.set_axis(times)

    found = compare(daily(360, "360_day", 0), daily(365, "noleap", 1), step="day")
    (peaks,) = (
        one
        for one in found.variables["X1"].not_shown
        if (one.kind, one.variable) == ("timing", "X0")
    )
    assert abs(np.mean(peaks.interval)) < 12


def test_a_mask_confines_the_comparison_to_a_season_or_sets_two_regimes_apart():
    winter = np.isin(np.arange(12), [11, 0, 1])
    a, b = record(np.where(winter, 0.3, 1.2), 1800), record(months=1800, seed=1)
    assert ("effect", "X0") in named(compare(a, b, months="JJA"))
    assert ("effect", "X0") not in named(compare(a, b, months="DJF", alpha=1e-4))
    regime = pd.Series(np.resize(winter, 1800), a.index)
    assert named(compare(a, a, mask=(regime, ~regime)))["effect", "X0"].b == pytest.approx(
        1.2, abs=0.1
    )


def test_the_distance_does_not_grow_with_the_length_of_the_records():
    def mean_distance(strength, months):
        pairs = (
            (record(months=months, seed=k), record((strength,), months, 50 + k)) for k in range(8)
        )
        return np.mean([compare(*pair, targets=["X1"]).distance for pair in pairs])

    # The gap between the forecasts is 0.4 X0, whose standard deviation is 1.25.
    assert [mean_distance(0.7, months) for months in (300, 3000)] == pytest.approx(
        [0.5, 0.5], abs=0.1
    )
    assert mean_distance(0.3, 300) < 0.2


def test_a_comparison_has_json_a_notebook_form_and_a_plot():
    a, b = (record(wave(k), seed=k).rename(columns={"X0": "<i>"}) for k in (0, 4))
    found = compare(a, b)
    assert Comparison.from_dict(json.loads(json.dumps(found.to_dict(), allow_nan=False))) == found
    for markup in (found._repr_html_(), found.plot().standalone()):
        assert "X1 from &lt;i&gt;" in markup
        assert "<i>" not in markup


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (record().add_prefix("y"), {}, "--pair X0=yX0"),
        (record(), {"pairs": {"X1": "Z"}}, "no series is named 'Z'"),
        (record().reset_index(drop=True), {}, "only a has monthly dates"),
        (record()[:10], {}, "b: 10 months are too few"),
        (record(), {"test": "gsquared"}, "categories"),
    ],
)
def test_bad_input_names_its_cause(other, options, message):
    with pytest.raises(InputError, match=message):
        compare(record(seed=1), other, **options)
