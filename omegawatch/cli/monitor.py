"""`status`, `report` and `ui`."""

import sys
import time
import webbrowser
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from omegawatch.cli.console import progress_display, say, show_json, show_warnings
from omegawatch.cli.options import HomeOption, JsonOption, ProductOption, option
from omegawatch.cli.prefect_options import EmbeddedOption
from omegawatch.errors import InputError
from omegawatch.state.files import write_atomically

if TYPE_CHECKING:
    from omegawatch.state.home import Home
    from omegawatch.tracking.result_store import ResultStore

OpenOption = Annotated[
    bool | None, typer.Option("--open/--no-open", help="Open a browser (default: on a terminal).")
]
MOST_SERIES_LINKED = 12


def status(
    product: Annotated[str | None, typer.Option(metavar="NAME", help="Only this product.")] = None,
    as_json: JsonOption = False,
    prometheus: Annotated[bool, typer.Option("--prometheus", help="Print gauges.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if there is a problem, or no product.")
    ] = False,
    max_age: Annotated[
        str | None, option("It is a problem if the last success is older, as in 35d.", "AGE")
    ] = None,
    output: Annotated[
        Path | None, option("Write the gauges here, whole or not at all.", "FILE", "--output", "-o")
    ] = None,
    home: HomeOption = None,
) -> None:
    """Show each product's latest result, freshness, shifts and confirmed changes."""
    from omegawatch.cli.status_printing import show_status
    from omegawatch.monitoring.status import status_of
    from omegawatch.options import read_age
    from omegawatch.state.home import Home

    if as_json and prometheus:
        raise InputError("give --json or --prometheus, not both")
    if output and (not prometheus or output.is_dir()):
        raise InputError("--output takes a file for the gauges of --prometheus")
    found, age = Home.at(home), None if max_age is None else read_age(max_age)
    today = datetime.now(UTC).date()
    state = status_of(found, today, product, as_recorded=check or prometheus, max_age=age)
    if as_json:
        show_json(state)
    elif prometheus:
        from omegawatch.monitoring.prometheus import prometheus_text

        if output:
            write_atomically(output, prometheus_text(state))
        else:
            sys.stdout.write(prometheus_text(state))
    elif not state["products"]:
        say(f"Nothing has run in {found.root} yet; start with `omegawatch run`.")
    else:
        for one in state["products"]:
            show_status(one)
            say("")
    if check and (not state["products"] or any(one["problems"] for one in state["products"])):
        raise typer.Exit(1)


def report(
    product: ProductOption = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="The month (default: the newest).")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write it.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="One page for all products.")] = False,
    open_browser: OpenOption = None,
    home: HomeOption = None,
) -> None:
    """Write the HTML report from what MLflow holds, and print its path."""
    from omegawatch.state.home import Home

    if output and output.is_dir():
        raise InputError(f"--output {output} is a folder; give a file name")
    if every and (product or as_of):
        raise InputError("--all shows the newest month of every product; leave out the others")
    found = Home.at(home)
    path = _overview(found, output) if every else _report(found, product, as_of, output)
    print(path)
    browse(path.absolute().as_uri(), open_browser)


def _overview(home: "Home", output: Path | None) -> Path:
    from omegawatch.monitoring.overview import overview_page
    from omegawatch.monitoring.status import status_of

    products = status_of(home, datetime.now(UTC).date(), as_recorded=True)["products"]
    if not products:
        raise InputError(f"nothing has run in {home.root} yet; start with `omegawatch run`")
    path = output or home.root / "index.html"
    write_atomically(path, overview_page(home, products, path))
    return path


