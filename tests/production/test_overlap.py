import pytest

from tests.support import commands
from tests.support.loopback import FileServer
from tests.support.products import mlflow_runs

pytestmark = pytest.mark.slow


def test_runs_from_two_homes_take_turns_through_prefect(table, home, tmp_path, prefect_api):
    environment = {
        "PREFECT_API_URL": prefect_api,
        "MLFLOW_TRACKING_URI": f"sqlite:///{home.mlflow_database}",
    }

    def start(source, worker):
        arguments = ("run", source, "--name", "shared", "--json", "--home", tmp_path / worker)
        return commands.start(*arguments, env=environment)

    with FileServer() as feed:
        address = feed.put("series.csv", table.read_text())
        feed.fail("stall")
        first = start(address, "first")
        commands.eventually(lambda: feed.requests, "the first run to be at work")
        second = start(table, "second")
        commands.read_until(second.stderr, "Waiting for another run of shared")
        feed._closing.set()  # ends the stall
        finished = [commands.finish(process) for process in (first, second)]
    assert [one.json["logged_months"] for one in finished] == [["1969-12"], []]
    assert len(mlflow_runs(home)) == 1
