import pytest

from tests.support.core import CoreStandIn
from tests.support.era5 import Era5StandIn, months_asked
from tests.support.ncep import NcepStandIn
from tests.support.products import mlflow_runs


def run_preset(flow_cli, monkeypatch, preset, feed):
    for name, value in feed.environment.items():
        monkeypatch.setenv(name, value)
    return flow_cli("run", "--preset", preset, "--json").json


@pytest.mark.parametrize(
    ("preset", "stand_in"),
    [("ncep-r1", NcepStandIn), pytest.param("core", CoreStandIn, marks=pytest.mark.slow)],
)
def test_a_second_run_downloads_nothing(flow_cli, monkeypatch, home, preset, stand_in):
    with stand_in() as feed:
        assert len(run_preset(flow_cli, monkeypatch, preset, feed)["variables"]) == 4
        feed.requests.clear()
        assert run_preset(flow_cli, monkeypatch, preset, feed)["logged_months"] == []
        assert feed.downloads() == []
    assert len(mlflow_runs(home)) == 1
    flow_cli("status", "--check")


@pytest.mark.slow
def test_era5_asks_again_only_for_preliminary_months_and_recomputes_a_revised_one(
    flow_cli, monkeypatch, home
):
    with Era5StandIn() as feed:
        newest = run_preset(flow_cli, monkeypatch, "era5", feed)["as_of"]
        asked = len(feed.submitted)
        feed.revise(newest, by=0.3)
        assert run_preset(flow_cli, monkeypatch, "era5", feed)["logged_months"] == [newest]
        assert len({month for one in feed.submitted[asked:] for month in months_asked(one)}) == 2
    assert [run.data.tags["current"] for run in mlflow_runs(home)] == ["false", "true"]