def _report(found: "Home", product: str | None, as_of: str | None, output: Path | None) -> Path:
    from omegawatch.monitoring.standing import standing_of
    from omegawatch.monitoring.state import state_of
    from omegawatch.report.page import report_page
    from omegawatch.tracking.connection import mlflow_errors
    from omegawatch.tracking.map_runs import load_maps
    from omegawatch.tracking.month_runs import load_analysis

    with mlflow_errors():
        store = result_store(found, product)
        months = store.history.current
        month = as_of or max(months)
        if month not in months:
            raise InputError(
                f"{month} has no result; the results run from {min(months)} to {max(months)}"
            )
        analysis = load_analysis(store.experiment, months[month])
        maps = load_maps(store.experiment, month)
    newest = found.report_file(store.experiment.name)
    path = output or (newest.with_stem(f"report-{month}") if as_of else newest)
    name = store.experiment.name
    state = state_of(found.product_folder(name), name)
    standing = standing_of(state, found.product_folder(name), month, max(months))
    write_atomically(path, report_page(analysis, store.history.until(month), maps, standing))
    return path


def ui(
    product: ProductOption = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="MLflow's port, if free.")] = 5000,
    embedded: EmbeddedOption = False,
    open_browser: OpenOption = None,
    home: HomeOption = None,
) -> None:
    """Open MLflow on a product's runs, with Prefect's UI beside it, until Ctrl-C."""
    from omegawatch.runtime.mlflow_server import mlflow_server
    from omegawatch.runtime.prefect_choice import choose_server
    from omegawatch.runtime.prefect_server import embedded_server
    from omegawatch.sources.addresses import redact
    from omegawatch.state.home import Home
    from omegawatch.tracking.connection import mlflow_errors
    from omegawatch.tracking.location import is_server, tracking_uri

    found = Home.at(home)
    with ExitStack() as servers:
        with progress_display() as progress, mlflow_errors():
            progress("Starting MLflow and Prefect", 0, None)
            pages = _pages(result_store(found, product))
            server = choose_server(embedded=embedded)
            show_warnings([server.warning] if server.warning else [])
            mlflow, prefect = tracking_uri(found), server.ui
            serving = not (is_server(mlflow) and prefect)
            if not is_server(mlflow):
                mlflow = servers.enter_context(mlflow_server(found, port))
            if not prefect:
                prefect = servers.enter_context(embedded_server(found, progress, lasting=True))
        links = {label: f"{redact(mlflow).rstrip('/')}/{page}" for label, page in pages.items()}
        links["Prefect"] = prefect
        for label, link in links.items():
            say(f"{label}: {link}")
        browse(next(iter(links.values())), open_browser)
        if serving:
            say("Ctrl-C stops the servers.", "dim")
            with suppress(KeyboardInterrupt):
                while True:
                    time.sleep(3600)


def _pages(store: "ResultStore") -> dict[str, str]:
    from omegawatch.tracking import location
    from omegawatch.tracking.keys import series_key

    keys = list(map(series_key, store.history.snapshots[-1].series))[:MOST_SERIES_LINKED]
    experiment = store.experiment
    experiment.save_view(location.RUNS_VIEW, location.runs_view(keys))
    pages = {"MLflow, a run a month": location.runs_page(experiment.id)}
    if store.history_run_id:
        experiment.save_view(location.LINES_VIEW, location.lines_view(store.settings_id, keys))
        pages["MLflow, ω̂ over time"] = location.lines_page(experiment.id)
    return pages


def result_store(home: "Home", product: str | None) -> "ResultStore":
    from omegawatch.monitoring.status import choose_product
    from omegawatch.tracking.experiment import Experiment
    from omegawatch.tracking.result_store import ResultStore

    stores = {one.name: (one, one.settings_id) for one in Experiment.all(home) if one.settings_id}
    if stores:
        store = ResultStore(*stores[choose_product(home, list(stores), product)])
        if store.history.current:
            return store
    raise InputError(f"there is no result in {home.root} yet; start with `omegawatch run`")


def browse(address: str, wanted: bool | None) -> None:
    if wanted or (wanted is None and sys.stdout.isatty()):
        webbrowser.open(address)
