import bz2
import gzip
import lzma
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from omegawatch.climate.months import format_month
from omegawatch.climate.record import Record
from omegawatch.errors import FeedError, InputError
from omegawatch.readers.grids import blocks, opening
from omegawatch.readers.reading import UnreadableFile, read_series
from omegawatch.readers.selection import Selection
from omegawatch.sources.config import FilesSource
from omegawatch.sources.ingest import ingest
from tests.support.grids import BOX, box_mean, grid, read, save
from tests.support.loopback import FileServer

KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_netcdf_is_read_whole_and_refused_when_cut(tmp_path, kind, unlimited):
    path = save(grid(), tmp_path / "misnamed.csv", format=kind, unlimited_dims=unlimited)
    assert read(path, box=BOX).values == approx(box_mean())
    content = path.read_bytes()
    for size in (40, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:size])
        with pytest.raises(UnreadableFile, match=r"misnamed\.csv is .*cut short"):
            read(path, box=BOX)


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_a_compressed_file_is_read(tmp_path, packing):
    path = save(grid(), tmp_path / "a.nc")
    path.write_bytes(packing.compress(path.read_bytes()))
    assert read(path, box=BOX).values == approx(box_mean())


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_read_as_a_folder_or_zipped(tmp_path, version):
    store = tmp_path / "store"
    dataset = grid()
    packed = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 280, "_FillValue": -32767}
    dataset.where(dataset.lon != 170).to_zarr(store, zarr_format=version, encoding={"t2m": packed})
    flat = shutil.make_archive(tmp_path / "flat", "zip", store)
    nested = shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "store")
    for path in (store, flat, nested):
        assert read(path, box=(-20, 40, 100, 170)).values == approx(box_mean(), abs=1e-3)


@pytest.fixture
def server():
    with FileServer() as server:
        yield server


def publish(server, folder, version=2, chunks=(1, 17, 18)):
    grid().to_zarr(folder, zarr_format=version, encoding={"t2m": {"chunks": chunks}})
    for path in filter(Path.is_file, folder.rglob("*")):
        server.put(f"store/{path.relative_to(folder)}", path.read_bytes())
    return f"{server.url}/store"


@pytest.mark.parametrize("version", [2, 3])
def test_a_remote_store_sends_only_the_chunks_of_the_box(server, tmp_path, version):
    assert read(publish(server, tmp_path, version), box=BOX).values == approx(box_mean())
    assert len(server.downloads("t2m/")) == 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [(403, "status 403"), (504, "status 504"), ("cut", "failed"), ("stall", "in time")],
)
def test_a_failed_chunk_is_never_taken_for_missing_data(
    server, tmp_path, monkeypatch, fault, message
):
    if fault == "stall":
        monkeypatch.setattr(opening, "REMOTE_SILENCE_SECONDS", 0.5)
    address = publish(server, tmp_path).replace("//", "//user:secret@")
    server.fail(fault, match="t2m/1", times=None)
    with pytest.raises(FeedError, match=message) as raised:
        read(address, box=BOX)
    assert "secret" not in str(raised.value)


def test_an_address_with_no_store_is_refused(server):
    with pytest.raises(InputError, match="not a readable Zarr store"):
        read(f"{server.url}/nothing", box=BOX)


def test_threads_may_read_at_once(tmp_path):
    paths = [
        save(grid() + n, tmp_path / f"{n}.nc", encoding={"t2m": {"zlib": True}}) for n in range(4)
    ]
    with ThreadPoolExecutor(4) as pool:
        every = list(pool.map(lambda path: read(path, box=BOX), paths * 5))
    for n, series in enumerate(every):
        assert series.values == approx(box_mean() + n % 4)


def test_three_boxes_fetch_each_chunk_once_and_a_start_spares_the_earlier_ones(server, tmp_path):
    address = publish(server, tmp_path)
    boxes = [Selection(box=(south, 40, 100, 160)) for south in (-20, 0, 20)]
    whole = read_series([address], boxes)
    assert len(server.downloads("t2m/")) == 3
    last = format_month(whole[0].months[-1])
    (late,) = read_series([address], [Selection(box=boxes[0].box, start=last)])
    assert late.values.tolist() == whole[0].values[-1:].tolist()
    assert len(server.downloads("t2m/")) == 4


