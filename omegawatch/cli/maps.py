"""`map`: no Prefect, no MLflow, no state."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import (
    number_column,
    out,
    progress_display,
    say,
    show_json,
    show_warnings,
    text_table,
)
from omegawatch.cli.options import JsonOption, given
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError
from omegawatch.progress import Progress

if TYPE_CHECKING:
    from omegawatch.maps.summary import MapSummary
    from omegawatch.readers.frames import Frame
    from omegawatch.sources.config import FilesSource

_FIGURE_KINDS = ("png", "pdf", "svg")


def _mapping(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Analysis")


@dataclass(frozen=True)
class Mapping:
    drivers: Annotated[
        list[str] | None, _mapping("A table of series that may drive every cell.", "TABLE")
    ] = None
    driver: Annotated[list[str] | None, _mapping("Take only this one; repeatable.", "NAME")] = None
    tau_max: Annotated[int | None, _mapping("Longest lag (default 3).", "N")] = None
    tau_min: Annotated[int | None, _mapping("0 lets drivers act within the month.", "N")] = None
    omega_max: Annotated[int | None, _mapping("Longest period (default 12).", "N")] = None
    alpha: Annotated[float | None, _mapping("Level of a cell's test (default 0.01).", "A")] = None
    fdr_level: Annotated[
        float | None, _mapping("False discovery rate over the field (default 0.05).", "Q")
    ] = None
    window: Annotated[int | None, _mapping("Analyse only the latest months.", "MONTHS")] = None
    anomalies: Annotated[bool | None, _mapping("Take anomalies first (default).")] = None
    detrend: Annotated[bool | None, _mapping("Remove a linear trend (default).")] = None
    standardize: Annotated[bool | None, _mapping("Scale each calendar month.")] = None
    base_period: Annotated[
        str | None, _mapping("Years of the monthly means, as 1991-2020.", "YEARS")
    ] = None
    transform: Annotated[
        list[str] | None, _mapping("First take a series' log, log1p or sqrt.", "NAME=KIND")
    ] = None
    workers: Annotated[int | None, _mapping("Processes (default: all cores).", "N")] = None
    dask: Annotated[str | None, _mapping("Use this Dask scheduler instead.", "ADDRESS")] = None

    def only(self, *keys: str) -> dict[str, Any]:
        return given(**{key: getattr(self, key) for key in keys})


def map(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Grids of one variable.")],
    reading: Reading,
    mapping: Mapping,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="F", help="The NetCDF file to write.")
    ] = Path("map.nc"),
    figure: Annotated[
        Path | None, typer.Option(metavar="F", help="A PNG, PDF or SVG (default: a PNG beside it).")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Map the period of each cell of a grid, to a NetCDF file and a figure."""
    from omegawatch.config.request import Request
    from omegawatch.maps.mapping import prepare_map, solve_map
    from omegawatch.maps.settings import MapSettings
    from omegawatch.maps.summary import MapSummary
    from omegawatch.maps.workers import on_cluster, on_cores
    from omegawatch.pipeline.map_files import netcdf_bytes
    from omegawatch.readers.fields import open_field
    from omegawatch.readers.selection import Selection
    from omegawatch.report.map_figure import figure_bytes, map_figure
    from omegawatch.runtime.dask_client import dask_client
    from omegawatch.sources.config import FilesSource
    from omegawatch.state.files import write_atomically

    figure = figure or output.with_suffix(".png")
    _check_outputs(output, figure, [*files, *(mapping.drivers or [])])
    settings = MapSettings.parse(mapping.only(*MapSettings.model_fields))
    keys = ("window", "anomalies", "detrend", "standardize", "base_period", "transform")
    described = {"name": "map", "source": [reading.source(files)]}
    product = Request(overrides=described | Analysing(**mapping.only(*keys)).overrides()).load()
    source = FilesSource.parse(reading.source(files))
    selection, *others = source.series or [Selection()]
    if others:
        raise InputError("a map shows one variable; give --variable once")
    with ExitStack() as stack:
        progress = stack.enter_context(progress_display())
        client = mapping.dask and stack.enter_context(dask_client(mapping.dask))
        drivers = _read_drivers(mapping, source, progress)
        field = stack.enter_context(open_field(files, selection, progress=progress))
        values = drivers.values if drivers else None
        problem = prepare_map(field, values, settings, product.anomaly_options, product.window)
        spread = on_cluster(client) if client else on_cores(problem.tiles, mapping.workers)
        dataset = solve_map(problem, spread, progress)
    write_atomically(output, netcdf_bytes(dataset))
    write_atomically(figure, figure_bytes(map_figure(dataset), figure.suffix[1:].lower()))
    summary = MapSummary.of(dataset)
    warnings = [*(drivers.notes if drivers else []), *problem.field.notes, *summary.doubts]
    if as_json:
        written = {"file": str(output), "figure": str(figure), "warnings": warnings}
        show_json(summary.to_dict() | written)
    else:
        _show(summary)
        say(f"Wrote {output} and {figure}.")
    show_warnings(warnings)


def _check_outputs(output: Path, figure: Path, inputs: list[str]) -> None:
    """Before the work, so that none of it is lost."""
    from omegawatch.readers.files import expand_paths

    if figure.suffix[1:].lower() not in _FIGURE_KINDS:
        raise InputError(f"--figure {figure} must end in .png, .pdf or .svg")
    if figure.resolve() == output.resolve():
        raise InputError(f"--output {output} is for the NetCDF file; name the image with --figure")
    read = {path.resolve() for path in expand_paths(inputs) if isinstance(path, Path)}
    for path in (output, figure):
        if path.resolve() in read:
            raise InputError(f"{path} is one of the files to read; write the map to another")
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file, as in {path / 'map.nc'}")
        path.parent.mkdir(parents=True, exist_ok=True)


def _read_drivers(mapping: Mapping, source: "FilesSource", progress: Progress) -> "Frame | None":
    from omegawatch.readers.frames import read_frame
    from omegawatch.readers.selection import Selection

    if not mapping.drivers:
        if mapping.driver:
            raise InputError("--driver chooses a series of --drivers, which was not given")
        return None
    selections = [Selection.parse({"variable": name}) for name in mapping.driver or []]
    return read_frame(mapping.drivers, selections, table=source.table, progress=progress)


def _show(summary: "MapSummary") -> None:
    from omegawatch.report.map_wording import cells_sentence, map_headline

    say(map_headline(summary), "bold")
    table = text_table(*(number_column(text) for text in ("ω̂", "Cells", "Significant", "Area")))
    for omega, row in summary.periods.items():
        if row.cells:
            significant = f"{row.significant:,}" if omega > 1 else ""
            table.add_row(str(omega), f"{row.cells:,}", significant, f"{row.area_share:.1%}")
    if table.rows:
        out.print(table)
    say(cells_sentence(summary))
