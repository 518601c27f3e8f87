import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from omegawatch.readers.tables import write_table
from tests.readers.tables.samples import A, B, assert_holds, read


def frame(columns):
    length = len(next(iter(columns.values())))
    return pd.DataFrame(columns, index=pd.period_range("1950-01", periods=length, freq="M"))


def test_format():
    text = write_table(frame({"banana": [0.1 + 0.2, np.nan], "b": [np.nan, 1e-30]}))
    assert text == "month,banana,b\n1950-01,0.30000000000000004,\n1950-02,,1e-30\n"


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=x", "'=x"])
def test_names_are_not_run_as_formulas(name):
    text = write_table(frame({name: A}))
    assert next(csv.reader(io.StringIO(text)))[1] == "'" + name
    assert_holds(read(text), {name: A})


@pytest.mark.parametrize(
    "name",
    ["T (°C)", "a;=b", 'a,"b"', "a\nb", "850", "1950-01", "NA", "year", "month", "Jan", "lat", "#"],
)
def test_awkward_names_read_back(name):
    assert_holds(read(write_table(frame({name: A, "B": B}))), {name: A, "B": B})


NAMES = st.text(st.characters(categories=("L", "M", "N", "P", "S", "Zs")), min_size=1, max_size=12)
VALUES = st.lists(st.floats(-9, 1e15), min_size=2, max_size=5)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(NAMES.map(str.strip).filter(bool), min_size=1, max_size=3, unique=True), VALUES)
def test_any_table_reads_back(names, values):
    found = read(write_table(frame(dict.fromkeys(names, values))))
    assert {one.name: one.values.tolist() for one in found} == dict.fromkeys(names, values)
