import logging
from datetime import date

import numpy as np
import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import FeedError, InputError
from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import box_mean, everything_said, preset, stored_text
from tests.support.era5 import NO_DATA, Era5StandIn, months_asked
from tests.support.loopback import Answer

TODAY = date(2025, 4, 8)
AIR = {"name": "T", "variable": "2m_temperature", "box": [-5, 5, -150, -120]}
GRID = np.arange(-90, 91, 2.5), np.arange(0, 360, 2.5)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def feed(monkeypatch):
    with Era5StandIn("2022-01", "2025-03") as running:
        monkeypatch.setenv("CDSAPI_KEY", running.key)
        yield running


@pytest.fixture
def fetch(feed, folder):
    def run(today=TODAY, **keys):
        usual = {"url": f"{feed.url}/api", "start": "2025-01", "retry_seconds": 0, "series": [AIR]}
        return ingest(preset("era5", **usual | keys), folder=folder, today=today)

    return run


def asked(requests):
    return [format_month(month) for request in requests for month in months_asked(request)]


def test_the_preset_asks_only_for_its_areas(feed, fetch):
    got = fetch(series=preset("era5")[0].series)
    assert [request["area"] for request in feed.submitted] == [
        [5, 130, -5, 150],
        [5, -150, -5, -120],
        [5, -100, -5, -80],
        [20, -60, 0, -40],
    ]
    expected = box_mean(feed, "temperature", "2025-03", (0, 20, -60, -40), GRID)
    assert got.series[3].values[-1] == pytest.approx(expected, abs=1e-3)
    assert got.series[0].preliminary.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("box", "area"),
    [
        ([-5.1, 4.9, 170.1, -170.1], [5, 170, -5.25, 190]),
        ([0, 5, 350, 10], [5, -10, 0, 10]),
        ([0, 5, 0, 360], [5, -180, 0, 180]),
    ],
)
def test_an_area_is_widened_to_grid_points_and_runs_eastward(feed, fetch, box, area):
    assert np.isfinite(fetch(series=[AIR | {"box": box}]).series[0].values).all()
    assert feed.submitted[0]["area"] == area


def test_a_second_run_asks_only_for_preliminary_months(feed, fetch, folder):
    first = fetch(start="2022-11")
    assert len(feed.submitted) == 3
    assert asked(feed.submitted) == list(map(format_month, first.series[0].months))
    second = fetch(start="2022-11")
    assert asked(feed.submitted[3:]) == ["2025-02", "2025-03"]
    assert (second.version, second.provenance) == (first.version, first.provenance)


def test_with_every_month_final_the_server_is_not_asked(feed, fetch):
    feed.preliminary_months = 0
    fetch()
    feed.requests.clear()
    fetch()
    assert feed.requests == []


def test_a_month_offered_again_final_and_warmer_replaces_the_old_one(feed, fetch, folder):
    first = fetch()
    feed.publish()
    feed.revise("2025-02", by=0.3)
    second = fetch(date(2025, 5, 8))
    (revision,) = second.revisions
    old = SeriesStore(folder).load(first.version)[0].values[1]
    assert (revision.month, revision.old, revision.version) == ("2025-02", old, second.version)
    assert second.series[0].values[1] == revision.new == pytest.approx(old + 0.3, abs=1e-4)
    assert second.series[0].preliminary.tolist() == [False, False, True, True]
    assert len(list(folder.rglob("*.raw"))) == 2


@pytest.mark.parametrize("preliminary_months", [0, 2])
def test_a_month_not_yet_published_is_no_error_but_turns_stale(feed, fetch, preliminary_months):
    feed.preliminary_months = preliminary_months
    first, late = fetch(), fetch(date(2025, 5, 3))
    assert late.version == first.version
    assert [late.feeds[0].is_stale(date(2025, 5, day)) for day in (3, 20)] == [False, True]


def test_a_reply_of_one_month_adds_no_note(fetch):
    assert fetch(start="2025-03").series[0].notes == ()


