"""Tables just inside the documented limits."""

import numpy as np
import pandas as pd
import pytest

import omegawatch
from omegawatch.readers.tables import limits

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize(
    ("months", "series", "transposed"),
    [
        (12 * (limits.MAX_YEARS + 1), 1, False),
        (24, limits.MAX_SERIES, False),
        (limits.MAX_COLUMNS - 1, 2, True),
    ],
)
def test_a_table_at_a_limit_is_read_whole(tmp_path, months, series, transposed):
    values = np.random.default_rng(0).normal(size=(months, series)).round(2)
    table = pd.DataFrame(values, pd.period_range("1000-01", periods=months, freq="M"))
    table = table.add_prefix("X")
    (table.T if transposed else table).to_csv(tmp_path / "a.csv", index_label="time")
    np.testing.assert_array_equal(omegawatch.read(tmp_path / "a.csv"), values)
