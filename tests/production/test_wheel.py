"""The wheel, installed in a new environment and used far from the checkout."""

import re
import shutil
import signal
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from omegawatch.state.home import Home
from tests.support import commands
from tests.support.products import mlflow_runs
from tests.support.services import browser_page, prefect_query

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
MAPPED = ("flows", "tasks", "data_contracts", "deployments")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    unbuilt = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "*.so")
    source = shutil.copytree(ROOT, folder / "source", ignore=unbuilt)
    subprocess.run([sys.executable, "-m", "uv", "build", "-q", "-o", folder, source], check=True)
    shutil.rmtree(source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel):
    """With no extras, so that an undeclared dependency shows."""
    uv, environment = [sys.executable, "-m", "uv", "-q"], wheel.parent / "environment"
    subprocess.run([*uv, "venv", "--python", sys.executable, environment], check=True)
    options = ["--python", environment, "--compile-bytecode", "-c", ROOT / "constraints.txt"]
    subprocess.run([*uv, "pip", "install", *options, wheel], check=True)
    yield [str(environment / "bin" / "omegawatch")]
    shutil.rmtree(environment)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("user")


def test_the_wheel_holds_every_module_and_resource(wheel):
    wanted = {
        str(Path("" if top == "omegawatch" else "omegawatch", path.relative_to(ROOT)))
        for top in ("omegawatch", *MAPPED)
        for path in (ROOT / top).rglob("*")
        if path.suffix in (".py", ".json", ".toml", ".html", ".css") and "product" not in path.parts
    }
    if shutil.which("cc"):
        wanted.add("omegawatch/discovery/native/_compiled.abi3.so")
    assert wanted <= set(zipfile.ZipFile(wheel).namelist())


def test_it_runs_with_no_input_and_no_noise(installed, folder):
    done = commands.run("run", "--as-of", "2021-10", command=installed, cwd=folder)
    assert all(name in done.out for name in ("WIND", "CPAC", "EPAC", "WIO", "Clear yearly cycle"))
    assert not re.search(r"INFO|WARNING|Warning|\d\d:\d\d:\d\d\.\d", done.err), done.err
    assert [path.name for path in folder.iterdir()] == [".omegawatch"]


def test_the_sample_runs_on_the_lowest_versions_that_are_allowed(wheel, tmp_path):
    uv, environment = [sys.executable, "-m", "uv", "-q"], tmp_path / "environment"
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    subprocess.run([*uv, "venv", "--python", sys.executable, environment], check=True)
    options = ["--python", environment, "--resolution", "lowest-direct"]
    subprocess.run([*uv, "pip", "install", *options, *needs, wheel], check=True)
    done = commands.run("run", command=[str(environment / "bin" / "omegawatch")], cwd=tmp_path)
    assert "What drives CPAC repeats every 12 months" in done.out
    shutil.rmtree(environment)


def test_serve_runs_on_its_schedule_and_ends_with_everything_it_started(installed, folder):
    home = Home.at(folder / ".omegawatch")
    process = commands.start("serve", "--cron", "* * * * *", command=installed, cwd=folder)
    try:
        address = commands.read_until(process.stdout, "Prefect: ").split()[1]
        done = {
            "flow_runs": {
                "state": {"type": {"any_": ["COMPLETED"]}},
                "deployment_id": {"is_null_": False},
            }
        }
        commands.eventually(
            lambda: prefect_query(f"{address}/api", "flow_runs/filter", **done), "a run"
        )
        assert len(prefect_query(f"{address}/api", "deployments/filter")) == 2
        started = commands.descendants(process)
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=commands.PATIENCE)
    finally:
        process.kill()
    assert commands.have_ended(started)
    assert mlflow_runs(home)[-1].data.tags["as_of"] == "2021-12"


def test_ui_opens_mlflow_on_the_products_runs(installed, folder):
    commands.run("backfill", "--from", "2021-10", command=installed, cwd=folder)
    process = commands.start("ui", "--port", "0", command=installed, cwd=folder)
    try:
        runs, lines, prefect = (process.stdout.readline().split()[-1] for _ in range(3))
        with browser_page() as page:
            page.set_default_timeout(120_000)
            page.goto(prefect)
            page.get_by_role("link", name="Flows", exact=True).click()
            page.get_by_text("omegawatch-backfill").first.wait_for()
            page.goto(runs)
            page.get_by_role("link", name="2021-12", exact=True).wait_for()
            page.goto(lines)
            page.get_by_text("omega/CPAC").first.wait_for()
        started = commands.descendants(process)
    finally:
        process.kill()
    commands.eventually(lambda: commands.have_ended(started), "the servers to end")


def test_deploy_registers_both_flows_by_module(installed, folder, prefect_api):
    environment = {"PREFECT_API_URL": prefect_api}
    commands.run("deploy", "--preset", "era5", command=installed, cwd=folder, env=environment)
    found = prefect_query(
        prefect_api, "deployments/filter", deployments={"name": {"any_": ["era5"]}}
    )
    schedules = {
        one["entrypoint"]: [s["schedule"]["cron"] for s in one["schedules"]] for one in found
    }
    assert schedules == {
        "omegawatch.flows.monthly.monthly": ["0 6 6-31 * *"],
        "omegawatch.flows.backfill.backfill": [],
    }
