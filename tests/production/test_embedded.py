"""Runs that start their own Prefect server and MLflow store, as on a new user's machine."""

import signal
import sqlite3
from contextlib import closing

import pytest

from omegawatch.state.home import Home
from tests.support import commands
from tests.support.products import logged_results, mlflow_runs

pytestmark = pytest.mark.slow


def prefect_states(home, table):
    with closing(sqlite3.connect(home.prefect_folder / "prefect.db")) as database:
        return [state for (state,) in database.execute(f"SELECT state_type FROM {table}")]


def await_flow(home):
    """A run records that it has begun as soon as it has the product's lock."""

    def states():
        return [path.read_text() for path in home.root.glob("products/*/state.json")]

    before = states()
    commands.eventually(lambda: states() != before, "the flow to begin")


def test_of_two_first_runs_at_once_one_waits_and_finds_the_work_done(table, tmp_path):
    home = Home.at(tmp_path / "new")
    both = [commands.start("run", table, "--json", "--home", home.root) for _ in range(2)]
    finished = [commands.finish(process) for process in both]
    assert sorted(one.json["logged_months"] for one in finished) == [[], ["1969-12"]]
    assert any("Waiting for another" in one.err for one in finished)
    assert len(mlflow_runs(home, kind=None)) == 1
    assert prefect_states(home, "flow_run") == ["COMPLETED"] * 2
    # Nine tasks in each run. The one that did the work adds three of discovery, and the outlook.
    assert prefect_states(home, "task_run") == ["COMPLETED"] * 22


def test_no_server_outlives_a_killed_first_run(table, tmp_path, clean_results):
    home = Home.at(tmp_path / "new")
    half_made = [home.prefect_folder / "prefect.db", home.root / "mlflow.partial.db", None]
    for database, number in zip(half_made, [signal.SIGKILL] * 2 + [signal.SIGINT], strict=True):
        process = commands.start("run", table, "--home", home.root)
        if database:
            commands.eventually(database.exists, database.name)
        else:
            await_flow(home)
        servers = commands.descendants(process)
        process.send_signal(number)
        commands.finish(process, -number if database else 130)
        assert servers
        commands.eventually(lambda servers=servers: commands.have_ended(servers), "the servers")

    commands.run("run", table, "--home", home.root)
    assert logged_results(home) == clean_results("1969-12")
    assert sorted(prefect_states(home, "flow_run")) == ["COMPLETED", "CRASHED", "CRASHED"]


def test_prefect_dying_during_a_run(home, table, clean_results):
    process = commands.start("run", table, "--home", home.root)
    await_flow(home)
    commands.descendants(process)[-1].kill()
    failed = commands.finish(process, 1)
    assert failed.err.splitlines()[-1].startswith("Error: Prefect failed during the run")
    commands.run("run", table, "--home", home.root)
    assert logged_results(home) == clean_results("1969-12")
    assert sorted(prefect_states(home, "flow_run")) == ["COMPLETED", "CRASHED"]
