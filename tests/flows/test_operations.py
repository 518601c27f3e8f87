"""What a data team relies on, through the real commands."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import omegawatch
from omegawatch.monitoring.state import update_state
from omegawatch.sources.store import SeriesStore
from tests.support import commands
from tests.support.products import cyclic_table, logged_results, mlflow_runs, write, write_config
from tests.support.services import prefect_query, require

ROOT = Path(__file__).resolve().parents[2]
QUICK = "[discovery]\nomega_max = 3\ntau_max = 2\n"


@pytest.fixture
def run(flow_cli, tmp_path, receiver):
    def start(frame, text="", *options, status=0):
        write(frame, tmp_path / "series.csv")
        alerts = (
            f'[alerts]\nwebhook = "{receiver.url}/hook"\nreport_url = "https://example.org/r"\n'
        )
        config = write_config(tmp_path, QUICK + alerts + text)
        return flow_cli("run", "--config", config, "--json", *options, status=status)

    return start


def of_input(receiver):
    return [
        (one["kind"], one["series"])
        for one in receiver.alerts()
        if one["series"] or "series_changed" in (one["kind"], one["clears"])
    ]


@pytest.mark.slow
def test_a_late_series_is_told_once_can_be_left_out_and_is_cleared(run, flow_cli, home, receiver):
    frame = cyclic_table(100)
    late = frame.assign(A=frame["A"][:-3])
    assert run(late).json["as_of"] == "1958-01"
    assert "A is late. Its last value is of 1958-01" in flow_cli("status", "--check", status=1).out
    assert 'series_late{product="pacific",series="A"} 1.0' in flow_cli("status", "--prometheus").out
    assert "Not current: a series has stopped" in home.report_file("pacific").read_text()
    assert run(late, "", "--late-series", "gap").json["logged_months"] == [
        "1958-02",
        "1958-03",
        "1958-04",
    ]
    flow_cli("status", "--check", status=1)
    assert len(run(frame).json["logged_months"]) == 3
    flow_cli("status", "--check")
    assert of_input(receiver) == [("series_late", "A"), ("cleared", "A")]
    first, last = (one for one in receiver.alerts() if one["series"])
    assert (first["severity"], first["report"], last["withdraws"]) == (
        "critical",
        "https://example.org/r",
        first["id"],
    )


@pytest.mark.slow
def test_a_stuck_series_is_a_finding_and_a_dry_season_or_a_flag_is_none(run, flow_cli, receiver):
    frame, months = cyclic_table(140), np.arange(140)
    rain = np.random.default_rng(0).gamma(2, size=140) * (months % 12 < 5)
    frame = frame.assign(rain=rain, flag=1.0 * ((months % 9 == 0) & (months < 70)))
    stuck = frame.assign(A=frame["A"][:-25]).ffill()
    for _ in range(2):
        (warning,) = (one for one in run(stuck).json["warnings"] if "stuck" in one)
    assert warning.startswith("A: stuck at one value for 26 months up to 1961-08")
    assert "A is stuck" in flow_cli("status", "--check", status=1).out
    run(frame)
    flow_cli("status", "--check")
    assert of_input(receiver) == [("series_stuck", "A"), ("cleared", "A")]


@pytest.mark.slow
def test_other_series_say_what_changed_and_where_the_history_is(run, flow_cli, home, receiver):
    frame = cyclic_table(100)
    run(frame)
    settings = mlflow_runs(home)[0].data.tags["settings"]
    other = frame.rename(columns={"B": "b"}).assign(C=np.sin(np.arange(100) ** 2))
    (warning,) = run(other).json["warnings"]
    assert "B is now called b and C was added" in warning
    assert settings in warning
    assert settings in home.report_file("pacific").read_text()
    assert run(other).json["warnings"] == []
    flow_cli("status", "--check")
    assert run(frame).json["warnings"] == []
    assert of_input(receiver) == [("series_changed", None), ("cleared", None)]


@pytest.mark.slow
def test_a_damaged_file_or_an_old_success_is_a_problem_of_that_product_alone(
    flow_cli, home, tmp_path
):
    table, name = write(cyclic_table(60), tmp_path / "series.csv"), "Pacific <b>"
    flow_cli("run", table, "--name", name)
    folder, other = home.product_folder(name), home.product_folder("other")
    shutil.copytree(folder, other)
    (other / "state.json").write_text((folder / "state.json").read_text().replace(name, "other"))
    (other / "findings.json").write_text(
        (folder / "findings.json").read_text().replace(name, "other")
    )
    for file, content in (("state.json", "{"), ("alerts.json", '{"format": 1}')):
        (folder / file).write_text(content)
        flow_cli("status", "--prometheus", "-o", "gauges.prom")
        gauges = (tmp_path / "gauges.prom").read_text()
        assert f'omegawatch_healthy{{product="{name}"}} 0.0' in gauges
        assert 'omegawatch_healthy{product="other"} 1.0' in gauges
        flow_cli("status", "--check", "--product", "other")
        assert (
            f"{file} is damaged" in flow_cli("status", "--check", "--product", name, status=1).out
        )

    page = Path(flow_cli("report", "--all").out.strip()).read_text()
    assert re.findall(r'href="./([^"]*)">([^<]*)', page) == [
        (f"products/{folder.name}/report.html", "Pacific &lt;b&gt;"),
        ("products/other/report.html", "other"),
    ]
    assert "1 of 2 products needs attention" in page
    mended = flow_cli("run", table, "--name", name, "--json").json
    assert (mended["logged_months"], sum("set aside" in one for one in mended["warnings"])) == (
        [],
        2,
    )
    flow_cli("status", "--check", "--max-age", "1h")
    update_state(other, "other", last_success=datetime(2020, 1, 1, tzinfo=UTC))
    assert "Runs have stopped" in flow_cli("status", "--check", "--max-age", "35d", status=1).out
    assert "not an age" in flow_cli("status", "--max-age", "soon", status=2).err


def test_prometheus_accepts_the_rules_and_they_fire_as_meant():
    promtool = require(shutil.which("promtool"), "promtool")
    folder = ROOT / "deployments" / "prometheus"
    done = subprocess.run(
        [promtool, "test", "rules", "rules.test.yml"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    rules, runbook = (
        (folder / "rules.yml").read_text(),
        (ROOT / "docs" / "operations.md").read_text(),
    )
    assert all(f"`{name}`" in runbook for name in re.findall(r"alert: (\w+)", rules))
    known = (ROOT / "omegawatch" / "monitoring" / "prometheus.py").read_text()
    assert all(
        f'"{gauge}"' in known for gauge in set(re.findall(r"omegawatch_(\w+)", rules)) - {"docs"}
    )


@pytest.mark.slow
def test_data_docs_show_the_newest_month_and_each_rejected_one(flow_cli, home, tmp_path):
    frame = cyclic_table(100).rename(columns={"A": "<script>$x"})
    flow_cli("backfill", write(frame[:-1], tmp_path / "series.csv"), "--from", "1958-01")
    frame.iloc[-1, 0] = 9999
    failed = flow_cli("run", write(frame, tmp_path / "series.csv"), status=2)
    index = Path(re.search(r"Data Docs: (\S+)", failed.err)[1])
    assert index.exists()
    shutil.rmtree(index.parent)
    assert flow_cli("data-docs").out.strip() == str(index)
    assert all(run in index.read_text() for run in ("1958-03", "1958-04 rejected"))
    pages = "".join(one.read_text() for one in index.parent.glob("validations/**/*.html"))
    assert "9999 in 1958-04" in pages
    assert "<script>$x" not in pages
    assert "<script>&#36;x" not in pages
    assert "great-expectations-web-assets" not in pages


@pytest.mark.slow
def test_duckdb_reads_the_export_and_finds_what_mlflow_holds(flow_cli, home, tmp_path):
    frame = cyclic_table(100).rename(columns={"A": "=A"})
    flow_cli("backfill", write(frame, tmp_path / "series.csv"), "--from", "1958-02")
    for kind in ("parquet", "csv"):
        flow_cli("export", "-o", "tables", "--format", kind)
    query = (
        "SELECT product, month, omega, cycle_strength FROM '{}' WHERE series = 'B' ORDER BY month"
    )
    assert duckdb.sql(query.format(tmp_path / "tables" / "results.parquet")).fetchall() == [
        (
            "series",
            run.data.tags["as_of"],
            run.data.metrics["omega/B"],
            run.data.metrics["cycle_strength/B"],
        )
        for run in mlflow_runs(home)
    ]
    tables = omegawatch.export(home.root)
    documented = (ROOT / "docs" / "export.md").read_text()
    for name, table in tables.items():
        pd.testing.assert_frame_equal(
            pd.read_parquet(tmp_path / "tables" / f"{name}.parquet"), table
        )
        assert all(f"`{column}`" in documented for column in table)
    assert len(tables["results"]) == 6
    arrived = tables["outlook"].query("series == 'B' and month == '1958-02' and lead == 2")
    assert arrived["observed"].item() == pytest.approx(frame["B"].iloc[-1])
    assert '"\'=A"' in (tmp_path / "tables" / "results.csv").read_text()


def revised(frame, times):
    frame = frame.copy()
    frame.iloc[3, 0] += 0.001 * times
    return frame


def superseded(home):
    return mlflow_runs(home, current="false")


KILLED_AT = """
import os, sys
from omegawatch.cli.app import main
from omegawatch.tracking import pruning
from mlflow import MlflowClient
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
owner, name = {
    "deleting": (MlflowClient, "delete_run"),
    "purging": (SqlAlchemyStore, "_hard_delete_run"),
}[sys.argv.pop(1)]
real = getattr(owner, name)
setattr(owner, name, lambda *arguments: (real(*arguments), os.kill(os.getpid(), 9)))
main()
"""


@pytest.mark.slow
def test_prune_keeps_what_is_current_even_when_it_is_killed(run, flow_cli, home, prefect_api):
    frame = cyclic_table(100)
    for times, last in enumerate((97, 99, 100, 100)):
        done = run(revised(frame[:last], times)).json
    current, outdated = logged_results(home, current="true"), len(superseded(home))
    assert flow_cli("prune", "--json").json["products"]["pacific"]["results"] == 0
    counted = flow_cli("prune", "--older-than", "0", "--dry-run", "--json").json
    assert counted["products"]["pacific"] == {"results": outdated, "maps": 0, "inputs": 3}
    assert (len(superseded(home)), outdated, counted["flow_runs"]) == (8, 8, 4)

    for moment in ("deleting", "purging"):
        arguments = [moment, "prune", "--older-than", "0", "--embedded", "--home", str(home.root)]
        killed = subprocess.run(
            [sys.executable, "-P", "-c", KILLED_AT, *arguments], env=os.environ, capture_output=True
        )
        assert killed.returncode == -signal.SIGKILL, killed.stderr
        assert run(revised(frame, 3)).json["mlflow_run_id"] == done["mlflow_run_id"]
    assert flow_cli("prune", "--older-than", "0", "--json").json["bytes_freed"] > 0
    assert (logged_results(home), superseded(home)) == (current, [])
    with closing(sqlite3.connect(home.mlflow_database)) as database:
        assert database.execute("SELECT count(*) FROM runs").fetchall() == [(5,)]
    assert len(list(home.artifact_folder("pacific").glob("*/artifacts/*.json"))) == len(
        [
            one
            for kept in mlflow_runs(home, kind=None)
            for one in home.artifact_folder("pacific").glob(f"{kept.info.run_id}/artifacts/*.json")
        ]
    )
    assert SeriesStore(home.product_folder("pacific")).versions() == (done["data_version"],)
    flow_runs = prefect_query(prefect_api, "flow_runs/filter")
    assert not [one for one in flow_runs if one["parameters"].get("home") == str(home.root)]

    # The first data come back, and are analysed again. This time the configuration prunes.
    assert len(run(frame, '[prune]\nolder_than = "0s"').json["logged_months"]) == 4
    assert not superseded(home)
    flow_cli("report")


@pytest.mark.slow
def test_prune_empties_the_embedded_prefect_which_still_starts(home, tmp_path):
    table = write(cyclic_table(60), tmp_path / "series.csv")
    commands.run("run", table, "--home", home.root)
    assert (
        commands.run("prune", "--older-than", "0", "--json", "--home", home.root).json["flow_runs"]
        == 1
    )
    with closing(sqlite3.connect(home.prefect_database)) as database:
        for name in ("flow_run", "task_run", "task_run_state", "events", "log"):
            assert database.execute(f"SELECT count(*) FROM {name}").fetchall() == [(0,)], name
    commands.run("run", table, "--home", home.root)
