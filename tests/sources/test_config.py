import json
import subprocess
import sys
from datetime import date

import pytest

from omegawatch.errors import InputError
from omegawatch.sources.config import FilesSource, release_day
from omegawatch.sources.status import FeedStatus
from tests.sources.helpers import Product, files_source, preset


@pytest.mark.parametrize("name", ["sample", "ncep-r1", "era5", "core"])
def test_a_preset_has_four_series_and_survives_json(name):
    product = Product(source=preset(name))
    assert len(product.source[0].series) == 4
    assert Product.parse(json.loads(json.dumps(product.model_dump(mode="json")))) == product


def test_relative_paths_follow_the_configuration_file(tmp_path):
    values = {"paths": ["a.csv", "/b.csv", "http://127.0.0.1/c.csv"], "decimal": ","}
    source = FilesSource.parse(values, context={"folder": tmp_path})
    assert source.paths == (str(tmp_path / "a.csv"), "/b.csv", "http://127.0.0.1/c.csv")
    assert source.table.decimal == ","
    assert FilesSource.parse(source.model_dump(mode="json")) == source


@pytest.mark.parametrize(
    "address",
    [
        "https://me:hunter2@127.0.0.1/a.csv",
        "https://hunter2@127.0.0.1/a.csv",
        "https://me:hunter2@x@127.0.0.1/a.csv",
        "https://127.0.0.1/a.csv?id=3&api_key=hunter2",
        "https://127.0.0.1/a.csv?X-Amz-Signature=hunter2",
    ],
)
def test_a_credential_in_an_address_is_refused_and_not_repeated(address):
    for parse in (lambda: files_source(address), lambda: preset("core", url=address)):
        with pytest.raises(InputError, match="environment variable") as caught:
            parse()
        assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "address",
    [
        "https://me:${PASSWORD}@127.0.0.1/a.csv?token=${TOKEN}",
        "https://127.0.0.1/a@2/a.csv?keyword=soi&author=cpc",
        "${TABLE_URL}",
    ],
)
def test_references_and_harmless_parameters_are_kept(address):
    assert files_source(address).paths == (address,)


BOX = [0, 5, 0, 5]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("core", {"series": [{"name": "T", "variable": "TMP", "box": BOX}]}, "file:name:level"),
        ("ncep-r1", {"series": [{"name": "T", "variable": "air", "box": BOX}]}, "surface/pres"),
        ("era5", {"series": [{"name": "T", "variable": "2m_temperature"}]}, "needs box"),
        ("era5", {"series": [{"variable": "2m_temperature", "box": BOX}]}, "needs a name"),
        ("sample", {"series": [{"name": "T", "variable": "u", "box": BOX}] * 2}, "named 'T'"),
        ("era5", {"start": "1939-12"}, "begins in 1940-01"),
        ("era5", {"key": "hunter2"}, "key: unknown key"),
        ("core", {"url": "127.0.0.1/core"}, "does not start with http"),
        ("core", {"tries": 0}, "tries"),
    ],
)
def test_a_bad_key_is_named(name, keys, message):
    with pytest.raises(InputError, match=message):
        preset(name, **keys)


def test_the_release_day_is_that_of_the_slowest_live_feed():
    remote = "http://127.0.0.1/a.csv"
    assert release_day([*preset("sample"), *preset("ncep-r1"), files_source("a.csv")]) == 1
    assert release_day([*preset("era5"), files_source(remote, ended=True)]) == 6
    assert release_day([*preset("era5"), files_source(remote, release_day=20)]) == 20


def test_a_month_is_overdue_once_its_days_have_passed():
    feed = FeedStatus(name="era5", kind="era5", last_month="2025-11", stale_after_days=15)
    assert feed.expected_month(date(2026, 1, 15)) == "2025-11"
    assert not feed.is_stale(date(2026, 1, 15))
    assert feed.expected_month(date(2026, 1, 16)) == "2025-12"
    assert feed.is_stale(date(2026, 1, 16))


@pytest.mark.parametrize("keys", [{"ended": True, "stale_after_days": 15}, {}])
def test_an_ended_or_unwatched_feed_is_never_stale(keys):
    feed = FeedStatus(name="old", kind="files", last_month="1999-12", **keys)
    assert feed.expected_month(date(2030, 1, 1)) is None
    assert not feed.is_stale(date(2030, 1, 1))


def test_configuration_and_status_load_no_heavy_library():
    code = (
        "import sys, omegawatch.sources.config, omegawatch.sources.status\n"
        "print(sorted({'httpx', 'xarray', 'pandas', 'requests'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
