from datetime import date

import pytest

from omegawatch.errors import FeedError
from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import box_mean, preset, stored_text
from tests.support.ncep import NcepStandIn


@pytest.fixture
def feed():
    with NcepStandIn("2024-01", "2025-12") as running:
        yield running


@pytest.fixture
def fetch(feed, folder):
    def run(**keys):
        sources = preset("ncep-r1", **{"url": feed.url, "retry_seconds": 0, "tries": 2} | keys)
        return ingest(sources, folder=folder)

    return run


def test_the_preset_gives_four_boxes_from_two_downloads(feed, fetch):
    got = fetch()
    wpac, _, _, atl = got.series
    assert [series.name for series in got.series] == ["WPAC", "CPAC", "EPAC", "ATL"]
    pressure = box_mean(feed, "pressure", "2024-01", (-5, 5, 130, 150))
    temperature = box_mean(feed, "temperature", "2025-12", (0, 20, -60, -40))
    assert wpac.values[0] == pytest.approx(pressure / 100, abs=1e-3)
    assert atl.values[-1] == pytest.approx(temperature - 273.15, abs=1e-3)
    assert fetch().version == got.version
    assert len(feed.downloads()) == 2


def test_the_complete_record_is_ended_not_stale_and_needs_no_server(feed, fetch):
    feed.publish(2)
    (status,) = fetch().feeds
    assert (status.last_month, status.is_stale(date(2030, 1, 1))) == ("2026-02", False)
    feed.requests.clear()
    fetch()
    assert feed.requests == []


def test_a_revision_is_recorded(feed, fetch):
    fetch()
    feed.revise("2024-06")
    revisions = fetch().revisions
    assert [(one.series, one.month) for one in revisions] == [
        (name, "2024-06") for name in ("CPAC", "EPAC", "ATL")
    ]
    assert revisions[0].new - revisions[0].old == pytest.approx(0.3, abs=1e-4)


def test_another_box_is_cut_from_the_same_download(feed, fetch):
    old = fetch().series[1]
    got = fetch(series=[{"name": "CPAC", "variable": "surface/air", "box": [30, 40, 0, 20]}])
    assert got.series[0].values[0] < old.values[0] - 5
    assert (got.revisions, len(feed.downloads())) == ((), 2)


@pytest.mark.parametrize("fault", ["cut", 429, 504, "html"])
def test_a_passing_fault_is_overcome(feed, fetch, fault):
    feed.fail(fault, match="air")
    assert fetch().feeds[0].last_month == "2025-12"


@pytest.mark.parametrize("fault", ["half", "html", 403, 504])
def test_a_lasting_fault_leaves_the_last_good_data(feed, fetch, folder, fault):
    good = fetch()
    feed.publish()
    feed.fail(fault, match="air", times=None)
    with pytest.raises(FeedError, match=f"{feed.url}/surface/air"):
        fetch()
    assert SeriesStore(folder).versions() == (good.version,)
    feed.mend()
    assert fetch().feeds[0].last_month == "2026-01"


def test_half_a_file_on_the_first_run_is_the_feeds_fault_and_is_not_kept(feed, fetch):
    feed.fail("half")
    with pytest.raises(FeedError, match="was not used"):
        fetch()
    assert fetch().feeds[0].last_month == "2025-12"


def test_the_environment_overrides_the_address(feed, fetch, folder, monkeypatch):
    monkeypatch.setenv("OMEGAWATCH_NCEP_R1_URL", feed.url.replace("://", "://me:hunter2@"))
    got = fetch(url=f"{feed.url}/elsewhere")
    assert "://***@127.0.0.1" in got.provenance["sources"][0]["files"][0]["address"]
    assert "hunter2" not in stored_text(folder)
