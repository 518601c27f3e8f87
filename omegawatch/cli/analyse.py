"""`series` and `discover`: no Prefect, no MLflow, no state."""

import sys
from typing import TYPE_CHECKING

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import progress_display, show_json, show_warnings
from omegawatch.cli.options import Files, JsonOption
from omegawatch.cli.product_options import product_name
from omegawatch.cli.reading_options import Reading
from omegawatch.progress import Progress

if TYPE_CHECKING:
    from omegawatch.climate.series import Series


def series(files: Files, reading: Reading) -> None:
    """Print what is read from the files, as CSV with a row a month."""
    from omegawatch.climate.record import Record
    from omegawatch.readers.tables import write_table

    with progress_display(name_steps=False) as progress:
        found = _read(files, reading, progress)
    sys.stdout.buffer.write(write_table(Record.spanning(found).to_frame()).encode())
    show_warnings(_notes(found))


def discover(
    files: Files, reading: Reading, analysing: Analysing, as_json: JsonOption = False
) -> None:
    """Find each series' period and parents, and store nothing."""
    from omegawatch.cli.printing import show_result
    from omegawatch.config.request import Request
    from omegawatch.pipeline.analyse_month import DiscoveryChecks, Method, analyse_months
    from omegawatch.pipeline.planning import analysed_record, month_input, unshared_months
    from omegawatch.report.wording import series_notes

    described = {"name": product_name(files), "source": [reading.source(files)]}
    product = Request(overrides=described | analysing.overrides()).load()
    with progress_display(name_steps=False) as progress:
        found = _read(files, reading, progress)
        month = month_input(analysed_record(found, product), product)
        method = Method.of(product, DiscoveryChecks(product.discovery))
        (attempt,) = analyse_months(method, [month], progress)
    anomalies, result = attempt.outcome()
    warnings = [*_notes(found), *unshared_months(found), *anomalies.notes]
    if as_json:
        show_json(result.to_dict() | {"anomalies": anomalies.method, "warnings": warnings})
    else:
        show_result(result, product.name)
    show_warnings([*warnings, *result.notes, *series_notes(result)])


def _read(files: list[str], reading: Reading, progress: Progress) -> "list[Series]":
    from omegawatch.readers.reading import read_series
    from omegawatch.sources.config import FilesSource

    source = FilesSource.parse(reading.source(files))
    return read_series(files, source.series, table=source.table, progress=progress)


def _notes(found: "list[Series]") -> list[str]:
    return list(dict.fromkeys(note for one in found for note in one.notes))
