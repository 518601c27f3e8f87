"""A full disk, and servers that do not answer."""

import os
import shutil
import subprocess
from contextlib import suppress

import pytest

from omegawatch.runtime.processes import HOST, free_port
from omegawatch.state.home import Home
from tests.support import commands
from tests.support.products import logged_results, mlflow_runs, write_config

pytestmark = pytest.mark.slow


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture
def config(tmp_path, table, receiver):
    return write_config(tmp_path, f'[alerts]\nwebhook = "{receiver.url}/hook"')


def fill(disk, leaving):
    with (disk / "ballast").open("ab", buffering=0) as ballast:
        with suppress(OSError):
            while ballast.write(bytes(1 << 16)):
                pass
        ballast.truncate(max(os.fstat(ballast.fileno()).st_size - leaving, 0))


def test_a_disk_that_fills_at_any_point(
    flow_cli, home, config, small_disk, receiver, clean_results
):
    cramped = Home.at(shutil.move(home.root, small_disk / "home"))
    flow_cli("run", "--config", config, "--home", cramped.root, "--as-of", "1969-10")
    failures = 0
    # Each try has a little more room, so each fails later, on what the earlier ones left.
    for room in range(0, 1 << 20, 24 << 10):
        fill(small_disk, leaving=room)
        done = flow_cli("run", "--config", config, "--home", cramped.root, status=None)
        if done.status == 0:
            break
        failures += 1
        assert done.status == 1
        assert "No space left" in done.err or "disk is full" in done.err, done.err
    assert failures >= 3
    assert set(receiver.kinds()) == {"run_failed"}

    (small_disk / "ballast").unlink()
    flow_cli("run", "--config", config, "--home", cramped.root)
    assert logged_results(cramped) == clean_results("1969-10")
    assert {run.info.status for run in mlflow_runs(cramped, kind=None)} == {"FINISHED"}


@pytest.mark.parametrize(
    ("variable", "service"), [("MLFLOW_TRACKING_URI", "MLflow"), ("PREFECT_API_URL", "Prefect")]
)
def test_an_unreachable_server(
    variable, service, flow_cli, home, config, receiver, prefect_api, clean_results
):
    silent = f"http://me:s3cret@{HOST}:{free_port()}/api"
    environment = {"PREFECT_API_URL": prefect_api, variable: silent}
    failed = commands.run("run", "--config", config, "--home", home.root, env=environment, status=1)
    assert f"Error: {service} at " in failed.err
    assert "cannot be reached" in failed.err
    assert "s3cret" not in failed.err + str(receiver.alerts())
    assert receiver.kinds() == ["run_failed"]
    flow_cli("status", "--check", status=1)

    flow_cli("run", "--config", config)
    assert logged_results(home) == clean_results("1969-12")
    flow_cli("status", "--check")


def test_a_full_disk_under_the_embedded_prefect_server(home, config, small_disk, clean_results):
    cramped = Home.at(shutil.move(home.root, small_disk / "home"))
    arguments = ("run", "--config", config, "--home", cramped.root)
    fill(small_disk, leaving=200 << 10)
    assert "disk space" in commands.run(*arguments, status=1).err
    (small_disk / "ballast").unlink()
    commands.run(*arguments)
    assert logged_results(cramped) == clean_results("1969-12")
