"""`check`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Column, Table

from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.console import exit_status, out, plain, progress_display, say, show_json
from omegawatch.cli.options import HomeOption, JsonOption
from omegawatch.cli.prefect_options import EmbeddedOption
from omegawatch.cli.product_options import Choosing
from omegawatch.cli.reading_options import Reading
from omegawatch.errors import InputError

if TYPE_CHECKING:
    from omegawatch.runtime.checks import Check

CHECK_FORMAT = 1
_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red", "skipped": "dim"}


def check(
    choosing: Choosing,
    reading: Reading,
    analysing: Analysing,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Send a test message to each alert address.")
    ] = False,
    embedded: EmbeddedOption = False,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Verify the configuration, each source, Prefect and MLflow, and change nothing.

    Exits with 0 if nothing failed, 2 if a file, option or feed key needs mending, and 1 if
    a feed or a service failed.
    """
    from omegawatch.runtime.checks import service_checks
    from omegawatch.runtime.prefect_server import quieten
    from omegawatch.state.home import Home

    quieten()
    found = Home.at(home)
    with progress_display() as progress:
        progress("Checking", 0, None)
        checks = list(_product_checks(choosing, reading, analysing, send_alerts=alerts))
        checks += service_checks(found, embedded=embedded)
    status = max((exit_status(one.error) for one in checks if one.error), default=0)
    if as_json:
        listed = [one.to_dict() for one in checks]
        show_json({"format": CHECK_FORMAT, "ok": not status, "checks": listed})
    else:
        _show(checks)
    raise typer.Exit(status)


def _product_checks(
    choosing: Choosing, reading: Reading, analysing: Analysing, *, send_alerts: bool
) -> "Iterator[Check]":
    from omegawatch.runtime.checks import Check, product_checks

    # One at a time, so that a broken file does not hide the state of the others.
    for chosen in [replace(choosing, config=[path]) for path in choosing.config or []] or [
        choosing
    ]:
        try:
            products = [request.load() for request in chosen.requests(reading, analysing)]
        except InputError as error:
            yield Check("configuration", "Configuration").failed(error)
            continue
        for product in products:
            yield from product_checks(product, datetime.now(UTC).date(), send_alerts=send_alerts)


def _show(checks: "Sequence[Check]") -> None:
    table = Table.grid(
        Column(no_wrap=True), Column(overflow="fold"), Column(overflow="fold"), padding=(0, 2)
    )
    for one in checks:
        is_heading = one.kind == "configuration" and one.product
        name = f"{one.name} of {one.product}" if is_heading else one.name
        message = plain(one.message)
        for warning in one.warnings:
            message.append(plain(f"\n{warning}", "yellow"))
        table.add_row(plain(one.status, _STYLES[one.status]), plain(name), message)
    out.print(table)
    failed = sum(one.status == "failed" for one in checks)
    warned = sum(one.status == "warning" for one in checks)
    verdict = f"{failed} of {len(checks)} checks failed" if failed else "No check failed"
    say(f"\n{verdict}{f'; {warned} gave a warning' if warned else ''}.", "bold")
