import tomllib
import traceback
from importlib.resources import files

import numpy as np

from omegawatch.climate.months import format_month, parse_month
from omegawatch.options import Options
from omegawatch.sources.config import FilesSource, Source


class Product(Options):
    name: str = "test"
    source: tuple[Source, ...]


def preset(name, **keys):
    """The sources of a preset, with `keys` replaced."""
    content = tomllib.loads((files("omegawatch.deployments") / f"presets/{name}.toml").read_text())
    sources = [source | keys for source in content["source"]]
    return Product.parse({"name": content["name"], "source": sources}).source


def files_source(*paths, **keys):
    return FilesSource.parse({"paths": paths, "retry_seconds": 0, "tries": 3} | keys)


def table(count=48, *, changed=None, names=("A", "B")):
    """A CSV table from 2000-01. `changed` replaces values of the first series, by month."""
    values = np.random.default_rng(1).normal(size=(count, len(names))).round(3)
    lines = [",".join(["month", *names])]
    for offset, row in enumerate(values.tolist()):
        month = format_month(parse_month("2000-01") + offset)
        row[0] = (changed or {}).get(month, row[0])
        lines.append(",".join(map(str, [month, *row])))
    return "\n".join(lines) + "\n"


def box_mean(feed, quantity, month, box, grid=None):
    """What a stand-in holds for a box that does not cross Greenwich, worked out directly."""
    latitudes, longitudes = grid or (feed.latitudes, feed.longitudes)
    south, north, west, east = box
    latitudes = latitudes[(south <= latitudes) & (latitudes <= north)]
    longitudes = longitudes[(west % 360 <= longitudes) & (longitudes <= east % 360)]
    field = feed.field(quantity, parse_month(month), latitudes, longitudes)
    return np.average(field.mean(axis=1), weights=np.cos(np.radians(latitudes)))


def snapshot(folder):
    """Every file under `folder`, with when it was written."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def everything_said(error):
    """An error with its whole chain, suppressed links included."""
    said = ""
    while error:
        said += "".join(traceback.format_exception_only(error)) + repr(vars(error))
        error = error.__cause__ or error.__context__
    return said


def stored_text(folder):
    return "".join(f"{path}\n{path.read_bytes()}\n" for path in snapshot(folder))
