"""Four boxes from a 4 GB global file: time and memory beside plain xarray.

Each reading runs in a process of its own. The file is built in the temporary folder and removed.
"""

import argparse
import multiprocessing
import resource
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from omegawatch.readers.fields import open_field
from omegawatch.readers.reading import read_series
from omegawatch.readers.selection import Selection

BOXES = [(-5, 5, 130, 150), (-5, 5, 210, 240), (-5, 5, 260, 280), (10, 20, 305, 325)]
# ERA5's grid.
LATITUDES = np.linspace(90, -90, 721)
LONGITUDES = np.arange(1440) / 4
LAYOUTS: dict[str, dict[str, Any]] = {
    "contiguous": {"contiguous": True},
    "one chunk a month": {"chunksizes": (1, 721, 1440)},
    "tiles of ten years": {"chunksizes": (120, 103, 206)},
}
AS_THE_CDS: dict[str, Any] = {"chunksizes": (148, 103, 206), "zlib": True, "complevel": 1}
MOST_MEGABYTES = 500
MOST_TIME_RATIO = 1.5


class Measurement(NamedTuple):
    means: np.ndarray
    cpu_seconds: float
    megabytes: float


def build(path: Path, months: int, layout: dict[str, Any]) -> None:
    rng = np.random.default_rng(0)
    field = 288 + rng.standard_normal((len(LATITUDES), len(LONGITUDES)), dtype=np.float32)
    starts = (np.datetime64("1940-01") + np.arange(months)).astype("datetime64[D]")
    axes = {"time": starts.astype(int), "latitude": LATITUDES, "longitude": LONGITUDES}
    with netCDF4.Dataset(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = "days since 1970-01-01"
        variable = file.createVariable("t2m", "f4", tuple(axes), fill_value=False, **layout)
        variable.units = "K"
        length = max(layout.get("chunksizes", [1])[0], 120)
        for start in range(0, months, length):
            weather = rng.standard_normal((min(length, months - start), 1, 1), dtype=np.float32)
            variable[start : start + len(weather)] = field + weather


def with_omegawatch(path: Path) -> list[np.ndarray]:
    selections = [Selection(variable="t2m", box=box) for box in BOXES]
    return [series.values for series in read_series([path], selections)]


def with_xarray(path: Path) -> list[np.ndarray]:
    """Only load the boxes, and average them in NumPy: the least that xarray can be asked to do."""
    means = []
    with xr.open_dataset(path, engine="netcdf4") as dataset:
        for south, north, west, east in BOXES:
            box = dataset["t2m"].sel(latitude=slice(north, south), longitude=slice(west, east))
            weights = np.cos(np.radians(box["latitude"].values))
            means.append(np.average(box.values.mean(axis=2), axis=1, weights=weights))
    return means


def measure(reader: Callable[[Path], list[np.ndarray]], path: Path, small: Path) -> Measurement:
    reader(small)  # Both libraries import more on first use, which is not the reading's time.
    start = time.process_time()
    means = np.array(reader(path))
    seconds = time.process_time() - start
    return Measurement(means, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(folder: Path, layout: str, months: int, repeats: int) -> bool:
    path, small = folder / "large.nc", folder / "small.nc"
    build(small, 2, {})
    in_new_process(build, path, months, LAYOUTS[layout])
    runs = [
        [in_new_process(measure, reader, path, small) for reader in (with_omegawatch, with_xarray)]
        for _ in range(repeats)
    ]
    ours, plain = zip(*runs, strict=True)
    np.testing.assert_allclose(ours[0].means, plain[0].means, rtol=1e-6)
    seconds = [statistics.median(run.cpu_seconds for run in side) for side in (ours, plain)]
    ratio, megabytes = seconds[0] / seconds[1], max(run.megabytes for run in ours)
    print(
        f"{layout}, {path.stat().st_size / 1e9:.1f} GB: {seconds[0]:.2f} s of CPU against "
        f"{seconds[1]:.2f} s ({ratio:.2f}×), {megabytes:.0f} MB against "
        f"{max(run.megabytes for run in plain):.0f} MB"
    )
    return ratio <= MOST_TIME_RATIO and megabytes < MOST_MEGABYTES


def global_mean(path: Path) -> list[np.ndarray]:
    return [read_series([path], [Selection(variable="t2m", box=(-90, 90, -180, 180))])[0].values]


def for_a_map(path: Path) -> list[np.ndarray]:
    with open_field([path], Selection(variable="t2m")) as field:
        return [field.read(slice(0, 1))]


def one_pass(path: Path) -> list[np.ndarray]:
    """Only inflate each chunk once."""
    with netCDF4.Dataset(path) as file:
        variable = file["t2m"]
        variable.set_auto_maskandscale(False)
        sizes = zip(variable.shape, variable.chunking(), strict=True)
        chunks = product(*([slice(at, at + n) for at in range(0, size, n)] for size, n in sizes))
        return [variable[chunk].flat[0] for chunk in chunks]


def compare_packed(folder: Path, repeats: int) -> bool:
    path, small = folder / "packed.nc", folder / "small.nc"
    build(small, 2, {"zlib": True})
    in_new_process(build, path, 2 * AS_THE_CDS["chunksizes"][0], AS_THE_CDS)
    readers = (one_pass, global_mean, for_a_map)
    runs = [[in_new_process(measure, one, path, small) for one in readers] for _ in range(repeats)]
    sides = list(zip(*runs, strict=True))
    seconds = [statistics.median(run.cpu_seconds for run in side) for side in sides]
    for reader, side, own in zip(readers, sides, seconds, strict=True):
        print(
            f"the globe in compressed chunks, {reader.__name__}: {own:.1f} s of CPU "
            f"({own / seconds[0]:.2f}×), {max(run.megabytes for run in side):.0f} MB"
        )
    return seconds[1] <= 2 * seconds[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, default=1020, help="at least 120")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [compare(Path(folder), layout, options.months, options.repeats) for layout in LAYOUTS]
        met.append(compare_packed(Path(folder), options.repeats))
    if not all(met):
        raise SystemExit(f"missed: under {MOST_MEGABYTES} MB and at most {MOST_TIME_RATIO}×")


if __name__ == "__main__":
    main()
