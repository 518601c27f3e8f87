import json
import sys

import pandas as pd
import pytest

from omegawatch.sources.store import SeriesStore
from tests.support import commands, products
from tests.support.products import artifact, cyclic_table, mlflow_client, mlflow_runs, write
from tests.support.services import task_runs


@pytest.fixture
def table(tmp_path):
    return write(cyclic_table(), tmp_path / "series.csv")


def test_one_run_is_logged_whole_and_never_twice(flow_cli, home, table, prefect_api, tmp_path):
    first = flow_cli("run", table)
    assert "What drives B repeats every 3 months; no cycle was found for A." in first.out
    assert "Clear cycle of 3 months" in first.out
    assert "omegawatch ui" in first.out

    (run,) = mlflow_runs(home, kind=None)
    tags, metrics = run.data.tags, run.data.metrics
    assert (run.info.status, tags["as_of"], run.data.params["tau_max"]) == (
        "FINISHED",
        "1969-12",
        "3",
    )
    assert (metrics["omega/A"], metrics["omega/B"]) == (1, 3)
    assert metrics["strength/B from A lag 2"] < 0
    kinds = {"p_value", "parents", "size", "samples", "r_squared", "seconds", "graph_distance"}
    kinds |= {"surprise", "skill_periodic", "skill_steady", "shift_evidence", "confirmed_omega"}
    assert metrics["skill_periodic/B"] > metrics["skill_steady/B"] + 0.2
    assert metrics["cycle_strength_low/B"] > 0.1 > metrics["cycle_strength_high/A"]
    assert "cycle_peak/B from A every 3" in metrics
    gauge = 'omegawatch_cycle_strength{product="series",series="B"}'
    assert f"{gauge} {metrics['cycle_strength/B']}" in flow_cli("status", "--prometheus").out
    assert "Clear cycle of 3 months: strength" in flow_cli("status").out
    assert kinds <= {key.partition("/")[0] for key in metrics}
    assert len(mlflow_client(home).get_metric_history(run.info.run_id, "size/B")) == 12
    assert "linear trend was removed" in artifact(run, "lineage.json")["anomaly_method"]
    assert artifact(run, "report.html") == home.report_file("series").read_text()
    assert artifact(run, "input.csv") == flow_cli("series", table).out
    stored = SeriesStore(home.product_folder("series")).load(tags["data_version"])
    assert stored[1].values.tolist() == cyclic_table()["B"].tolist()

    steps = {
        one["name"].split("-")[0]: one["state_type"]
        for one in task_runs(prefect_api, tags["prefect_run"])
    }
    assert {"ingest", "validate", "take_anomalies", "track", "alert", "write_report"} <= set(steps)
    assert {"find_superset", "search_period A", "search_period B"} <= set(steps)
    assert set(steps.values()) == {"COMPLETED"}

    again = flow_cli("run", table, "--json").json
    assert (again["logged_months"], again["mlflow_run_id"]) == ([], run.info.run_id)
    assert again["variables"] == flow_cli("discover", table, "--json").json["variables"]
    assert len(mlflow_runs(home, kind=None)) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"home", "series.csv"}


def test_the_sample_is_the_default_and_needs_no_network(flow_cli, home):
    assert "HadISST" in flow_cli("run").out
    (run,) = mlflow_runs(home)
    month, *means = artifact(run, "input.csv").splitlines()[1].split(",")
    assert (month, run.data.tags["as_of"]) == ("1991-01", "2021-12")
    assert list(map(float, means)) == pytest.approx([-1.3016, 26.6219, 25.7490, 28.1139], abs=1e-4)


def test_three_faults_give_one_message_and_one_failed_run(flow_cli, home, tmp_path):
    frame = cyclic_table().rename(columns={"A": "SST (°C)"}).assign(flat=0.1)
    frame.loc["1955-04", "SST (°C)"] = 9999
    path = write(pd.concat([frame, frame.loc["1960-07":"1960-07"]]), tmp_path / "bad.csv")
    for _ in range(2):
        failed = flow_cli("run", path, status=2)
    assert failed.out == ""
    assert failed.err.count("Error:") == 1
    assert all(part in failed.err for part in ("9999 in 1955-04", "flat: constant", "1960-07"))
    (run,) = mlflow_runs(home, kind=None)
    assert run.info.status == "FAILED"
    assert (
        sum(one["severity"] == "error" for one in artifact(run, "validation.json")["findings"]) == 3
    )


