import hashlib
import json
import os
import pickle
import re
from datetime import date

import pytest

from omegawatch.climate.months import format_month
from omegawatch.errors import InputError
from omegawatch.sources import files, local
from omegawatch.sources.config import FilesSource
from omegawatch.sources.ingest import ingest
from omegawatch.sources.store import SeriesStore
from tests.sources.helpers import files_source, preset, snapshot, table


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(table())
    return path


def test_the_sample_gives_its_known_first_month(folder):
    got = ingest(preset("sample"), folder=folder)
    first = {series.name: series.values[0] for series in got.series}
    expected = {"WIND": -1.3016, "CPAC": 26.6219, "EPAC": 25.7490, "WIO": 28.1139}
    assert list(first) == list(expected)
    assert first == pytest.approx(expected, abs=1e-4)
    (feed,) = got.feeds
    assert (feed.last_month, feed.ended) == ("2021-12", True)
    assert "HadISST" in feed.credit


def test_the_result_travels_and_names_its_input(path, folder):
    got = pickle.loads(pickle.dumps(ingest([files_source(path)], folder=folder)))
    (file,) = json.loads(json.dumps(got.provenance))["sources"][0]["files"]
    assert file["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert [series.name for series in SeriesStore(folder).load(got.version)] == ["A", "B"]
    assert got.feeds[0].expected_month(date(2030, 1, 1)) is None


def test_an_unchanged_file_is_neither_read_nor_stored_again(path, folder, monkeypatch):
    first = ingest([files_source(path)], folder=folder)
    before = snapshot(folder)
    path.touch()
    monkeypatch.setattr(files, "read_series", None)
    assert ingest([files_source(path)], folder=folder).version == first.version
    assert snapshot(folder) == before


@pytest.mark.parametrize("always_hashed", [0, 10**6])
def test_an_edit_that_keeps_size_and_date_is_a_revision(path, folder, monkeypatch, always_hashed):
    monkeypatch.setattr(local, "_ALWAYS_HASHED", always_hashed)
    path.write_text(table(changed={"2001-05": 1.5}))
    ingest([files_source(path)], folder=folder)
    written = path.stat()
    path.write_text(table(changed={"2001-05": 2.5}))
    os.utime(path, ns=(written.st_atime_ns, written.st_mtime_ns))
    (revision,) = ingest([files_source(path)], folder=folder).revisions
    assert (revision.series, revision.month, revision.old, revision.new) == (
        "A",
        "2001-05",
        1.5,
        2.5,
    )


def test_another_column_or_file_under_the_same_name_is_no_revision(path, folder, tmp_path):
    def first_value(file, column):
        source = files_source(file, series=[{"name": "X", "variable": column}])
        got = ingest([source], folder=folder)
        assert got.revisions == ()
        return got.series[0].values[0]

    other = tmp_path / "other.csv"
    other.write_text(table(changed={"2000-01": 7}))
    assert first_value(path, "B") != first_value(path, "A")
    assert first_value(other, "A") == 7


def test_a_glob_takes_in_a_new_file_even_in_a_folder_with_brackets(folder, tmp_path):
    home = tmp_path / "data [raw]"
    home.mkdir()
    source = FilesSource.parse({"paths": "*.csv"}, context={"folder": home})
    (home / "a.csv").write_text(table())
    assert len(ingest([source], folder=folder).series) == 2
    (home / "c.csv").write_text(table(names=("C", "D")))
    assert len(ingest([source], folder=folder).series) == 4


def test_a_doubled_month_and_a_wild_value_are_left_for_the_contract(path, folder):
    ingest([files_source(path)], folder=folder)
    path.write_text(table(changed={"2001-05": 4321}) + "2003-12,1,2\n")
    series = ingest([files_source(path)], folder=folder).series[0]
    assert (len(series.months), series.values.max()) == (49, 4321)


def test_a_bad_source_keeps_a_good_one_from_being_stored(path, folder, tmp_path):
    first = ingest([files_source(path)], folder=folder)
    path.write_text(table(60))
    with pytest.raises(InputError, match=r"absent\.csv"):
        ingest([files_source(path), files_source(tmp_path / "absent.csv")], folder=folder)
    assert SeriesStore(folder).versions() == (first.version,)


def test_sources_mix_but_their_names_may_not_clash(path, folder):
    got = ingest([*preset("sample"), files_source(path, stale_after_days=30)], folder=folder)
    assert [len(series.months) for series in got.series] == [372] * 4 + [48] * 2
    assert [feed.is_stale(date(2005, 1, 1)) for feed in got.feeds] == [False, True]
    with pytest.raises(InputError, match="source 2 gives a series named 'A', and so does source 1"):
        ingest([files_source(path)] * 2, folder=folder)


@pytest.mark.parametrize(
    ("series", "first_months"),
    [
        ([], ["1999-12"] * 2),
        ([{"name": "A"}, {"name": "B", "stamps": "start"}], ["1999-12", "2000-01"]),
    ],
)
def test_a_source_sets_the_stamps_of_its_series(tmp_path, folder, series, first_months):
    path = tmp_path / "closing.csv"
    path.write_text(re.sub(r"(?m)^(\d{4}-\d\d),", r"\1-01,", table()))
    got = ingest([files_source(path, stamps="end", series=series)], folder=folder)
    assert [format_month(one.months[0]) for one in got.series] == first_months