def test_another_box_is_fetched_afresh(feed, fetch):
    fetch()
    got = fetch(series=[AIR | {"box": [40, 50, 0, 20]}])
    assert asked(feed.submitted[1:]) == ["2025-01", "2025-02", "2025-03"]
    assert got.revisions == ()


def test_a_costly_request_is_split_and_a_zip_is_read(feed, fetch):
    feed.most_months, feed.zipped = 6, True
    assert len(fetch(start="2023-01").series[0].months) == 27
    assert len(feed.submitted) == 5
    feed.most_months = 0
    with pytest.raises(FeedError, match="smaller box"):
        fetch()


@pytest.mark.parametrize(("expires", "jobs"), [(False, 1), (True, 2)])
def test_a_job_that_outlasts_the_deadline_is_collected_by_the_next_run(feed, fetch, expires, jobs):
    feed.polls_in_queue = 10**6
    with pytest.raises(FeedError, match="the next run collects them"):
        fetch(retry_seconds=60, deadline_seconds=60)
    feed.polls_in_queue = 3
    if expires:
        feed.jobs.clear()
    assert len(fetch().series[0].months) == 3
    assert len(feed.submitted) == jobs


@pytest.mark.parametrize(("expires", "statuses"), [(False, [200, 206]), (True, [200, 404, 200])])
def test_a_cut_download_is_resumed_by_the_next_run(feed, fetch, folder, expires, statuses):
    feed.fail("cut", match="results/job")
    with pytest.raises(FeedError, match="broke off"):
        fetch(tries=1)
    if expires:
        feed.fail(404, match="results/job-1", times=None)
    assert len(fetch().series[0].months) == 3
    assert [one.status for one in feed.requests if one.path.endswith(".nc")] == statuses
    assert not list(folder.rglob("incoming*"))


@pytest.mark.parametrize("match", ["messages", "execution", "jobs/", "results/job"])
def test_passing_faults_are_overcome(feed, fetch, match):
    feed.fail(429, match=match)
    feed.fail(504, match=match)
    feed.fail("html", match=match)
    feed.fail("cut", match=match)
    assert len(fetch().series[0].months) == 3


@pytest.mark.parametrize(
    ("fault", "match", "message"),
    [
        (403, "processes", "403 Forbidden"),
        (504, "jobs/", "504"),
        ("html", "execution", "web page"),
        ("html", "results/job", "web page"),
        ("half", "results/job", "bytes of"),
        (Answer(500, f'{{"title": "{Era5StandIn.key}"}}'.encode()), "jobs/", "500"),
    ],
)
def test_a_lasting_fault_leaves_the_last_good_data_and_tells_no_key(
    feed, fetch, folder, caplog, fault, match, message
):
    caplog.set_level(logging.DEBUG)
    good = fetch()
    feed.revise("2025-03")
    feed.fail(fault, match=match, times=None)
    with pytest.raises(FeedError, match=message) as caught:
        fetch(tries=2)
    assert SeriesStore(folder).versions() == (good.version,)
    assert feed.key not in everything_said(caught.value) + caplog.text + stored_text(folder)
    feed.mend()
    assert len(fetch().revisions) == 1


def test_a_failed_job_is_reported_and_not_waited_for_again(feed, fetch):
    feed.failure = "MARS is down"
    with pytest.raises(FeedError, match=r"could not prepare 'T'.*MARS is down"):
        fetch()
    feed.failure = ""
    assert len(fetch().series[0].months) == 3


def test_other_months_than_were_asked_for_are_refused(feed, fetch):
    feed.polls_in_queue = 1
    fetch(start="2024-12")
    with pytest.raises(FeedError, match="collects"):
        fetch(retry_seconds=60, deadline_seconds=60)
    feed.files["results/job-3.nc"] = feed.files["results/job-1.nc"]
    with pytest.raises(FeedError, match="other months"):
        fetch()


def test_an_unaccepted_licence_is_not_retried(feed, fetch):
    feed.licence_accepted = False
    with pytest.raises(InputError, match=r"accept it at .*monthly-means"):
        fetch()
    assert [request.method for request in feed.requests].count("POST") == 1


