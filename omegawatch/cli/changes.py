"""`changes`: the monitor's answers from files, with no state."""

from typing import Annotated

import typer

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import progress_display, show_json, show_warnings
from omegawatch.cli.options import Files, JsonOption
from omegawatch.cli.product_options import product_name
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError

FirstOption = Annotated[
    str | None,
    typer.Option("--from", metavar="YYYY-MM", help="The first month (default: the 241st)."),
]
BreakOption = Annotated[
    list[str] | None,
    typer.Option("--break", metavar="NAME=YYYY-MM", help="A break that you know of; repeatable."),
]


def changes(
    files: Files,
    reading: Reading,
    analysing: Analysing,
    first: FirstOption = None,
    breaks: BreakOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the shifts and changes that monthly runs would have raised, and store nothing."""
    from omegawatch.changes.api import changes_in
    from omegawatch.cli.status_printing import show_changes
    from omegawatch.climate.months import parse_month
    from omegawatch.config.request import Request
    from omegawatch.pipeline.planning import analysed_record, unshared_months
    from omegawatch.readers.reading import read_series
    from omegawatch.sources.config import FilesSource

    if first:
        parse_month(first)
    described: dict[str, object] = {"name": product_name(files), "source": [reading.source(files)]}
    described |= {"break": [_known_break(text) for text in breaks or ()]}
    product = Request(overrides=described | analysing.overrides()).load()
    with progress_display() as progress:
        source = FilesSource.parse(reading.source(files))
        series = read_series(files, source.series, table=source.table, progress=progress)
        frame = analysed_record(series, product).to_frame()
        options = (product.window, product.discovery, product.anomaly_options, product.breaks)
        found = changes_in(frame, first, *options, progress)
    warnings = [
        *dict.fromkeys(note for one in series for note in one.notes),
        *unshared_months(series),
    ]
    if as_json:
        show_json(found.to_dict() | {"warnings": warnings})
    else:
        show_changes(found, product.name)
    show_warnings(warnings)


def _known_break(text: str) -> dict[str, str]:
    series, _, month = text.rpartition("=")
    if not series:
        raise InputError(f"--break {text!r} names no series; write it as Nino34=2025-01")
    return {"series": series, "month": month}
