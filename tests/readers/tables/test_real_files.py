import json

import numpy as np
import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError
from omegawatch.readers.tables import read_table


def read_entry(real_data, entry):
    path, *option = entry["args"].split()
    variable = option[-1] if option else None
    return read_table((real_data / path).read_bytes(), name=path, variable=variable)


@pytest.fixture
def entries(real_data):
    every = json.loads((real_data / "expected.json").read_text())
    return [entry for entry in every if entry["args"].startswith(("tables/", "walker/"))]


def test_known_values(real_data, entries):
    readable = [entry for entry in entries if "refused" not in entry]
    assert readable
    for entry in readable:
        (series,) = read_entry(real_data, entry)
        values = series.values[~np.isnan(series.values)]
        span = (format_month(series.months[0]), format_month(series.months[-1]), len(values))
        assert span == (entry["first"], entry["last"], entry["values"]), entry["args"]
        expected = [entry["first_value"], entry["last_value"], entry["mean"]]
        assert [values[0], values[-1], values.mean()] == pytest.approx(expected, rel=1e-4)


def test_unknown_series_lists_those_of_the_file(real_data):
    with pytest.raises(InputError, match="'anomaly', 'standardized'"):
        read_entry(real_data, {"args": "tables/cpc_soi.txt --variable nothing"})