def test_a_chunk_of_more_months_than_fit_in_a_block_is_read_once(server, tmp_path, monkeypatch):
    address = publish(server, tmp_path, chunks=(3, 9, 18))
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 100)
    monkeypatch.setattr(blocks, "LARGEST_BLOCK_VALUES", 600)
    read(address, box=(-90, 90, -180, 180))
    assert set(Counter(one.path for one in server.downloads("t2m/")).values()) == {1}


def test_a_file_is_not_called_damaged_when_memory_has_run_out(tmp_path, monkeypatch):
    (tmp_path / "a.nc").write_bytes(save(grid(), tmp_path / "a.nc").read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.nc", box=BOX)
    monkeypatch.setattr(opening, "_ROOM_TO_INFLATE", 2**58)
    with pytest.raises(MemoryError, match=r"a\.nc could not be read"):
        read(tmp_path / "a.nc", box=BOX)


def test_chunks_too_large_for_memory_give_the_same_means_and_revise_nothing(tmp_path, monkeypatch):
    edges = BOX, (-90, 90, -180, 180), (0, 30, -40, 40)
    boxes = [Selection(name=f"T{n}", box=box) for n, box in enumerate(edges)]
    land = grid().where(lambda one: (one.lat < 10) | (one.lon > 20))
    source = FilesSource(paths=[save(land, tmp_path / "a.nc")], series=boxes)
    plain = ingest([source], folder=tmp_path / "product")
    save(land, tmp_path / "a.nc", encoding={"t2m": {"chunksizes": (2, 5, 7)}})
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 50)
    monkeypatch.setattr(blocks, "LARGEST_BLOCK_VALUES", 150)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "no such folder"))
    for one, other in zip(plain.series, read_series(source.paths, boxes), strict=True):
        assert one.values == approx(other.values, rel=1e-14)
        assert one.coverage == approx(other.coverage, rel=1e-14)
    chunked = ingest([source], folder=tmp_path / "product")
    assert Record.spanning(chunked.series).checksum == Record.spanning(plain.series).checksum


def test_a_source_takes_buckets_versioned_stores_and_patterns_of_folders(server, tmp_path):
    buckets = FilesSource(paths=["gs://open/a.zarr-v3", "s3://open/a.zarr", "s3://o.pen/a.zarr"])
    assert buckets.paths == (
        "https://storage.googleapis.com/open/a.zarr-v3",
        "https://open.s3.amazonaws.com/a.zarr",
        "https://s3.amazonaws.com/o.pen/a.zarr",
    )
    grid().to_zarr(store := tmp_path / "data" / "2000" / "a.zarr-v3")
    for path in filter(Path.is_file, store.rglob("*")):
        server.put(str(path.relative_to(store.parent)), path.read_bytes())
    for given in (f"{server.url}/a.zarr-v3", tmp_path / "data/*/*.zarr-v3", tmp_path / "data/**"):
        source = FilesSource(paths=[given], series=[Selection(name="T", box=BOX)])
        (series,) = ingest([source], folder=tmp_path / "product").series
        assert series.values == approx(box_mean())


@pytest.mark.parametrize(
    "stamps",
    [["2000-01-31", "2000-03-01", "2000-04-01"], ["2000-01-01", "2000-01-31", "2000-03-01"]],
)
def test_stamps_that_drift_across_the_turn_of_the_month_stay_in_step(tmp_path, stamps):
    drifting = grid().assign_coords(time=np.array(stamps, "datetime64[s]"))
    series = read(save(drifting, tmp_path / "a.nc"), box=BOX)
    assert list(map(format_month, series.months)) == ["2000-01", "2000-02", "2000-03"]
    assert "drift" in series.notes[0]
