import pytest

from omegawatch import discover
from omegawatch.changes.snapshots import snapshot_of
from omegawatch.climate.months import format_month
from omegawatch.tracking.history import Entry, History
from omegawatch.tracking.keys import series_key, strength_key
from tests.support.products import turning_table


@pytest.fixture(scope="module")
def entries():
    """Makes entries for a range of months, with or without B's period of 3."""
    results = {cyclic: discover(turning_table(300, turn=0 if cyclic else 300)) for cyclic in (0, 1)}

    def make(months, cyclic, version=0, method_version=None):
        return [
            Entry(
                run_id=f"{month}-{version}",
                input_checksum="",
                created_at=version,
                logged_at=version,
                logged_by="run",
                method_version=method_version,
                snapshot=snapshot_of(results[cyclic], format_month(24000 + month)),
            )
            for month in months
        ]

    return make


def period_change(history):
    (change,) = [one for one in history.log.changes if one.event.kind == "omega"]
    return change


def test_a_change_is_put_down_to_new_months_unless_a_revision_tipped_it(entries):
    steady, turned = entries(range(36), False), entries(range(36, 84), True)
    unrevised = History(steady + turned)
    harmless = History(
        steady + turned + entries(range(30, 36), False, 1) + entries(range(36, 84), True, 1)
    )
    tipped = History(entries(range(84), False) + entries(range(36, 84), True, 1))
    causes = [period_change(history).cause for history in (unrevised, harmless, tipped)]
    assert causes == ["new_months", "new_months", "revised_data"]


def test_a_bad_delivery_that_was_reverted_causes_nothing(entries):
    good = entries(range(36), False) + entries(range(36, 84), True)
    reinstated = [entry.model_copy(update={"logged_at": 2}) for entry in good]
    history = History(entries(range(36, 84), False, 1) + reinstated)
    assert period_change(history).cause == "new_months"


def test_results_of_a_corrected_method_are_never_compared_with_earlier_ones(entries):
    history = History(entries(range(36), False) + entries(range(36, 84), True, method_version=2))
    assert history.raised_by_results(2) == history.raised_by_results(None) == []
    assert (history.pending, history.confirmed_omega["B"]) == ([], 3)
    assert history.method_changes == ["2003-01"]


def test_every_name_gets_a_key_of_its_own_that_mlflow_accepts():
    from mlflow.utils.validation import _validate_metric_name

    plain = ["CPAC", "Niño3.4", "a/b", "sea level"]
    hostile = [
        "a>b",
        "a<b",
        "a_b",
        "/",
        "a//b",
        "..",
        "a/../b",
        "a/",
        " a",
        "x" * 300,
        "x" * 301,
        "\n",
    ]
    assert list(map(series_key, plain)) == plain
    assert len(set(map(series_key, hostile))) == len(hostile)
    for name in plain + hostile:
        _validate_metric_name(f"omega/{series_key(name)}")
        _validate_metric_name(strength_key(name, name, 120))
