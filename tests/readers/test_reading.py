import gzip
import io
import subprocess
import sys
import tarfile
import tempfile
import zipfile

import numpy as np
import openpyxl
import pytest
from pytest import approx

from omegawatch.errors import InputError
from omegawatch.readers import archives
from omegawatch.readers.reading import UnreadableFile, expand_paths, read_series
from omegawatch.readers.selection import Selection
from tests.support.grids import BOX, box_mean, grid, labels, month_starts, read, save

TABLE = b"month,soi\n2000-01,1.5\n2000-02,2.5\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.nc"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path_factory, monkeypatch):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


def test_a_zip_named_nc_with_members_stamped_at_different_hours(tmp_path, file):
    times = month_starts(count=2)
    rain = grid(times + np.timedelta64(6, "h"), name="tp", units=None)
    members = {
        "avgua.nc": save(grid(times), tmp_path / "a").read_bytes(),
        "avgad.nc": save(rain, tmp_path / "b").read_bytes(),
        "README.txt": "Cite us.",
        "provenance.json": "{}",
        "__MACOSX/._avgua.nc": "\0",
    }
    every = read_series([file(zipped(members))], [Selection(box=BOX)])
    assert [series.name for series in every] == ["tp", "t2m"]
    for series in every:
        assert labels(series) == ["2000-01", "2000-02"]
        assert series.values == approx(box_mean(steps=2))
    assert every[0].origin.startswith("data.nc/avgad.nc: tp")


@pytest.mark.parametrize(
    "content", [TABLE, gzip.compress(TABLE), zipped({"a/b.gz": gzip.compress(TABLE)})], ids=len
)
def test_a_table_is_read_however_it_is_packed(file, content):
    assert read(file(content)).values.tolist() == [1.5, 2.5]


def test_a_workbook_is_a_table_not_an_archive(tmp_path):
    book = openpyxl.Workbook()
    for row in (["month", "soi"], ["2000-01", 1.5], ["2000-02", 2.5]):
        book.active.append(row)
    book.save(tmp_path / "book")
    assert read(tmp_path / "book").values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n\n<!DOCTYPE HTML><html>", "an HTML page, probably a failed download"),
        (b"<?xml version='1.0'?><Error/>", "probably a failed download"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        (b"\x0e\x03\x13\x01", "HDF4"),
        (zipped({}), "no data file"),
        (zipped({"a.csv": TABLE})[:-10], "damaged or incomplete archive"),
        (gzip.compress(TABLE)[:-10], "damaged or incomplete archive"),
        (zipped({"a.csv": TABLE, "b.nc": "<html>"}), "data.nc/b.nc is an HTML page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_holds_no_data_says_what_it_is(file, content, message):
    with pytest.raises(UnreadableFile, match=message):
        read(file(content))


def test_a_tar_archive_is_named_as_such(tmp_path, file):
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(file(TABLE), "a.csv")
    with pytest.raises(InputError, match="tar archive; unpack it"):
        read(tmp_path / "a.tgz")


@pytest.mark.parametrize("name", ["../a.csv", "a/../../a.csv", "..\\a.csv", "C:/a.csv"])
def test_a_member_may_not_leave_its_archive(file, name):
    with pytest.raises(InputError, match="leaves the archive"):
        read(file(zipped({name: TABLE})))


def test_a_member_may_not_have_an_absolute_path(tmp_path, file):
    with pytest.raises(InputError, match="leaves the archive"):
        read(file(zipped({str(tmp_path / "a.csv"): TABLE})))
    assert not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a": content})])
def test_expansion_is_limited(file, monkeypatch, pack):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read(file(pack(bytes(2 * 10**6))))


def test_members_and_nesting_are_limited(file, monkeypatch):
    monkeypatch.setattr(archives, "MOST_MEMBERS", 2)
    with pytest.raises(InputError, match="more than 2 files"):
        read(file(zipped(dict.fromkeys("abc", TABLE))))
    content = TABLE
    for _ in range(4):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="packed more than 3 times"):
        read(file(content))


def test_globs_are_expanded_and_each_file_is_read_once(tmp_path, file):
    paths = [file(TABLE, name) for name in ("a.grib", "b[1].grib")]
    file(b"index", "a.grib.idx")
    assert expand_paths([f"{tmp_path}/*.grib*", *paths]) == paths


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent.nc", "no such file"), ("*.nc", "no file matches"), ("", "is a folder")],
)
def test_a_path_with_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


def test_namesakes_are_told_apart_by_their_folders(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "soi.csv").write_bytes(TABLE)
    assert "a/soi.csv and b/soi.csv use this name" in read(f"{tmp_path}/*/soi.csv").notes[0]


def test_a_table_has_no_box(file):
    with pytest.raises(InputError, match="is a table, not a grid; leave out --box"):
        read(file(TABLE), box=BOX)


def test_progress_runs_forward_to_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr("omegawatch.readers.grids.blocks.BLOCK_VALUES", 1)  # a month a block
    paths = [save(grid(name=name), tmp_path / name) for name in ("a", "b")]
    seen = []
    read_series(paths, [Selection(box=BOX)] * 2, progress=lambda _, *step: seen.append(step))
    assert seen == sorted(seen)
    assert {(1 / 3, 2), (2, 2)} <= set(seen)


def test_reading_a_table_loads_no_grid_library(file):
    script = (
        "import sys; from omegawatch.readers.reading import read_series;"
        "read_series(sys.argv[1:]);"
        "print({'xarray', 'netCDF4', 'eccodes', 'zarr', 'pint'} & set(sys.modules))"
    )
    path = file(TABLE.replace(b"soi", b"sst (degC)"))
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "set()\n"
