import numpy as np
import pytest

from omegawatch.climate.record import Record
from omegawatch.errors import InputError
from omegawatch.pipeline.planning import (
    analysed_record,
    backfill_months,
    month_input,
    months_to_catch_up,
    unshared_months,
)
from tests.support.products import noise, product, record_of


def test_a_product_runs_on_the_months_that_its_series_share():
    frame = noise()
    frame.iloc[:3, 0] = frame.iloc[-2:, 1] = np.nan
    series = [one for name in frame for one in record_of(frame[[name]]).series]
    record = analysed_record(series, product(end="2020-01"))
    assert "2000-01 to 2009-12, but the series share 2000-04 to" in unshared_months(series)[0]
    assert unshared_months(record.series) == []
    assert record.to_frame().index[[0, -1]].astype(str).tolist() == ["2000-04", "2009-10"]


def test_series_that_never_meet_are_named():
    early, late = record_of(noise(names="A")), record_of(noise(names="B", start="2015-01"))
    with pytest.raises(InputError, match="A ends in 2009-12 and B starts in 2015-01"):
        Record.shared([*early.series, *late.series])


def test_a_month_sees_nothing_later_and_nothing_before_its_window():
    frame, changed = noise(), noise()
    changed.loc["2005-07":] += 1
    changed.loc[:"2002-06"] += 1
    seen = [month_input(record_of(one), product(window=36), "2005-06") for one in (frame, changed)]
    assert seen[0].checksum == seen[1].checksum
    assert len(seen[0].record) == 36
    changed.loc["2002-07"] += 1e-9
    assert (
        month_input(record_of(changed), product(window=36), "2005-06").checksum != seen[0].checksum
    )


def test_the_checksum_takes_in_coverage_and_not_the_order_of_series():
    whole, thin = (record_of(noise(), coverage=np.full(120, share)) for share in (1.0, 0.2))
    assert whole.checksum != thin.checksum
    assert record_of(noise()).checksum == record_of(noise()[["B", "A"]]).checksum


def test_a_window_keeps_its_base_period():
    keys = {"window": 36, "anomalies": {"base_period": [2001, 2003]}}
    assert (
        str(month_input(record_of(noise()), product(**keys)).record.to_frame().index[0])
        == "2001-01"
    )


def test_only_months_since_the_last_result_count_as_missed():
    months = months_to_catch_up(record_of(noise()), product(), "2009-12", ["2005-01", "2009-09"])
    assert [month.as_of for month in months] == ["2005-01", "2009-09", "2009-10", "2009-11"]
    assert months_to_catch_up(record_of(noise()), product(), "2009-12", []) == []


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("2000-02", None, "too early.*first possible month is 2001-06"),
        ("2015-01", None, "--from 2015-01 lies outside the data: .*2000-01 to 2009-12"),
        ("2005-01", "2004-01", "is after --to"),
    ],
)
def test_an_impossible_backfill_is_refused(first, last, message):
    with pytest.raises(InputError, match=message):
        backfill_months(record_of(noise()), product(), first, last)
