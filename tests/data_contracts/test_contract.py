import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from omegawatch.climate.anomalies import compute_anomalies
from omegawatch.data_contracts.contract import Contract
from omegawatch.errors import InputError
from tests.support.products import noise, product, record_of


def check(record, **keys):
    return Contract.of(product(**keys), len(record.series)).check_input([record])[0]


def check_anomalies(frame, **keys):
    chosen = product(**keys)
    anomalies = compute_anomalies(frame, chosen.anomaly_options)
    return Contract.of(chosen, frame.shape[1]).check_anomalies([anomalies])[0]


def test_clean_data_pass_both_stages():
    found = check(record_of(noise(240) + 25, units="°C")) + check_anomalies(noise(240))
    assert found.findings == ()
    assert found.checks == 19


def test_all_faults_are_reported_with_series_month_and_value():
    frame = noise(240, "ABCD") + 25
    frame.loc["2003-04", "A"] = 9999
    frame["B"] = 0.1
    frame["D"] = frame["C"] * 1.8 - 20
    doubled = pd.concat([frame, frame.loc["2005-06":"2005-06"]]).sort_index()
    errors = check(record_of(doubled, units="°C", quantity="temperature")).errors
    assert len(errors) == 4
    assert errors[0].startswith("A, B, C, D: more than one row for 2005-06")
    assert errors[1].startswith("A: above the physical range")
    assert errors[1].endswith("°C: 9999 in 2003-04")
    assert errors[2].startswith("B: constant at 0.1 °C")
    assert errors[3].startswith("D: a copy of C")


@pytest.mark.parametrize("value", [9999, -999, np.inf])
def test_a_fill_value_is_caught_without_units_however_often_it_occurs(value):
    frame = noise(240) + 25
    frame.iloc[10:40, 0] = value
    found = check(record_of(frame))
    assert found.errors[0].startswith(
        f"A: far outside the range of its other values: {value:g} in 2000-11"
    )
    assert "and 25 more" in found.errors[0]
    assert found.warnings == []


def test_rain_in_a_desert_is_not_a_fill_value():
    frame = noise(240)
    frame["A"] = np.where(frame["A"] > 1, np.exp(3 * frame["A"]), 0)
    assert check(record_of(frame)).errors == []


def test_a_gap_is_named_and_too_many_stop_the_run():
    frame = noise(240)
    found = check(record_of(frame.drop(pd.Period("2004-02"))))
    assert found.errors == []
    assert found.warnings == ["A, B: no value for 2004-02; tests that need those months skip them"]
    frame.iloc[10:70, 1] = np.nan
    assert check(record_of(frame)).errors[0].startswith("B: 25% of the months are missing")
    assert check(record_of(frame), contract={"max_missing": 0.3}).errors == []


def test_a_series_with_no_values_fails():
    assert "B: 100% of the months" in check(record_of(noise(240).assign(B=np.nan))).errors[0]


def test_box_coverage_warns_and_then_fails():
    coverage = np.ones(240)
    coverage[3] = 0.5
    assert "50% in 2000-04" in check(record_of(noise(240), coverage=coverage)).warnings[0]
    coverage[3] = 0.1
    assert "10% in 2000-04" in check(record_of(noise(240), coverage=coverage)).errors[0]


def test_a_box_half_filled_with_zero_kelvin_fails():
    halved = record_of((noise(240) + 300) / 2, units="K", quantity="air_temperature")
    assert "below the physical range" in check(halved).errors[0]


@pytest.mark.parametrize("months", [4, 6, 10])
def test_a_short_record_is_told_how_many_months_it_needs(months):
    (error,) = check(record_of(noise(months))).errors
    assert f"{months} months are too few: these bounds need at least 18" in error


def test_faults_that_only_the_anomalies_show():
    cycle = np.cos(np.arange(240) * np.pi / 6)
    frame = noise(240).assign(C=cycle, D=lambda table: table["A"] + 5 * cycle)
    assert check(record_of(frame)).errors == []
    constant, copy = check_anomalies(frame).errors
    assert constant.startswith("C: constant once the annual cycle")
    assert copy.startswith("D: its anomalies are a copy of those of A")


def test_records_checked_together_get_the_findings_that_they_get_alone():
    frame = noise(240)
    frame.iloc[200, 0], frame.iloc[100, 1] = 9999, np.nan
    records = [record_of(frame[:months]) for months in (90, 150, 240)]
    together = Contract.of(product(), 2).check_input(records)
    assert [one.model_dump() for one in together] == [check(one).model_dump() for one in records]
    assert [len(one.errors) for one in together] == [0, 0, 1]


def test_a_readers_note_travels_as_a_warning():
    record = record_of(noise(240))
    noted = replace(record, series=tuple(replace(one, notes=("Mind.",)) for one in record.series))
    assert check(noted).warnings == ["Mind."]


def _suite(tmp_path, *expectations):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps({"expectations": expectations}))
    return [str(path)]


def _at_most(column, limit, **more):
    arguments = {"column": column, "max_value": limit}
    return {"type": "expect_column_values_to_be_between", "kwargs": arguments, **more}


def test_a_users_suite_adds_errors_and_warnings(tmp_path):
    frame = noise(240)
    frame.loc["2010-03"] = 7.5
    suites = _suite(
        tmp_path, _at_most("A", 7), _at_most("B", 7, severity="warning"), _at_most("Z", 7)
    )
    found = check(record_of(frame), contract={"suites": suites})
    broken = "fails expect_column_values_to_be_between of the suite mine"
    assert sorted(found.errors) == [
        f"A: {broken}: 7.5 in 2010-03",
        f"Z: {broken}: there is no such series; the table has A, B, month",
    ]
    assert found.warnings == [f"B: {broken}: 7.5 in 2010-03"]
    assert len(check_anomalies(frame, contract={"anomaly_suites": suites}).errors) >= 1


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        ({"type": "expect_column_values_to_be_betwen", "kwargs": {}}, "unknown expectation"),
        ({"type": "expect_column_values_to_not_be_null", "kwargs": {"colum": "A"}}, "mine.json"),
        ({"kwargs": {}}, "lacks the key 'type'"),
    ],
)
def test_a_faulty_suite_is_refused_not_skipped(tmp_path, expectation, message):
    with pytest.raises(InputError, match=message):
        Contract.of(product(contract={"suites": _suite(tmp_path, expectation)}), 2)
