"""tests/format_1 is a home as format 1 wrote it, less its caches, figures and report.

It must open in every later release, so it is never regenerated.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from omegawatch.sources.store import SeriesStore
from omegawatch.state.home import Home
from tests.support.products import mlflow_client, mlflow_runs


def unpack(folder):
    shutil.copytree(Path(__file__).with_name("format_1"), folder)
    home = Home.at(folder / "home")
    with closing(sqlite3.connect(home.mlflow_database)) as database:
        database.executescript("PRAGMA synchronous = OFF;" + (folder / "mlflow.sql").read_text())
    return home


@pytest.fixture
def stored(tmp_path, monkeypatch):
    # MLflow remembers where a run's files were, and every copy has the same run ids.
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._artifact_repos_cache", {})
    home = unpack(tmp_path / "old")
    monkeypatch.setenv("OMEGAWATCH_HOME", str(home.root))
    return home


def test_a_format_1_home_opens_whole_and_goes_on(stored, cli, prefect_api, receiver, monkeypatch):
    (status,) = cli("status", "--json").json["products"]
    assert (status["as_of"], status["months_logged"]) == ("1955-12", 2)
    assert (status["omega"], status["undelivered_alerts"]) == ({"A": 1, "B": 3}, 1)
    assert "2 revised values" in Path(cli("report").out.strip()).read_text()
    store = SeriesStore(stored.product_folder("pacific"))
    assert [store.load(version)[0].values[-1] for version in store.versions()][1:] == [9999, 20.5]

    monkeypatch.setenv("WEBHOOK", f"{receiver.url}/hook")
    run = ("run", "--config", stored.root.parent / "pacific.toml", "--json")
    assert cli(*run).json["logged_months"] == []
    assert receiver.kinds() == ["contract_failed"]
    with (stored.root.parent / "series.csv").open("a") as table:
        table.write("1956-01,20.1,19.9\n")
    assert cli(*run).json["logged_months"] == ["1956-01"]
    assert len(mlflow_runs(stored)) == 4


@pytest.mark.parametrize(
    "name", ["home", "state", "alerts", "index", "history", "result", "lineage", "validation"]
)
def test_a_newer_file_is_refused_and_left_alone(stored, cli, prefect_api, name):
    paths = list(stored.root.rglob(f"{name}.json"))
    for path in paths:
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    refused = cli("run", "--config", stored.root.parent / "pacific.toml", status=2)
    assert "has format 2" in refused.err
    assert "upgrade omegawatch" in refused.err
    assert {json.loads(path.read_text())["format"] for path in paths} == {2}


def test_a_newer_experiment_is_refused(stored, cli):
    client = mlflow_client(stored)
    client.set_experiment_tag("1", "omegawatch.format", "2")
    assert "has format 2" in cli("status", status=2).err
