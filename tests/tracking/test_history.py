import pytest

from omegawatch import discover
from omegawatch.changes.timeline import snapshot_of
from omegawatch.climate.months import format_month
from omegawatch.monitoring.alerts import change_alerts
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
                created_at=version,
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


def test_a_bad_delivery_that_was_reverted_causes_nothing(entries):
    good = entries(range(36), False) + entries(range(36, 84), True)
    reinstated = [entry.model_copy(update={"logged_at": 2}) for entry in good]
    history = History(entries(range(36, 84), False, 1) + reinstated)
    assert history.cause(period_change(history)) == "new_months"


def period_alerts(before, after, queued):
    alerts = change_alerts("p", "s", History(before), History(after), queued)
    return [alert for alert in alerts if alert.change["kind"] == "omega"]


def test_a_change_is_announced_withdrawn_and_announced_again(entries):
    first = entries(range(36), False) + entries(range(36, 84), True)
    (sent,) = period_alerts([], first, [])
    assert sent.title == "B: period changed from 1 to 3"
    assert period_alerts([], first, [sent]) == []

    moved = first + entries(range(36, 39), False, 1)
    assert period_change(History(moved)).month != sent.change["month"]
    assert period_alerts(first, moved, [sent]) == []

    undone = first + entries(range(36, 84), False, 1)
    (withdrawal,) = period_alerts(first, undone, [sent])
    assert (withdrawal.kind, withdrawal.withdraws) == ("change_withdrawn", sent.id)

    (again,) = period_alerts(undone, undone + entries(range(36, 84), True, 2), [sent, withdrawal])
    assert (again.title, again.id == sent.id) == (sent.title, False)


def test_undoing_an_earlier_change_of_the_same_kind_withdraws_nothing(entries):
    past = entries(range(12), False) + entries(range(12, 36), True) + entries(range(36, 96), False)
    present = past + entries(range(96, 108), True)
    (sent,) = period_alerts(past, present, [])
    assert period_alerts(present, present + entries(range(12, 36), False, 1), [sent]) == []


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
