import shutil
from datetime import UTC, datetime

import pandas as pd
import pytest

from omegawatch import find_changes
from omegawatch.pipeline import planning
from omegawatch.tracking.result_store import ResultStore
from tests.support import commands
from tests.support.products import (
    cyclic_table,
    logged_results,
    mlflow_client,
    mlflow_runs,
    turning_table,
    write,
)


@pytest.fixture
def table(tmp_path):
    return write(cyclic_table(264), tmp_path / "series.csv")


@pytest.mark.parametrize("options", [(), pytest.param(("--window", "180"), marks=pytest.mark.slow)])
def test_a_backfill_equals_monthly_runs_and_their_catching_up(
    flow_cli, home, new_home, table, options
):
    flow_cli("backfill", table, "--from", "1971-01", "--to", "1971-05", *options)
    monthly = new_home("monthly")
    for last in ("1971-01", "1971-02", "1971-05"):
        write(cyclic_table(264)[:last], table)
        done = flow_cli("run", table, "--home", monthly.root, "--json", *options)
    assert done.json["logged_months"] == ["1971-03", "1971-04", "1971-05"]
    assert logged_results(monthly) == logged_results(home)


@pytest.mark.slow
def test_find_changes_a_backfill_and_monthly_runs_raise_the_same(flow_cli, new_home, tmp_path):
    def raised(found):
        return [
            {key: value for key, value in one.items() if key != "cause"}
            for one in found["shifts"] + found["changes"]
        ]

    frame = turning_table(160, turn=120, seed=3)
    frame.loc["1961-03":, "C"] += 8
    table, options = (
        write(frame, tmp_path / "series.csv"),
        ("--omega-max", 3, "--tau-max", 1, "--json"),
    )
    expected = raised(find_changes(frame, "1955-01", omega_max=3, tau_max=1).to_dict())
    assert {one["variable"] for one in expected} >= {"B", "C"}
    assert raised(flow_cli("changes", table, "--from", "1955-01", *options).json) == expected
    assert raised(flow_cli("backfill", table, "--from", "1959-12", *options).json) == expected

    # A run in each month that raises something, and in the month before.
    months = {pd.Period(one["month"]) - back for one in expected for back in (0, 1)}
    monthly = new_home("monthly")
    for month in ["1959-12", *(str(one) for one in sorted(months) if one.year >= 1960)]:
        done = flow_cli("run", write(frame[:month], table), "--home", monthly.root, *options)
        assert raised(done.json) == [one for one in expected if one["month"] <= month]


@pytest.mark.slow
def test_an_interrupted_backfill_resumes(flow_cli, home, table, monkeypatch):
    log = ResultStore.log

    def stop_at_the_third(store, computed, command):
        if len(store.history.current) == 2:
            raise KeyboardInterrupt
        log(store, computed, command)

    monkeypatch.setattr(planning, "SERIES_MONTHS_PER_TASK", 4)
    with monkeypatch.context() as patched:
        patched.setattr(ResultStore, "log", stop_at_the_third)
        flow_cli("backfill", table, "--from", "1971-08", status=130)
    resumed = flow_cli("backfill", table, "--from", "1971-08", "--json").json
    assert resumed["logged_months"] == ["1971-10", "1971-11", "1971-12"]
    assert len(mlflow_runs(home)) == 5


@pytest.mark.slow
def test_lines_run_over_data_months_and_grow_in_place(flow_cli, home, table):
    flow_cli("backfill", table, "--from", "1969-11", "--to", "1970-02")
    (history,) = mlflow_runs(home, "history")
    flow_cli("run", table, "--as-of", "1970-03")
    assert [run.info.run_id for run in mlflow_runs(home, "history")] == [history.info.run_id]
    line = mlflow_client(home).get_metric_history(history.info.run_id, "omega/B")
    assert [(point.step - 12 * 1970, point.value) for point in line] == [
        (k, 3) for k in range(-2, 3)
    ]
    assert f"{datetime.fromtimestamp(line[-1].timestamp / 1000, UTC):%Y-%m}" == "1970-03"


def test_a_bad_month_spoils_only_the_results_that_see_it(flow_cli, home, table):
    frame = cyclic_table(264)
    frame.loc["1971-11", "A"] = 9999
    failed = flow_cli("backfill", write(frame, table), "--from", "1971-09", status=2)
    assert "2 of 4 months got no new result (1971-11 to 1971-12)" in failed.err
    assert [run.data.tags["as_of"] for run in mlflow_runs(home)] == ["1971-09", "1971-10"]


@pytest.mark.slow
def test_the_month_runs_are_the_only_record(flow_cli, home, table):
    def status():
        return flow_cli("status", "--json").json["products"][0]

    flow_cli("backfill", table, "--from", "1971-09")
    whole = status()
    (index,) = home.root.glob("artifacts/**/history.json")
    index.write_text(index.read_text()[:100])
    assert status() == whole
    flow_cli("run", table)

    mlflow_client(home).delete_run(mlflow_runs(home)[-1].info.run_id)
    assert status()["as_of"] == "1971-11"
    mlflow_client(home).delete_run(mlflow_runs(home, "history")[0].info.run_id)
    assert status()["months_logged"] == 3
    assert flow_cli("run", table, "--json").json["logged_months"] == ["1971-12"]
    assert len(mlflow_runs(home, "history")) == 1


@pytest.mark.slow
def test_a_home_works_where_it_is_moved_to(flow_cli, home, table, tmp_path):
    flow_cli("backfill", table, "--from", "1971-10")
    moved = shutil.move(home.root, tmp_path / "moved 100%")
    # A new process, because MLflow remembers in this one where each run's files were.
    commands.run("report", "--home", moved, "--as-of", "1971-11", "-o", tmp_path / "past.html")
    assert "1950-01 to 1971-11" in (tmp_path / "past.html").read_text()
    assert not home.root.exists()


@pytest.mark.slow
def test_a_restored_or_purged_run_is_noticed(flow_cli, home, table):
    flow_cli("backfill", table, "--from", "1971-09")
    client, runs = mlflow_client(home), [run.info.run_id for run in mlflow_runs(home)]
    client.delete_run(runs[1])
    flow_cli("run", table)
    client.restore_run(runs[1])
    assert flow_cli("status", "--json").json["products"][0]["months_logged"] == 4

    for run_id in (runs[0], runs[3]):
        client._tracking_client.store._hard_delete_run(run_id)  # what `mlflow gc` calls
    assert flow_cli("run", table, "--json").json["logged_months"] == ["1971-12"]
    assert flow_cli("backfill", table, "--from", "1971-09", "--json").json["logged_months"] == [
        "1971-09"
    ]
