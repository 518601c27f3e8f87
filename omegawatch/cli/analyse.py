"""`series` and `discover`: no Prefect, no MLflow, no state."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from omegawatch.cli.analysis_options import Analysing, Stepping
from omegawatch.cli.console import progress_display, show_json, show_warnings
from omegawatch.cli.options import Files, JsonOption
from omegawatch.cli.product_options import product_name
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError
from omegawatch.progress import Progress

if TYPE_CHECKING:
    from omegawatch.climate.anomalies import Anomalies
    from omegawatch.climate.series import Series
    from omegawatch.config.product import Product
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.discovery.result import Result
    from omegawatch.readers.frames import Frame


def series(
    files: Files,
    reading: Reading,
    step: Annotated[
        str | None, typer.Option(metavar="STEP", help="Average to this step, not to months.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The clock that --step follows.")
    ] = None,
) -> None:
    """Print what is read from the files, as CSV with a row a month."""
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.readers.tables import write_table

    settings = DiscoverySettings.parse({"step": step, "timezone": timezone})
    with progress_display() as progress:
        frame = read_files(files, reading, settings, progress).at_step(step, timezone)
    sys.stdout.buffer.write(write_table(frame.values).encode())
    show_warnings(frame.notes)


def discover(
    files: Files,
    reading: Reading,
    analysing: Analysing,
    stepping: Stepping,
    as_json: JsonOption = False,
) -> None:
    """Find each series' period and parents, and store nothing."""
    from omegawatch.cli.printing import show_result
    from omegawatch.climate.anomaly_options import analysed_units
    from omegawatch.config.request import Request
    from omegawatch.discovery.inputs.settings import DiscoverySettings
    from omegawatch.pipeline.analyse_frame import analyse_frame
    from omegawatch.report.wording import doubts, series_notes

    overrides = analysing.overrides()
    described = {"name": product_name(files), "source": [reading.source(files)]}
    product = Request(overrides=described | overrides).load()
    with progress_display() as progress:
        if stepping.overrides() or (reading.member or "").lower() == "all":
            settings = DiscoverySettings.parse(overrides["discovery"] | stepping.overrides())
            frame = read_files(files, reading, settings, progress).shared()
            anomalies, result = analyse_frame(frame, product, settings, progress)
            found, warnings = frame.series, frame.notes
        else:
            found, warnings, (anomalies, result) = _by_month(files, reading, product, progress)
    warnings += anomalies.notes
    if as_json:
        show_json(result.to_dict() | {"anomalies": anomalies.method, "warnings": warnings})
    else:
        units = {one.name: one.units for one in found}
        show_result(
            result, product.name, analysed_units(units, product.anomaly_options.model_dump())
        )
    show_warnings(dict.fromkeys([*doubts(result), *warnings, *result.notes, *series_notes(result)]))


def _by_month(
    files: list[str], reading: Reading, product: "Product", progress: Progress
) -> "tuple[list[Series], list[str], tuple[Anomalies, Result]]":
    """The series, the warnings about them and their analysis, made as in a product's run."""
    from omegawatch.climate.monthly import NoCompleteMonthError
    from omegawatch.pipeline.analyse_frame import step_hint
    from omegawatch.pipeline.analyse_month import DiscoveryChecks, Method, analyse_months
    from omegawatch.pipeline.planning import analysed_record, month_input, unshared_months
    from omegawatch.readers.reading import read_series
    from omegawatch.sources.config import FilesSource

    source = FilesSource.parse(reading.source(files))
    hints: list[str] = []
    try:
        found = read_series(files, source.series, table=source.table, progress=progress)
        hints = step_hint(found)
        month = month_input(analysed_record(found, product), product)
        checks = DiscoveryChecks(product.discovery)
        method = Method(checks, product.anomaly_options, product.window, product.discovery)
        (attempt,) = analyse_months(method, [month], progress)
        outcome = attempt.outcome()
    except InputError as error:
        if isinstance(error, NoCompleteMonthError):
            hints = ["To analyse hours or days rather than months, give --step."]
        for hint in hints:
            error.add_note(hint)
        raise
    notes = dict.fromkeys(note for one in found for note in one.notes)
    return found, [*notes, *hints, *unshared_months(found)], outcome


def read_files(
    files: list[str], reading: Reading, settings: "DiscoverySettings", progress: Progress
) -> "Frame":
    from omegawatch.readers.frames import read_frame
    from omegawatch.sources.config import FilesSource

    source = FilesSource.parse(reading.source(files))
    return read_frame(
        files,
        source.series,
        table=source.table,
        by_month=settings.step is None,
        timezone=settings.timezone,
        progress=progress,
    )