def test_a_warning_travels_with_the_result(flow_cli, home, tmp_path):
    path = write(cyclic_table().drop(pd.Period("1960-07")), tmp_path / "series.csv")
    done = flow_cli("run", path, "--json")
    assert done.json["variables"]["B"]["omega"] == 3
    for place in (done.err, str(done.json["warnings"]), home.report_file("series").read_text()):
        assert "no value for 1960-07" in place


def test_revised_data_supersede_a_result_without_erasing_it(flow_cli, home, table):
    flow_cli("backfill", table, "--from", "1969-09")
    revised = cyclic_table()
    revised.loc["1969-11", "A"] += 0.3
    write(revised, table)
    assert flow_cli("run", table, "--json").json["logged_months"] == ["1969-11", "1969-12"]
    old, new = mlflow_runs(home, as_of="1969-12")
    assert (old.data.tags["current"], old.data.tags["superseded_by"]) == ("false", new.info.run_id)
    (revision,) = artifact(new, "lineage.json")["revisions"]
    assert revision["new"] - revision["old"] == pytest.approx(0.3)
    assert "1 revised value" in home.report_file("series").read_text()

    (history,) = mlflow_runs(home, "history")
    line = mlflow_client(home).get_metric_history(history.info.run_id, "p_value/A")
    current = mlflow_runs(home, current="true")
    assert [point.value for point in line] == [run.data.metrics["p_value/A"] for run in current]

    write(cyclic_table(), table)
    restored = flow_cli("run", table, "--json").json
    assert (restored["logged_months"], restored["mlflow_run_id"]) == ([], old.info.run_id)
    assert mlflow_runs(home, as_of="1969-12", current="true")[0].info.run_id == old.info.run_id


@pytest.mark.slow
def test_months_that_the_source_withdraws_are_superseded_until_they_return(flow_cli, home, table):
    def status(*options):
        return flow_cli("status", "--json", *options).json["products"][0]["as_of"]

    flow_cli("backfill", table, "--from", "1969-09")
    flow_cli("run", table, "--as-of", "1969-10")
    assert status() == "1969-12"
    done = flow_cli("run", write(cyclic_table()[:-2], table))
    assert "withdrawn 1969-11 to 1969-12" in done.err
    assert status() == status("--check") == "1969-10"
    assert "series, 1969-10" in home.report_file("series").read_text()
    assert [run.data.tags["current"] for run in mlflow_runs(home)] == ["true"] * 2 + ["false"] * 2

    assert flow_cli("run", write(cyclic_table(), table), "--json").json["logged_months"] == []
    assert (status(), len(mlflow_runs(home, current="true"))) == ("1969-12", 4)


@pytest.mark.slow
def test_unrelated_data_under_an_old_name_are_told_with_the_way_back(
    flow_cli, home, table, tmp_path
):
    first = flow_cli("run", table, "--json").json
    (tmp_path / "other").mkdir()
    other = write(cyclic_table(seed=1), tmp_path / "other" / "series.csv")
    (warning,) = flow_cli("run", other, "--json").json["warnings"]
    assert all(part in warning for part in ("unrelated", str(table), "--name"))
    assert flow_cli("run", table, "--json").json["mlflow_run_id"] == first["mlflow_run_id"]
    revised = write(cyclic_table() + products.noise(240, start="1950-01") / 10, table)
    assert flow_cli("run", revised, "--json").json["warnings"] == []