@pytest.mark.parametrize(
    ("is_listed", "said"), [(True, "no variable 't2m'"), (False, "check variable")]
)
def test_an_unknown_variable_is_the_users_to_mend(feed, fetch, is_listed, said):
    feed.lists_variables = feed.fails_wrong_names_late = is_listed
    with pytest.raises(InputError, match=said):
        fetch(series=[AIR | {"variable": "t2m"}])
    assert not feed.submitted


def test_a_january_that_gives_no_valid_combination_is_only_late(feed, fetch):
    feed.publish(9)
    feed.preliminary_months = 0
    feed.unpublished = "Request has not produced a valid combination of values"
    for _ in range(2):
        assert fetch(date(2026, 2, 8)).feeds[0].last_month == "2025-12"


def test_a_coarser_grid_is_asked_for_on_its_own_points(feed, fetch):
    fetch(series=[AIR | {"grid": 10}])
    assert {(*one["grid"], *one["area"]) for one in feed.submitted} == {
        (10, 10, 10, -150, -10, -120)
    }


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("", "set CDSAPI_KEY"),
        ("hunter2", "does not accept the key in CDSAPI_KEY"),
        ("123:hunter2", "UID:KEY"),
        ("hunter2\nx", "not an API token"),
    ],
)
def test_a_missing_or_wrong_key_is_explained_and_not_repeated(fetch, monkeypatch, key, message):
    monkeypatch.setenv("CDSAPI_KEY", key)
    with pytest.raises(InputError, match=message) as caught:
        fetch()
    assert "hunter2" not in everything_said(caught.value)


@pytest.mark.parametrize("name", [".cdsapirc", ".ecmwfdatastoresrc"])
def test_the_key_comes_from_either_clients_file(feed, fetch, monkeypatch, tmp_path, name):
    monkeypatch.delenv("CDSAPI_KEY")
    (tmp_path / name).write_text(f"url: {feed.url}/elsewhere\r\nkey: '{feed.key}'\r\n")
    assert len(fetch().series[0].months) == 3


def test_the_environment_overrides_the_address(feed, fetch, monkeypatch):
    for name, value in feed.environment.items():
        monkeypatch.setenv(name, value)
    assert len(fetch(url=f"{feed.url}/elsewhere").series[0].months) == 3


@pytest.mark.parametrize(("limit", "keys"), [(3, {}), (1, {}), (3, {"max_jobs": 8})])
def test_the_preset_gets_through_a_limited_queue(feed, fetch, limit, keys):
    feed.queue_limit, feed.polls_in_queue = limit, 2
    got = fetch(start="2024-12", series=preset("era5")[0].series, **keys)
    assert [len(series.months) for series in got.series] == [4] * 4
    assert len(feed.submitted) - feed.rejections == 8
    assert feed.rejections <= max(keys.get("max_jobs", 2) - limit, 0)


def test_a_queue_that_other_jobs_fill_is_waited_for(feed, fetch):
    feed.foreign_jobs = 6
    assert len(fetch().series[0].months) == 3
    feed.foreign_jobs = 10**6
    with pytest.raises(FeedError, match=r"queue.*is full.*cds.climate.copernicus.eu/requests"):
        fetch(retry_seconds=60, deadline_seconds=60)


@pytest.mark.parametrize("all_or_nothing", [False, True])
@pytest.mark.parametrize("preliminary_months", [0, 2])
def test_a_late_month_that_mars_lacks_is_unpublished(
    feed, fetch, all_or_nothing, preliminary_months
):
    feed.late_months, feed.all_or_nothing = 2, all_or_nothing
    feed.preliminary_months = preliminary_months
    for _ in range(2):
        (status,) = fetch(date(2025, 6, 8)).feeds
        assert (status.last_month, status.is_stale(date(2025, 6, 8))) == ("2025-03", True)
    feed.publish(2)
    assert fetch(date(2025, 6, 8)).feeds[0].last_month == "2025-05"


def test_no_data_for_months_long_past_is_a_failure(feed, fetch):
    fetch()
    feed.failure = NO_DATA
    with pytest.raises(FeedError, match=r"no data for 'T' from 2022-01 to 2024-12"):
        fetch(start="2022-01")
