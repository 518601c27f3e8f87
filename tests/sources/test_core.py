from datetime import date

import pytest

from omegawatch.errors import FeedError, InputError
from omegawatch.sources.grib_index import parse_index
from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import box_mean, preset, snapshot
from tests.support.core import CoreStandIn
from tests.support.loopback import Answer

TODAY = date(2025, 7, 12)
AIR = {"name": "T", "variable": "flx:TMP:2 m above ground", "box": [-5, 5, -150, -120]}


@pytest.fixture
def feed():
    with CoreStandIn("2025-01", "2025-05") as running:
        yield running


@pytest.fixture
def fetch(feed, folder):
    def run(today=TODAY, **keys):
        usual = {"url": feed.url, "start": "2025-01", "retry_seconds": 0, "series": [AIR]}
        return ingest(preset("core", **usual | keys), folder=folder, today=today)

    return run


def test_the_preset_takes_the_mean_and_only_its_bytes(feed, fetch):
    got = fetch(series=preset("core")[0].series)
    wpac, cpac, *_ = got.series
    assert (wpac.units, cpac.units, got.feeds[0].last_month) == ("Pa", "K", "2025-05")
    assert wpac.values[0] == pytest.approx(
        box_mean(feed, "pressure", "2025-01", (-5, 5, 130, 150)), abs=0.05
    )
    means = [box_mean(feed, "temperature", f"2025-0{n}", AIR["box"]) for n in range(1, 6)]
    assert cpac.values == pytest.approx(means, abs=1e-3)
    records = feed.downloads(".grb")
    assert len(records) == 2 * 5
    assert all(one.status == 206 and one.sent <= len(feed.content(one.path)) / 2 for one in records)


def test_a_second_run_and_another_box_download_nothing(feed, fetch, folder):
    first = fetch()
    before = snapshot(folder)
    feed.requests.clear()
    assert fetch().version == first.version
    assert snapshot(folder) == before
    moved = fetch(series=[AIR | {"box": [40, 50, 0, 20]}])
    assert moved.series[0].values[0] < first.series[0].values[0] - 5
    assert (moved.revisions, feed.downloads()) == ((), [])


def test_a_silent_feed_is_stale_and_then_both_months_come_in(feed, fetch):
    days = [date(2025, 7, 12), date(2025, 7, 28), date(2025, 8, 28)]
    assert [fetch(day).feeds[0].is_stale(day) for day in days] == [False, True, True]
    feed.publish(2)
    got = fetch(days[-1])
    assert (len(got.series[0].months), got.feeds[0].is_stale(days[-1])) == (7, False)
    assert got.revisions == ()


def test_a_recent_revision_is_found_and_an_older_one_on_request(feed, fetch):
    fetch()
    feed.revise("2025-01")
    feed.revise("2025-04")
    feed.requests.clear()
    (revision,) = fetch().revisions
    assert (revision.month, len(feed.downloads(".grb"))) == ("2025-04", 1)
    assert revision.new - revision.old == pytest.approx(0.3, abs=1e-3)
    assert [one.month for one in fetch(recheck_months=12).revisions] == ["2025-04", "2025-01"]


def test_a_month_that_lacks_analyses_is_preliminary_until_it_has_them(feed, fetch):
    feed.lack_analyses("2025-02", 8)
    assert fetch(recheck_months=0).series[0].preliminary.tolist() == [0, 1, 0, 0, 0]
    feed.lack_analyses("2025-02", 0)
    assert not fetch(recheck_months=0).series[0].preliminary.any()


def test_a_hole_is_asked_for_again_but_not_the_time_before_the_record(feed, fetch):
    feed.fail(404, match="202503.grb")
    series = fetch(start="2024-01").series[0]
    assert len(series.months) == 4
    assert "nothing before 2025-01" in series.notes[-1]
    feed.requests.clear()
    assert len(fetch(start="2024-01").series[0].months) == 5
    assert not any("2024" in request.path for request in feed.requests)


def test_a_later_start_shortens_the_record_without_revisions(fetch):
    fetch()
    got = fetch(start="2025-05")
    assert (len(got.series[0].months), got.revisions) == (1, ())


def test_an_interrupted_history_keeps_its_whole_batches(feed, fetch):
    feed.first -= 24
    feed.fail(403, match="202503")
    with pytest.raises(FeedError):
        fetch(start="2023-01")
    feed.requests.clear()
    assert len(fetch(start="2023-01").series[0].months) == 29
    assert len(feed.downloads(".grb")) == 5


@pytest.mark.parametrize("file", [".idx", ".grb"])
def test_passing_faults_are_overcome(feed, fetch, file):
    for fault in ("cut", 429, 504, "html"):
        feed.fail(fault, match=file)
    assert len(fetch().series[0].months) == 5