def test_monitors_answer_while_mlflow_is_down(flow_cli, home, table):
    flow_cli("run", table)
    whole = flow_cli("status", "--json").json
    home.mlflow_database.write_text("no database")
    assert flow_cli("status", "--check", "--json").json == whole
    assert (
        'omegawatch_omega{product="series",series="B"} 3.0'
        in flow_cli("status", "--prometheus").out
    )
    script = (
        "import sys; from omegawatch.cli.app import run_command; run_command(); "
        "print({'mlflow', 'numpy'} & set(sys.modules))"
    )
    done = commands.run(
        "status", "--check", "--home", home.root, command=[sys.executable, "-P", "-c", script]
    )
    assert done.out.endswith("set()\n")


def test_only_the_targets_are_logged_and_watched(flow_cli, home, table):
    assert list(flow_cli("run", table, "--target", "B", "--json").json["variables"]) == ["B"]
    (status,) = flow_cli("status", "--json").json["products"]
    assert list(status["omega"]) == list(status["surprise"]) == ["B"]
    assert "'Z'" in flow_cli("run", table, "--target", "Z", status=2).err


@pytest.mark.slow
def test_other_settings_start_a_history_of_their_own(flow_cli, home, table):
    flow_cli("backfill", table, "--from", "1969-01")
    flow_cli("run", table, "--omega-max", "2")
    (status,) = flow_cli("status", "--json").json["products"]
    assert (status["months_logged"], status["changes"], status["pending"]) == (1, [], [])
    old, _ = mlflow_runs(home, as_of="1969-12")
    assert old.data.tags["superseded_for"] == "settings"

    assert flow_cli("run", table, "--json").json["logged_months"] == []
    assert [run.data.tags["current"] for run in mlflow_runs(home, as_of="1969-12")] == [
        "true",
        "false",
    ]
    assert flow_cli("status", "--json").json["products"][0]["months_logged"] == 12


@pytest.mark.slow
def test_neither_the_order_of_columns_nor_the_bootstrap_recomputes_a_month(flow_cli, home, table):
    flow_cli("backfill", table, "--from", "1969-10", "--to", "1969-11")
    write(cyclic_table()[["B", "A"]], table)
    done = flow_cli("run", table, "--bootstrap", "3", "--json").json
    assert (done["logged_months"], done["variables"]["B"]["stability"]["draws"]) == (["1969-12"], 3)
    assert flow_cli("status", "--json").json["products"][0]["months_logged"] == 3
    versions = {run.data.tags["method_version"] for run in mlflow_runs(home)}
    assert versions == {str(done["method_version"])}


def test_every_command_gives_one_reason_for_a_month_that_cannot_be_analysed(flow_cli, home, table):
    for command in (["discover"], ["run"], ["backfill", "--from", "1969-12"]):
        failed = flow_cli(*command, table, "--base-period", "1901-1910", status=2)
        assert "A has no Jan value in 1901–1910" in failed.err
    assert [run.info.status for run in mlflow_runs(home, kind=None)] == ["FAILED"]


def test_any_series_name_stays_text_everywhere(flow_cli, home, tmp_path):
    names = ["<img src=x> [red]'a\" OR 1=1", "=cmd()|../Niño 3.4 (→)"]
    path = write(cyclic_table().set_axis(names, axis=1), tmp_path / "series.csv")
    product = "../o'brien \"%_ <b>"
    assert names[0] in flow_cli("backfill", path, "--from", "1969-11", "--name", product).out
    (status,) = flow_cli("status", "--json", "--product", product).json["products"]
    assert status["omega"] == {names[0]: 1, names[1]: 3}
    run = mlflow_runs(home)[-1]
    assert sorted(v for key, v in run.data.metrics.items() if key.startswith("omega/")) == [1, 3]
    assert "<img" not in artifact(run, "report.html")
    assert "\"'=cmd()" in artifact(run, "parents.csv")
    assert home.report_file(product).resolve().parent.parent == home.root / "products"


def test_one_products_failure_does_not_stop_the_next(flow_cli, table, tmp_path):
    broken = products.write_config(tmp_path, source='paths = ["absent.csv"]', name="broken")
    done = flow_cli(
        "run", "--config", broken, "--config", products.write_config(tmp_path), "--json", status=2
    )
    assert [one["product"] for one in json.loads(done.out)["products"]] == ["pacific"]
    assert "Error: broken: " in done.err
