import os
import signal
import subprocess
import sys
import tempfile

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import omegawatch
from omegawatch.maps.flags import Flag
from tests.support import commands
from tests.support.fields import MONTHS, driven_field, with_climate
from tests.support.products import write


@pytest.fixture
def inputs(tmp_path):
    field, drivers = driven_field()
    with_climate(field).assign_attrs(units="K").to_netcdf(tmp_path / "field.nc")
    write(drivers + 20, tmp_path / "drivers.csv")
    return "field.nc", "--drivers", "drivers.csv"


def test_the_command_writes_the_map_that_python_makes_of_the_anomalies(cli, inputs, tmp_path):
    done = cli("map", *inputs, "--variable", "x", "-o", "out/x.nc", "--base-period", "1985-2004")
    assert "Given D, x has a significant period over 21% of the area, ω̂ = 12." in done.out
    assert (tmp_path / "out/x.png").read_bytes().startswith(b"\x89PNG")

    field, drivers = driven_field()
    cells = with_climate(field).stack(cell=("lat", "lon"), create_index=False).to_pandas()
    anomalies = omegawatch.anomalies(cells, base_period=(1985, 2004)).to_numpy()
    expected = omegawatch.discover_map(
        field.copy(data=anomalies.reshape(field.shape)),
        omegawatch.anomalies(drivers, base_period=(1985, 2004)),
    )
    written = xr.load_dataset(tmp_path / "out/x.nc")
    xr.testing.assert_allclose(written, expected)
    assert written.attrs["Conventions"].startswith("CF-")
    assert written.flag.attrs["flag_meanings"].split()[Flag.sea_ice] == "sea_ice"
    assert written.lat.attrs["units"] == "degrees_north"


def test_ice_land_and_impossible_cells_are_flagged(cli, tmp_path):
    sea = with_climate(driven_field()[0], mean=15)
    sea[:, 0, 0] = np.maximum(sea[:, 0, 0] - 15, -1.8)
    sea[:, 0, 1] = sea[:, 0, 1].where(MONTHS.month > 3, -1000)
    sea[:, 0, 2] = np.nan
    sea[5, 0, 3] = 80
    sea[:200, 1, 0] = sea[:200, 1, 0].where(MONTHS[:200].year > 1990)
    sea.rename("sst").assign_attrs(units="degC").to_netcdf(tmp_path / "sst.nc")
    found = cli("map", "sst.nc", "--json", "--base-period", "1980-1989").json
    assert {name: count for name, count in found["flags"].items() if count} == {
        "analysed": 7,
        "no_data": 1,
        "sea_ice": 2,
        "too_many_gaps": 1,
        "impossible_values": 1,
    }
    assert sum(one["area_share"] for one in found["periods"].values()) == approx(1)


def test_a_window_and_a_box_narrow_the_map(cli, inputs, tmp_path):
    options = ["--window", "120", "--box=20,70,0,100", "--figure", "a.svg", "--json"]
    found = cli("map", *inputs, *options).json
    assert (found["first_month"], found["flags"]["analysed"]) == ("2000-01", 4)
    assert "too short" in found["warnings"][0]
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "field.nc"], "is one of the files to read"),
        (["-o", "map.png"], "name the image with --figure"),
        (["--figure", "map.doc"], "must end in .png"),
        (["--driver", "E"], "no series is called 'E'"),
        (["--fdr-level", "2"], "fdr_level: input should be less than 1"),
        (["--workers", "0"], "workers must be 1 or more"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, inputs, tmp_path, options, message):
    assert message in cli("map", *inputs, *options, status=2).err
    assert {path.name for path in tmp_path.iterdir()} == {"field.nc", "drivers.csv"}


@pytest.mark.slow
def test_cdo_opens_a_map_with_drivers_which_says_how_it_was_made(cli, inputs, tmp_path):
    field = xr.load_dataarray(tmp_path / "field.nc").expand_dims(level=[500, 850])
    field.level.attrs["units"] = "hPa"
    field.to_netcdf(tmp_path / "field.nc")
    cli("map", *inputs, "--level", "850", "-o", "map.nc")
    listed = subprocess.check_output(["cdo", "-s", "showname", tmp_path / "map.nc"], text=True)
    assert {"omega", "effect", "effect_jan"} <= set(listed.split())
    written = xr.load_dataset(tmp_path / "map.nc")
    assert written.effect.sel(driver="D").ndim == 2
    assert "850" in written.attrs["level"]
    assert written.attrs["history"].startswith("omegawatch")


WORKING = """
import time
from omegawatch.maps.workers import on_cores
def tiles():
    yield from [0] * 4
    print("started", flush=True)
    time.sleep(600)
import omegawatch.maps.workers as workers
workers.map_tile = lambda plan, tile: tile
list(on_cores(9, 2)(None, tiles()))
"""


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed():
    process = commands.start(command=[sys.executable, "-P", "-c", WORKING])
    commands.read_until(process.stdout, "started")
    workers = commands.descendants(process)
    process.kill()
    process.wait()
    assert len(workers) >= 2
    commands.eventually(lambda: commands.have_ended(workers), "the workers to end")
    process.communicate()


@pytest.mark.slow
def test_a_capped_temporary_folder_is_named(inputs, tmp_path):
    capped = ["sh", "-c", 'ulimit -f 8; exec "$@"', "sh", *commands.COMMAND]
    done = commands.run("map", *inputs, command=capped, cwd=tmp_path, status=1)
    assert f"cannot be written in {tempfile.gettempdir()}" in done.err
    assert "TMPDIR" in done.err


def test_too_little_memory_is_no_fault_of_ours(cli, inputs, monkeypatch):
    monkeypatch.setattr("omegawatch.maps.mapping.read_tiles", lambda _: np.empty(2**58))
    said = cli("map", *inputs, status=1).err
    assert "too little memory" in said
    assert "fault" not in said


def kill_itself(plan, tile):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.slow
def test_a_worker_that_the_system_kills_is_no_fault_of_ours(cli, inputs, monkeypatch):
    monkeypatch.setattr("omegawatch.maps.tiles.TILE_VALUES", 360 * 3)
    monkeypatch.setattr("omegawatch.maps.workers.map_tile", kill_itself)
    said = cli("map", *inputs, "--workers", "2", status=1).err
    assert "a worker was killed, as happens when there is too little memory" in said
    assert "fault" not in said
