import pytest

from omegawatch import discover
from omegawatch.monitoring.alerts import change_alerts
from omegawatch.months import format_month
from omegawatch.tracking.changes import snapshot_of
from omegawatch.tracking.history import Entry, History
from omegawatch.tracking.keys import series_key, strength_key
from tests.support.products import turning_table


@pytest.fixture(scope="module")
def entries():
    """Makes entries for a range of months, with or without B's period of 3."""
    results = {cyclic: discover(turning_table(300, turn=0 if cyclic else 300)) for cyclic in (0, 1)}

    def make(months, cyclic, version=0):
        return [
            Entry(
                run_id=f"{month}-{version}",
                input_checksum="",
                logged_at=version,
                logged_by="run",
                snapshot=snapshot_of(results[cyclic], format_month(24000 + month)),
            )
            for month in months
        ]

    return make


def period_change(history):
    (change,) = [one for one in history.timeline.changes if one.kind == "omega"]
    return change


def test_a_change_is_put_down_to_new_months_unless_a_revision_tipped_it(entries):
    steady, turned = entries(range(36), False), entries(range(36, 84), True)
    unrevised = History(steady + turned)
    harmless = History(
        steady + turned + entries(range(30, 36), False, 1) + entries(range(36, 84), True, 1)
    )
    tipped = History(entries(range(84), False) + entries(range(36, 84), True, 1))
    causes = [history.cause(period_change(history)) for history in (unrevised, harmless, tipped)]
    assert causes == ["new_months", "new_months", "revised_data"]


def test_a_revision_that_moves_a_change_is_silent_and_one_that_undoes_it_is_not(entries):
    first = entries(range(36), False) + entries(range(36, 84), True)
    sent = change_alerts("p", "s", History(), History(first), set())
    assert "B: period changed from 1 to 3" in [alert.title for alert in sent]
    announced = {alert.id for alert in sent}

    moved = History(first + entries(range(36, 39), False, 1))
    assert period_change(moved).month != period_change(History(first)).month
    assert change_alerts("p", "s", History(first), moved, announced) == []

    undone = History(first + entries(range(36, 84), False, 1))
    withdrawn = change_alerts("p", "s", History(first), undone, announced)
    assert [alert.kind for alert in withdrawn] == ["change_withdrawn"] * len(sent)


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
