import numpy as np
import pandas as pd
import pytest

from omegawatch import InputError
from omegawatch.cli.analysis_options import Analysing
from omegawatch.climate.anomalies import anomalies_of, compute_anomalies
from omegawatch.climate.anomaly_options import AnomalyOptions
from omegawatch.climate.transforms import transformed
from tests.support.products import noise

pytestmark = pytest.mark.filterwarnings("error")
RAIN = np.exp(noise(60, "AB", start="2000-01"))


def with_value(value):
    frame = RAIN.copy()
    frame.iloc[[2, 9], 0] = value
    return frame


@pytest.mark.parametrize("kind", ["log", "log1p", "sqrt"])
def test_a_transform_comes_before_the_anomalies_of_its_series_alone(kind):
    frame = with_value(np.nan)
    found = compute_anomalies(frame, AnomalyOptions(transform={"A": kind}))
    by_hand = frame.assign(A=getattr(np, kind)(frame["A"]))
    pd.testing.assert_frame_equal(found.frame, anomalies_of(by_hand))
    assert found.method.startswith("A was replaced by ")


def test_it_applies_without_anomalies_too():
    found = compute_anomalies(RAIN, AnomalyOptions(enabled=False, transform={"B": "log"}))
    np.testing.assert_array_equal(found.frame["B"], np.log(RAIN["B"]))


@pytest.mark.parametrize(
    ("transform", "value", "message"),
    [
        ({"A": "log"}, 0, "above 0, but A is 0 in 2000-03 and 1 more; use sqrt or log1p"),
        ({"A": "sqrt"}, -0.5, "of 0 or more, but A is -0.5 in 2000-03"),
        ({"A": "log1p"}, -1, "above -1, but A is -1"),
        ({"a": "log"}, 1, "no series is named 'a'; did you mean 'A'"),
        ({"A": "cube"}, 1, "transform.A: .*'log', 'log1p' or 'sqrt'"),
    ],
)
def test_what_cannot_be_transformed_is_refused(transform, value, message):
    with pytest.raises(InputError, match=message):
        compute_anomalies(with_value(value), AnomalyOptions.parse({"transform": transform}))


def test_a_bad_value_before_the_window_does_no_harm():
    options = AnomalyOptions(transform={"A": "log"})
    found, expected = (
        compute_anomalies(each, options, window=36) for each in (with_value(0), RAIN)
    )
    pd.testing.assert_frame_equal(found.frame, expected.frame)
    assert transformed(with_value(0), options.transform)["A"].isna().sum() == 2


def test_the_flag_names_a_series_and_a_kind():
    flags = Analysing(transform=["a=b=log", "rain=sqrt"])
    assert flags.overrides()["anomalies"] == {"transform": {"a=b": "log", "rain": "sqrt"}}
    with pytest.raises(InputError, match="write it as rain=sqrt"):
        Analysing(transform=["log"]).overrides()
