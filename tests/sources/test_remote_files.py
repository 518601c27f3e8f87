import gzip
import logging
import time
from datetime import date
from email.utils import formatdate

import numpy as np
import pytest
import xarray as xr

from omegawatch.errors import FeedError, InputError
from omegawatch.sources import retries
from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import everything_said, files_source, snapshot, stored_text, table
from tests.support.loopback import Answer, Request

SECRET = "hunter2-secret"


@pytest.fixture
def fetch(server, folder):
    url = server.put("a.csv", table())
    return lambda **keys: ingest([files_source(url, **keys)], folder=folder)


@pytest.fixture
def waits(monkeypatch):
    asked = []
    monkeypatch.setattr(retries.time, "sleep", asked.append)
    return asked


def test_an_index_table_is_named_after_its_file_and_ends_with_its_last_value(server, folder):
    rows = [" 2024" + "  26.50" * 12, " 2025" + "  27.25" * 3 + " -99.99" * 9]
    url = server.put("data/nina34.data", "\n".join([" 2024 2025", *rows, " -99.99", " Nino 3.4"]))
    got = ingest([files_source(url)], folder=folder)
    (feed,) = got.feeds
    assert (got.series[0].name, feed.name, feed.last_month) == ("nina34", "nina34.data", "2025-03")
    assert not feed.is_stale(date(2025, 5, 20))
    assert feed.is_stale(date(2025, 6, 20))


def test_an_unchanged_file_is_not_sent_again(server, fetch, folder):
    first = fetch()
    before = snapshot(folder)
    second = fetch()
    assert [request.status for request in server.requests] == [200, 304]
    assert (second.version, second.provenance) == (first.version, first.provenance)
    assert snapshot(folder) == before


def test_a_server_without_tags_still_gives_one_version_and_shows_changes(server, fetch):
    server.sends_tags = False
    server.fail("cut")
    assert fetch().version == fetch().version
    server.put("a.csv", table(changed={"2002-02": 5}))
    assert [revision.new for revision in fetch().revisions] == [5]


def test_cut_transfers_resume_and_cost_no_try_while_they_advance(server, fetch):
    server.fail("cut", times=5)
    assert len(fetch(tries=2).series[0].months) == 48
    assert [request.status for request in server.requests] == [200] + [206] * 5
    assert sum(request.sent for request in server.requests) == len(table())


@pytest.mark.parametrize(
    ("published", "status"), [(table(), 206), (table(60), 200)], ids=["", "new"]
)
def test_the_next_run_resumes_only_the_same_file(server, fetch, published, status):
    server.fail("cut")
    with pytest.raises(FeedError, match="broke off after"):
        fetch(tries=1)
    server.put("a.csv", published)
    assert len(fetch().series[0].months) == published.count("\n") - 1
    assert server.requests[-1].status == status


@pytest.mark.parametrize("fault", ["no_ranges", 416, "half"])
def test_a_resume_that_goes_wrong_starts_again(server, fetch, fault):
    server.fail("cut")
    server.fail(fault)
    assert len(fetch().series[0].months) == 48


def test_waits_double_and_heed_the_server(server, fetch, waits):
    server.fail(504, times=3)
    server.fail(Answer(429, headers={"Retry-After": "45"}))
    fetch(tries=5, retry_seconds=2)
    assert waits == [2, 4, 8, 45]


def test_a_wait_past_the_deadline_is_not_begun(server, fetch, waits):
    server.fail(Answer(429, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}))
    with pytest.raises(FeedError, match=r"429.*deadline_seconds = 3600"):
        fetch()
    assert waits == []


@pytest.mark.parametrize("keys", [{"timeout_seconds": 0.05}, {"deadline_seconds": 0.3}])
def test_a_silent_server_is_given_up(server, fetch, keys):
    server.fail("stall", times=None)
    with pytest.raises(FeedError, match="did not answer in time"):
        fetch(**keys)


@pytest.mark.parametrize(
    ("fault", "message", "requests"),
    [
        (403, "403 Forbidden", 1),
        (404, "404 Not Found", 1),
        (429, "429 Too Many Requests", 3),
        (504, r"504 Gateway Timeout \(try 3 of 3\)", 3),
        ("html", "web page in place of data", 3),
        (Answer(200), "empty file", 3),
        (Answer(200, b"Service unavailable\n"), r"download of http.*a\.csv was not used", 1),
        (Answer(200, table(24).encode()), "lacks 24 of the 48 months", 1),
    ],
)
def test_a_failed_fetch_leaves_the_last_good_data(server, fetch, folder, fault, message, requests):
    good = fetch()
    server.put("a.csv", table(49))
    server.fail(fault, times=None)
    with pytest.raises(FeedError, match=message):
        fetch()
    assert len(server.requests) == 1 + requests
    assert SeriesStore(folder).versions() == (good.version,)
    assert [path.read_text() for path in folder.rglob("a.csv")] == [table()]
    server.mend()
    mended = fetch()
    assert (len(mended.series[0].months), mended.revisions) == (49, ())


def test_a_withdrawal_can_be_allowed(server, fetch):
    fetch()
    server.put("a.csv", table(40))
    assert [revision.new for revision in fetch(max_lost_months=8).revisions] == [None] * 16


