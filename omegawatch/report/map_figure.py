"""The figure of a map: the period in each cell, and each driver's effect through the year."""

import io
import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from omegawatch.arrays import Floats
from omegawatch.climate.months import MONTH_NAMES
from omegawatch.maps.flags import Flag
from omegawatch.maps.seasons import BY_MONTH
from omegawatch.report.drawing import shortened
from omegawatch.report.map_raster import Raster

MOST_DRIVERS_DRAWN = 3
_WIDTH_INCHES, _DPI = 10.0, 130
_INK, _LAND, _SEA = "#1c2733", "#b8b8b8", "#ffffff"
_VEIL = "#00000018"
_STEADY, _UNCONFIRMED, _FLAGGED = "#f3f1ea", "#b4d7ee", "#6b6b6b"
# Okabe-Ito colours. The periods that divide the year have their own, and the rest share black.
_PERIOD_COLOURS = {12: "#0072b2", 6: "#d55e00", 4: "#009e73", 3: "#f0e442", 2: "#cc79a7"}
_OTHER_PERIODS = "#000000"
_SEASONS = {
    "Dec–Feb": [12, 1, 2],
    "Mar–May": [3, 4, 5],
    "Jun–Aug": [6, 7, 8],
    "Sep–Nov": [9, 10, 11],
}


def map_figure(dataset: xr.Dataset) -> Figure:
    """Draw what `discover_map` returns. It needs no network and no display."""
    raster = Raster.of(dataset["flag"] != Flag.no_data.value)
    drivers = dataset["driver"].to_numpy().tolist() if "driver" in dataset.coords else []
    drivers = drivers[:MOST_DRIVERS_DRAWN]
    west, east, south, north = raster.extent
    shape = (north - south) / (east - west) / _narrowing(raster)
    # The map of an earlier release, or one without dates, has only a mean effect.
    each = 6 if "cycle_peak" in dataset else 1
    # Wide maps stand one below another, and tall ones side by side.
    columns = 1 if each == 1 or shape < 0.25 else 2 if shape < 0.7 else 3
    rows = each // columns * len(drivers)
    heights = [min(0.85 * _WIDTH_INCHES * shape, 5 if drivers else 6)]
    heights += [min(0.8 * _WIDTH_INCHES / columns * shape, 5)] * rows
    figure = Figure((_WIDTH_INCHES, sum(heights) + 0.55 * len(heights) + 0.6), _DPI)
    figure.set_layout_engine("constrained")
    places = figure.add_gridspec(1 + rows, columns, height_ratios=heights)
    _draw_periods(figure.add_subplot(places[0, :]), raster, dataset)
    for at, name in enumerate(drivers):
        axes = [figure.add_subplot(places[columns + at * each + one]) for one in range(each)]
        _draw_driver(axes, raster, dataset.sel(driver=name), shortened(str(name), 20))
    return figure


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    content = io.BytesIO()
    # A name may be in a script that the font lacks.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(content, format=kind, bbox_inches="tight", pad_inches=0.15)
    return content.getvalue()


