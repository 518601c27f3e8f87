from datetime import date

import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import FeedError, InputError
from omegawatch.sources import probe as limits
from omegawatch.sources.ingest import probe
from tests.sources.helpers import files_source, preset, table
from tests.support.core import CoreStandIn
from tests.support.era5 import Era5StandIn, months_asked
from tests.support.ncep import NcepStandIn

TODAY = date(2025, 7, 12)


@pytest.fixture
def cds(monkeypatch):
    with Era5StandIn("2022-01", "2025-06") as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


@pytest.mark.parametrize("last", ["2025-06", "2025-05", "2021-11"])
def test_core_is_probed_with_a_few_indexes_and_four_bytes_a_field(last):
    with CoreStandIn("1950-01", last) as feed:
        found = probe(*preset("core", url=feed.url), TODAY)
    assert format_month(found.last_month) == last
    assert [request.sent for request in feed.downloads(".grb")] == [4, 4]
    assert len(feed.requests) <= 30


def test_core_tells_a_wrong_field_from_a_wrong_address():
    with CoreStandIn("2025-01", "2025-05") as feed:
        wrong = {"name": "P", "variable": "pgb:PRMSL:mean sea level", "box": [0, 5, 0, 5]}
        with pytest.raises(InputError, match="nearest are MSLET"):
            probe(*preset("core", url=feed.url, series=[wrong]), TODAY)
        with pytest.raises(FeedError, match="check url"):
            probe(*preset("core", url=f"{feed.url}/wrong"), TODAY)


def test_era5_is_probed_with_one_value_a_variable_and_leaves_no_job(cds):
    cds.polls_in_queue = 10**6
    assert format_month(probe(*preset("era5"), TODAY).last_month) == "2025-06"
    assert [(len(months_asked(one)), one["area"]) for one in cds.submitted] == [
        (1, [5, 130, 5, 130]),
        (1, [20, -60, 20, -60]),
    ]
    assert cds.jobs == {}


def test_a_short_name_that_the_cds_would_fail_only_later_is_refused(cds):
    cds.fails_wrong_names_late = True
    series = [{"name": "T", "variable": "t2m", "box": [-5, 5, 130, 150]}]
    with pytest.raises(InputError, match="no variable 't2m'"):
        probe(*preset("era5", series=series), TODAY)


def test_era5_is_probed_without_its_catalogue(cds):
    cds.fail(404, match="collections")
    found = probe(*preset("era5"), TODAY)
    assert (found.last_month, len(found.warnings), len(cds.submitted)) == (None, 1, 2)


@pytest.mark.parametrize(
    ("change", "message"), [({"licence_accepted": False}, "licence"), ({"key": "new"}, "the key")]
)
def test_era5_names_what_the_account_lacks(cds, change, message):
    vars(cds).update(change)
    with pytest.raises(InputError, match=message):
        probe(*preset("era5"), TODAY)


def test_of_large_files_only_the_first_bytes_are_fetched(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2000)
    with NcepStandIn("2025-01", "2025-05") as feed:
        assert "is served" in probe(*preset("ncep-r1", url=feed.url), TODAY).detail
        assert [request.sent for request in feed.requests] == [1024, 1024]
        feed.fail("html", times=None)
        with pytest.raises(FeedError, match="web page"):
            probe(*preset("ncep-r1", url=feed.url, retry_seconds=0), TODAY)


def test_a_small_remote_table_is_read_and_its_fields_are_looked_up(server):
    address = server.put("index.csv", table(48))
    found = probe(files_source(address), TODAY)
    assert (format_month(found.last_month), found.series_names) == ("2003-12", ["A", "B"])
    with pytest.raises(InputError, match="no series is called 'C'"):
        probe(files_source(address, series=[{"name": "C"}]), TODAY)


def test_a_long_reading_is_cut_short_after_its_fields_were_found(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "READING_SECONDS", -1)
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(table())
    assert probe(files_source(tmp_path / "*.csv"), TODAY).last_month is None
