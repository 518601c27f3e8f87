"""`run` and `backfill`."""

import shlex
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated, Any

import typer

from omegawatch.cli import console
from omegawatch.cli.analysis_options import Analysing
from omegawatch.cli.options import HomeOption, JsonOption, option
from omegawatch.cli.prefect_options import EmbeddedOption, show_server
from omegawatch.cli.product_options import Choosing, require_distinct
from omegawatch.cli.reading_options import Reading
from omegawatch.climate.months import parse_month
from omegawatch.errors import InputError, ServiceError

if TYPE_CHECKING:
    from omegawatch.config.request import Request
    from omegawatch.pipeline.summary import Summary
    from omegawatch.state.home import Home


def run(
    choosing: Choosing,
    reading: Reading,
    analysing: Analysing,
    as_of: Annotated[
        str | None, option("Use data up to this month (default: all).", "YYYY-MM")
    ] = None,
    embedded: EmbeddedOption = False,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Analyse the newest month, log it to MLflow, and send any alerts.

    Months that were missed or revised since the last run are done too. With no input,
    it runs ./omegawatch.toml if there is one, else the sample preset.
    """
    from omegawatch.state.home import Home

    requests, errors = [], []
    for request in choosing.unread_requests(reading, analysing):
        try:
            request.load()
            requests.append(request)
        except InputError as error:
            errors.append(error)
            if request.config and (found := Home.at(home)).exists:
                _record_without_prefect([request], found, error)
    # One broken file must not stop the other products.
    for failure in errors:
        console.show_error(failure)
    require_distinct([request.load().name for request in requests])
    if requests:
        _start("run", requests, home, as_json, embedded, as_of=as_of)
    if errors:
        raise typer.Exit(2)


def backfill(
    choosing: Choosing,
    reading: Reading,
    analysing: Analysing,
    first: Annotated[str, option("The first month.", "YYYY-MM", "--from")],
    last: Annotated[
        str | None, option("The last month (default: the newest).", "YYYY-MM", "--to")
    ] = None,
    embedded: EmbeddedOption = False,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Log the result of each past month, from data up to that month only."""
    _start(
        "backfill",
        choosing.requests(reading, analysing),
        home,
        as_json,
        embedded,
        first=first,
        last=last,
    )


def _start(
    command: str,
    requests: "list[Request]",
    folder: str | None,
    as_json: bool,
    embedded: bool,
    **months: str | None,
) -> None:
    from omegawatch.runtime.prefect_server import prefect_for_command
    from omegawatch.state.home import Home

    for month in filter(None, months.values()):
        parse_month(month)
    home = Home.at(folder).create()
    outcomes = None
    try:
        with (
            console.progress_display() as progress,
            prefect_for_command(home, progress, embedded=embedded, tell=show_server) as tag,
        ):
            call = _flow_call(command, tag, home, **months)
            outcomes = _each(call, requests)
    except ServiceError as error:
        if command == "run" and outcomes is None:
            _record_without_prefect(requests, home, error)
        raise
    _show(requests, outcomes, home, as_json)


def _flow_call(
    command: str, tag: str, home: "Home", **months: Any
) -> "Callable[[Request], Summary]":
    from prefect import tags

    from omegawatch.flows.backfill import backfill as backfill_flow
    from omegawatch.flows.monthly import monthly
    from omegawatch.runtime.prefect_server import prefect_errors

    chosen: Callable[..., Summary] = monthly if command == "run" else backfill_flow

    def call(request: "Request") -> "Summary":
        with prefect_errors(home), tags(tag):
            return chosen(request, home=str(home.root), **months)

    return call


def _each(
    call: "Callable[[Request], Summary]", requests: "list[Request]"
) -> "list[Summary | BaseException]":
    """One product's failure does not stop the others. Those on a cluster run side by side."""
    futures: list[Future[Summary]] = [Future() for _ in requests]

    def settle(request: "Request", future: "Future[Summary]") -> None:
        try:
            future.set_result(call(request))
        except Exception as error:
            future.set_exception(error)

    for request, future in zip(requests, futures, strict=True):
        if len(requests) > 1 and request.load().dask.address:
            # A daemon, unlike a pool's thread, does not hold the command up after Ctrl-C.
            Thread(target=settle, args=(request, future), daemon=True).start()
        else:
            settle(request, future)
    return [future.exception() or future.result() for future in futures]


def _record_without_prefect(requests: "list[Request]", home: "Home", error: Exception) -> None:
    from omegawatch.monitoring.outbox import DeliveryError
    from omegawatch.monitoring.outcome import record_failed_start

    def keep_for_prefect(alert: object) -> None:
        raise DeliveryError("the run ended before it reached the server")

    for request in requests:
        record_failed_start(home, request, keep_for_prefect, error)


def _show(
    requests: "list[Request]",
    outcomes: "list[Summary | BaseException]",
    home: "Home",
    as_json: bool,
) -> None:
    errors = [one for one in outcomes if isinstance(one, BaseException)]
    summaries = [one for one in outcomes if not isinstance(one, BaseException)]
    if len(requests) == 1 and errors:
        raise errors[0]
    if as_json:
        documents = [summary.to_dict() for summary in summaries]
        console.show_json(documents[0] if len(requests) == 1 else {"products": documents})
    for request, outcome in zip(requests, outcomes, strict=True):
        if isinstance(outcome, BaseException):
            console.show_error(outcome, about=request.load().name)
        else:
            _show_summary(outcome, home, as_json)
    if errors:
        raise typer.Exit(max(map(console.exit_status, errors)))


def _show_summary(summary: "Summary", home: "Home", warnings_only: bool) -> None:
    from omegawatch.report import wording

    result, outlook = summary.analysis.result, summary.analysis.outlook
    if not warnings_only:
        _show_answers(summary, home)
    advice = [*wording.doubts(result), *wording.series_notes(result), *result.notes]
    # The sample's settings are ours, and are kept for its histories. Its report has the advice.
    if all(feed.kind == "sample" for feed in summary.analysis.lineage.feeds):
        advice = []
    unstable = filter(None, [outlook.warning] if outlook else [])
    console.show_warnings(dict.fromkeys([*summary.all_warnings, *advice, *unstable]))


def _show_answers(summary: "Summary", home: "Home") -> None:
    from omegawatch.report.change_wording import change_summary
    from omegawatch.report.descriptions import verdict_table
    from omegawatch.report.outlook_wording import anomaly_table, outlook_headline
    from omegawatch.report.page import logged_units
    from omegawatch.report.wording import context, counted, headline

    result, lineage, history = summary.analysis.result, summary.analysis.lineage, summary.history
    console.say(f"{lineage.product}, {context(result)}", "dim")
    console.out.print(console.plain(headline(result, history.verdicts(lineage.as_of)), "bold"))
    console.out.print(console.plain(change_summary(history)))
    console.show_table(verdict_table(history), prose=True)
    if outlook := summary.analysis.outlook:
        console.out.print(console.plain(outlook_headline(outlook), "bold"))
        console.show_table(anomaly_table(outlook, logged_units(lineage)))
    months = summary.logged_months
    logged = "nothing new to log"
    if months:
        logged = f"logged {months[0] if len(months) == 1 else counted(len(months), 'month')}"
    elsewhere = (
        ""
        if home.root == Path(".omegawatch").absolute()
        else f" --home {shlex.quote(str(home.root))}"
    )
    console.say(f"Report: {summary.report_file}")
    console.say(f"MLflow: {logged}; open it with `omegawatch ui{elsewhere}`")
    for credit in dict.fromkeys(feed.credit for feed in lineage.feeds if feed.credit):
        console.out.print(console.plain(f"Data: {credit}", "dim"))
