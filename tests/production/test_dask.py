"""A real `dask scheduler` and two workers, none of which can see the data or the home."""

import sys
from contextlib import ExitStack

import psutil
import pytest

from omegawatch.runtime.processes import HOST, free_port, python_child
from tests.support import commands
from tests.support.products import cyclic_table, logged_results, write, write_config

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    # Defined here so that it travels whole: the workers cannot import the tests.
    def record_opened_files(dask_worker):
        dask_worker.opened = opened = set()
        sys.addaudithook(lambda event, details: event == "open" and opened.add(str(details[0])))

    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://{HOST}:{port}"
    loopback = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    with ExitStack() as stack:
        for number, role in enumerate([["scheduler", "--port", str(port)], worker, worker]):
            arguments = ["-m", "dask", *role, *loopback]
            stack.enter_context(python_child(arguments, log=folder / f"{number}.log"))
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        client.run(record_opened_files)
        yield client


def tasks_done(cluster):
    return cluster.run(lambda dask_worker: dask_worker.state.executed_count)


def on_cluster(cluster, folder, **options):
    return write_config(folder, f'[dask]\naddress = "{cluster.scheduler.address}"', **options)


def test_series_months_and_products_give_the_same_results(
    cluster, flow_cli, home, new_home, tmp_path, table, clean_results
):
    config = on_cluster(cluster, tmp_path)
    flow_cli("backfill", "--config", config, "--from", "1969-01", "--to", "1969-11")
    assert min(tasks_done(cluster).values()) >= 1
    assert sum(tasks_done(cluster).values()) == 6
    flow_cli("run", "--config", config)
    assert sum(tasks_done(cluster).values()) == 6 + 2
    assert logged_results(home) == clean_results("1969-01")

    other = write(cyclic_table(seed=1), tmp_path / "other.csv")
    second = on_cluster(cluster, tmp_path, source='paths = ["other.csv"]', name="other")
    both = flow_cli(
        "run", "--config", config, "--config", second, "--json", "--home", new_home("both").root
    )
    assert sum(tasks_done(cluster).values()) == 6 + 2 + 4
    for product, path in zip(both.json["products"], (table, other), strict=True):
        assert product["variables"] == flow_cli("discover", path, "--json").json["variables"]

    opened = cluster.run(lambda dask_worker: list(dask_worker.opened))
    assert not [path for paths in opened.values() for path in paths if str(tmp_path) in path]


def test_a_killed_worker_changes_nothing(
    cluster, home, tmp_path, table, prefect_api, clean_results
):
    victim, pid = cluster.run(lambda: psutil.Process().pid).popitem()
    arguments = ("backfill", "--config", on_cluster(cluster, tmp_path), "--from", "1964-01")
    process = commands.start(*arguments, "--home", home.root, env={"PREFECT_API_URL": prefect_api})
    commands.eventually(lambda: cluster.processing()[victim], "work on the worker")
    psutil.Process(pid).kill()
    commands.finish(process)
    assert len(cluster.nthreads()) == 1
    assert logged_results(home) == clean_results("1964-01")


def test_an_unreachable_scheduler_is_named(flow_cli, tmp_path, table, monkeypatch):
    monkeypatch.setattr("omegawatch.runtime.cluster.CONNECT_SECONDS", 1)
    config = write_config(tmp_path, f'[dask]\naddress = "tcp://{HOST}:{free_port()}"')
    assert (
        "cannot be reached; check dask.address" in flow_cli("run", "--config", config, status=1).err
    )