def _draw_periods(axes: Axes, raster: Raster, dataset: xr.Dataset) -> None:
    omega, flag = dataset["omega"].to_numpy(), dataset["flag"].to_numpy()
    holds = dataset["significant"].to_numpy().astype(bool)
    other = holds & ~np.isin(omega, list(_PERIOD_COLOURS))
    others = shortened(", ".join(f"{period:g}" for period in np.unique(omega[other])), 24)
    classes = [
        *((f"ω̂ = {w}", colour, holds & (omega == w)) for w, colour in _PERIOD_COLOURS.items()),
        (f"ω̂ = {others}", _OTHER_PERIODS, other),
        ("a period, not significant", _UNCONFIRMED, ~holds & (omega > 1)),
        ("no cycle shown", _STEADY, omega == 1),
        ("flagged (ice, gaps, …)", _FLAGGED, np.isnan(omega) & (flag != Flag.no_data)),
    ]
    numbers = np.select([where for *_, where in classes], list(range(len(classes))), np.nan)
    colours = ListedColormap([colour for _, colour, _ in classes])
    months = "{first_month} to {last_month}" if "last_month" in dataset.attrs else "{months} steps"
    title = f"Period of {shortened(dataset.attrs['field'], 40)}, {months.format(**dataset.attrs)}"
    _draw(axes, raster, numbers, title, colours, Normalize(-0.5, len(classes) - 0.5))
    keys = [(label, colour) for label, colour, where in classes if where.any()]
    bare = np.isnan(raster.pixels(numbers)) & ((raster.cells >= 0) | (not raster.pole))
    beneath = {("land", _LAND): raster.land, ("sea with no data", _SEA): ~raster.land}
    keys += [key for key, where in beneath.items() if (where & bare).any()]
    if ("land", _LAND) not in keys and raster.land.any() and not raster.land.all():
        keys.append(("land is shaded", _VEIL))
    patches = [Patch(facecolor=colour, edgecolor=_INK, lw=0.5, label=text) for text, colour in keys]
    columns = len(keys) if len(keys) <= axes.figure.bbox.width / _DPI * 0.7 else -(-len(keys) // 2)
    axes.figure.legend(
        handles=patches, loc="outside upper center", ncols=columns, frameon=False, fontsize=9.5
    )


def _draw_driver(axes: list[Axes], raster: Raster, own: xr.Dataset, name: str) -> None:
    units = f"{shortened(own.attrs['field_units'] or 'units', 16)} per unit"
    effects = {f"Effect of {name}": own["effect"]}
    if "cycle_peak" in own:
        by_month = own[list(BY_MONTH)].to_dataarray("month")
        effects = {
            f"Effect of {name}, {season}": by_month.isel(month=np.subtract(months, 1)).mean("month")
            for season, months in _SEASONS.items()
        }
    reach = _reach(np.array(list(effects.values())))
    for panel, (title, values) in zip(axes, effects.items(), strict=False):
        scale = (colormaps["PuOr_r"], Normalize(-reach, reach))
        image = _draw(panel, raster, values.to_numpy(), title, *scale)
        _colour_bar(panel, image, extend="both").set_label(units, size=8.5, parse_math=False)
    if "cycle_peak" in own:
        _draw_cycle(*axes[-2:], raster=raster, own=own)


def _draw_cycle(amplitude: Axes, peak: Axes, *, raster: Raster, own: xr.Dataset) -> None:
    def where_shown(values: xr.DataArray) -> Floats:
        return values.where(own["cycle_significant"] | values.isnull(), -1).to_numpy()

    sizes = ListedColormap(colormaps["YlGnBu"](np.linspace(0.25, 1))).with_extremes(under=_STEADY)
    scale = Normalize(0, _reach(own["cycle_amplitude"].to_numpy()))
    title = "Its amplitude (pale: no cycle shown)"
    image = _draw(amplitude, raster, where_shown(own["cycle_amplitude"]), title, sizes, scale)
    _colour_bar(amplitude, image, extend="max")

    # Where the mean effect is negative, it is strongest at the wave's trough.
    strongest = own["cycle_peak"] + 6 * (own["effect_jan"] + own["effect_jul"] < 0)
    # A cycle whose lightness alone runs from winter to summer, without its near-white end.
    cycle = ListedColormap(colormaps["twilight"](np.linspace(0.1, 0.9, 12)))
    scale = BoundaryNorm(np.arange(0.5, 13), 12)
    months, title = where_shown(strongest.round() % 12 + 1), "Month in which it acts most"
    image = _draw(peak, raster, months, title, cycle.with_extremes(under=_STEADY), scale)
    bar = _colour_bar(peak, image)
    bar.set_ticks(range(1, 13, 2), labels=MONTH_NAMES[::2], fontsize=8.5)
    bar.minorticks_off()


def _reach(values: Floats) -> float:
    sizes = abs(values[np.nan_to_num(values) != 0])
    return float(np.quantile(sizes, 0.995)) if sizes.size else 1.0


def _draw(axes: Axes, raster: Raster, values: Floats, title: str, colours: Any, norm: Any) -> Any:
    place: dict[str, Any] = {
        "extent": raster.extent,
        "origin": "lower",
        "interpolation": "nearest",
        "aspect": 1 / _narrowing(raster),
    }
    axes.imshow(raster.land, ListedColormap([_SEA, _LAND]), Normalize(0, 1), **place)
    pixels = raster.pixels(values)
    # Coarse cells of the sea reach over the coast, and would hide it.
    if raster.is_of_the_sea:
        pixels[raster.land] = np.nan
    image = axes.imshow(pixels, colours, norm, **place)
    if raster.land.any() and not raster.land.all():
        if not raster.is_of_the_sea:  # A veil keeps the land apart where the cells cover it.
            axes.imshow(raster.land, ListedColormap(["none", _VEIL]), Normalize(0, 1), **place)
        coast = (raster.x, raster.y, raster.land)
        axes.contour(*coast, levels=[0.5], colors=_INK, linewidths=0.45)
    axes.set_title(_printable(title), loc="left", fontsize=10.5, color=_INK, parse_math=False)
    if raster.pole:
        rim = Circle((0, 0), raster.x[-1], transform=axes.transData, fill=False, ec=_INK, lw=0.8)
        for drawn in (*axes.images, *axes.collections):
            drawn.set_clip_path(rim)
        axes.add_patch(rim).set_clip_on(False)
        axes.set(frame_on=False, xticks=[], yticks=[])
        edge = _latitude(raster.pole * round(90 - raster.x[-1]), None)
        axes.text(0, 0, f"to {edge}", transform=axes.transAxes, fontsize=8.5, color=_INK)
        return image
    for axis, label in ((axes.xaxis, _longitude), (axes.yaxis, _latitude)):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 1.5, 3, 6, 10]))
        axis.set_major_formatter(FuncFormatter(label))
    axes.tick_params(labelsize=8.5, length=2)
    return image


def _colour_bar(axes: Axes, image: Any, **options: Any) -> Any:
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.025, 1)), **options)
    bar.ax.tick_params(labelsize=8.5, length=2)
    return bar


def _narrowing(raster: Raster) -> float:
    """How much shorter a degree of longitude is than one of latitude, in the middle of the map."""
    return max(float(np.cos(np.radians(raster.y.mean()))), 0.4)


def _latitude(degrees: float, _: object) -> str:
    return f"{abs(degrees):g}°{'N' if degrees > 0 else 'S' if degrees < 0 else ''}"


def _longitude(degrees: float, _: object) -> str:
    east = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(east):g}°{'' if east % 180 == 0 else 'E' if east > 0 else 'W'}"


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