def test_mending_an_option_costs_no_second_download(server, fetch):
    with pytest.raises(InputError, match="Z"):
        fetch(series=[{"variable": "Z"}])
    fetch(series=[{"variable": "A"}])
    assert len(server.downloads()) == 1


def test_a_bad_first_copy_does_not_hide_behind_its_tag(server, fetch):
    tag = server.answer(Request("GET", "a.csv", "", {}, b"")).headers
    server.fail(Answer(200, b"month,A", tag))
    for _ in range(2):
        with pytest.raises(InputError):
            fetch()
    assert len(fetch().series[0].months) == 48


@pytest.mark.parametrize(("age", "is_trusted"), [(0, False), (60, True)])
def test_a_date_serves_as_a_tag_unless_the_file_is_brand_new(server, fetch, age, is_trusted):
    now = time.time()
    headers = {"Last-Modified": formatdate(now - age, usegmt=True)}
    server.fail(Answer(200, table().encode(), headers | {"Date": formatdate(now, usegmt=True)}))
    fetch()
    fetch()
    assert ("if-modified-since" in server.requests[1].headers) == is_trusted


def test_the_size_limit_also_holds_for_a_compressed_answer(server, fetch):
    with pytest.raises(FeedError, match="larger than max_download_mb"):
        fetch(max_download_mb=0.0001)
    packed = Answer(200, gzip.compress(table().encode()), {"Content-Encoding": "gzip"})
    server.fail(packed, times=None)
    with pytest.raises(FeedError, match="larger than max_download_mb"):
        fetch(max_download_mb=len(packed.body) / 1e6)
    assert len(fetch().series[0].months) == 48


def test_a_redirect_is_followed_and_progress_is_told(server, folder):
    server.fail(Answer(302, headers={"Location": server.put("new.csv", table())}))
    told = []
    ingest(
        [files_source(f"{server.url}/old.csv")], folder=folder, progress=lambda *a: told.append(a)
    )
    assert (f"Downloading {server.url}/old.csv", len(table()), len(table())) in told


def test_a_pattern_is_matched_against_the_folders_page(server, folder):
    server.put("d/", '<html><a href="a.csv">a</a> <a href=/d/c%201.csv>c</a> <a href="x.txt">')
    server.put("d/a.csv", table())
    server.put("d/c 1.csv", table(names=("C", "D")))
    got = ingest([files_source(f"{server.url}/d/*.csv")], folder=folder)
    assert [series.name for series in got.series] == ["A", "B", "C", "D"]
    with pytest.raises(FeedError, match=r"lists no file that matches \*\.nc"):
        ingest([files_source(f"{server.url}/d/*.nc")], folder=folder)


def test_a_credential_reaches_the_server_and_nothing_else(server, folder, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("PASSWORD", SECRET)
    url = server.put("a.csv", table()).replace("://", "://me:${PASSWORD}@") + "?t=${PASSWORD}"
    told = []
    got = ingest([files_source(url)], folder=folder, progress=lambda *a: told.append(a))
    assert server.requests[0].query == f"t={SECRET}"
    assert server.requests[0].headers["authorization"].startswith("Basic ")
    said = f"{got}{told}"
    for fault in (403, "cut", Answer(302, headers={"Location": f"/a.csv?t={SECRET}"})):
        server.put("a.csv", table(49))
        server.fail(fault, times=None)
        with pytest.raises(FeedError, match=r"\$\{PASSWORD\}") as caught:
            ingest([files_source(url, tries=1)], folder=folder)
        said += everything_said(caught.value)
        server.mend()
    assert SECRET not in said + caplog.text + stored_text(folder)


def test_an_unset_variable_is_named(folder):
    with pytest.raises(InputError, match="environment variable OMEGAWATCH_TABLE"):
        ingest([files_source("${OMEGAWATCH_TABLE}")], folder=folder)


@pytest.fixture
def zarr_store(server, tmp_path):
    times = np.arange("2000-01", "2002-01", dtype="datetime64[M]").astype("datetime64[s]")
    values = np.broadcast_to(280.0 + np.arange(24)[:, None, None], (24, 2, 2))
    xr.Dataset(
        {"t": (("time", "lat", "lon"), values, {"units": "K"})},
        coords={"time": times, "lat": [0.0, 5.0], "lon": [0.0, 5.0]},
    ).to_zarr(tmp_path / "t.zarr", zarr_format=2)
    for path in snapshot(tmp_path / "t.zarr"):
        server.put(path.relative_to(tmp_path).as_posix(), path.read_bytes())
    return tmp_path / "t.zarr"


def test_a_zarr_store_reads_the_same_here_and_there(
    server, zarr_store, folder, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("PASSWORD", SECRET)
    url = server.url.replace("://", "://me:${PASSWORD}@") + "/t.zarr"
    series = [{"name": "T", "variable": "t", "box": [0, 5, 0, 5]}]
    for place in (zarr_store, url):
        got = ingest([files_source(place, series=series)], folder=folder)
        assert got.series[0].values == pytest.approx(280 + np.arange(24))
    server.fail(504, match="t/0")
    assert ingest([files_source(url, series=series)], folder=folder).version == got.version
    server.fail(504, times=None)
    with pytest.raises(FeedError, match="504") as caught:
        ingest([files_source(url, series=series)], folder=folder)
    assert SECRET not in f"{got}{everything_said(caught.value)}{caplog.text}{stored_text(folder)}"