@pytest.mark.parametrize(
    ("fault", "file", "message"),
    [
        (403, "idx", "403 Forbidden"),
        (504, "grb", "504"),
        ("html", "idx", "web page"),
        ("half", "grb", "no whole GRIB record"),
        ("no_ranges", "grb", "does not serve byte ranges"),
        (Answer(200, b"try later"), "idx", "not a GRIB index"),
        (Answer(200, b"1:0:d=2025060100:RH:surface:anl:"), "idx", "has no TMP"),
        (Answer(200, b"1:0:d=2024060100:TMP:2 m above ground:8@3 hour ave(anl)"), "idx", "2024-06"),
    ],
)
def test_a_lasting_fault_leaves_the_last_good_data(feed, fetch, folder, fault, file, message):
    good = fetch()
    feed.publish()
    feed.fail(fault, match=f"202506.{file}", times=None)
    with pytest.raises(FeedError, match=message):
        fetch()
    assert SeriesStore(folder).versions() == (good.version,)
    feed.mend()
    assert fetch().feeds[0].last_month == "2025-06"


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("pgb:PRMSL:mean sea level", "nearest are MSLET:mean sea level, PRES:surface"),
        ("flx:TMP:2 m above ground:fcst", r"2 records.*@3 hour min\(0-3 hour min fcst\)"),
        ("flx:PRATE:surface:max", r"0 records.*ave\(0-3 hour ave fcst\)"),
    ],
)
def test_a_field_that_is_absent_or_ambiguous_lists_what_there_is(fetch, variable, message):
    with pytest.raises(InputError, match=message):
        fetch(series=[AIR | {"variable": variable}])


def test_an_address_with_no_months_is_an_error(feed, fetch):
    with pytest.raises(FeedError, match="no month from 2025-01 on; check url"):
        fetch(url=f"{feed.url}/wrong")


def test_fields_that_share_a_record_share_its_bytes():
    lines = ["1.1:0:d=2025010100:UGRD", "1.2:0:d=2025010100:VGRD", "2:90:d=2025010100:TMP"]
    entries = parse_index("".join(f"{line}:surface:anl:\n" for line in lines))
    assert [(one.first_byte, one.last_byte) for one in entries] == [(0, 89), (0, 89), (90, None)]


@pytest.mark.parametrize(
    ("variable", "added"), [("flx:PRATE:surface", -200), ("flx:TMP:2 m above ground:max", 4)]
)
def test_a_field_from_the_forecasts_is_taken(feed, fetch, variable, added):
    (series,) = fetch(series=[AIR | {"variable": variable}]).series
    expected = box_mean(feed, "temperature", "2025-05", AIR["box"]) + added
    assert series.values[-1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("statistics", [("min", "ave", "max"), ("min", "ave"), ("ave",)])
def test_a_month_without_the_mean_is_a_gap_until_it_is_mended(feed, fetch, statistics):
    feed.omitted = {("2025-03", "TMP", statistic) for statistic in statistics}
    for _ in range(2):
        (series,) = fetch().series
        assert (series.months % 12 + 1).tolist() == [1, 2, 4, 5]
        assert "T has no value for 2025-03" in series.notes[-1]
    feed.omitted.clear()
    (series,) = fetch().series
    assert (len(series.months), series.notes) == (5, ())


@pytest.mark.parametrize(("month", "kept"), [("2025-01", [2, 3, 4, 5]), ("2025-05", [1, 2, 3, 4])])
def test_a_first_run_gets_past_a_first_or_last_index_without_the_field(feed, fetch, month, kept):
    feed.omitted = {(month, "TMP", "ave"), (month, "TMP", "min")}
    assert (fetch().series[0].months % 12 + 1).tolist() == kept


@pytest.mark.parametrize(("fault", "file"), [("half", "grb"), (Answer(200, b"oops"), "idx")])
@pytest.mark.parametrize("month", ["202501", "202502"])
def test_a_damaged_month_does_not_block_later_ones(feed, fetch, fault, file, month):
    feed.fail(fault, match=f"{month}.{file}", times=None)
    assert len(fetch().series[0].months) == 4
    feed.mend()
    assert len(fetch().series[0].months) == 5


def test_many_damaged_months_are_a_failure(feed, fetch):
    feed.fail("half", match=".grb", times=None, after=1)
    with pytest.raises(FeedError, match="no whole GRIB record"):
        fetch()


def test_a_misspelt_field_is_refused_without_reading_every_index(feed, fetch):
    feed.first -= 240
    with pytest.raises(InputError, match="has no TMP:2m"):
        fetch(start="2005-01", series=[AIR | {"variable": "flx:TMP:2m"}])
    assert len(feed.requests) < 10
