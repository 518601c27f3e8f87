"""Records just inside the documented limits."""

import numpy as np
import pandas as pd
import pytest

import omegawatch

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("hours", "series", "options"),
    [
        (1_000_000, 2, {}),
        (1100, 500, {"tau_max": 1, "omega_max": 2}),
        (200_000, 2, {"tau_max": 124}),  # lagged values
        (3000, 33, {"tau_max": 120, "omega_max": 2, "pc_alpha": 0.001}),  # lagged series
        (200, 1, {"tau_max": 1, "omega_max": 2, "periods": [2], "bootstrap": 10_000}),
        (30_000, 1, {"periods": [1008]}),
        (6000, 1, {"tau_max": 1008, "omega_max": 2}),
        (6000, 1, {"tau_max": 1, "omega_max": 1008}),
    ],
)
def test_noise_at_a_limit_gets_an_answer_for_each_series(hours, series, options):
    noise = np.random.default_rng(0).normal(size=(hours, series))
    frame = pd.DataFrame(noise, pd.date_range("1900", periods=hours, freq="h")).add_prefix("X")
    result = omegawatch.discover(frame, step="hour", **options)
    assert (result.length, len(result.omega)) == (hours, series)
