"""`export`, `data-docs` and `prune`."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from omegawatch.cli.console import progress_display, say, show_json, show_warnings
from omegawatch.cli.monitor import OpenOption, browse
from omegawatch.cli.options import HomeOption, JsonOption, ProductOption, option
from omegawatch.cli.prefect_options import EmbeddedOption
from omegawatch.errors import InputError

if TYPE_CHECKING:
    from omegawatch.state.home import Home

OnlyOption = Annotated[str | None, option("Only this product.", "NAME")]


def export(
    output: Annotated[Path, option("The folder for the tables.", "FOLDER", "--output", "-o")],
    kind: Annotated[str, option("csv or parquet.", "FORMAT", "--format")] = "csv",
    product: OnlyOption = None,
    home: HomeOption = None,
) -> None:
    """Write all current months as tidy tables: results, parents, cycles, events and outlook."""
    if kind not in ("csv", "parquet"):
        raise InputError(f"--format {kind}: choose csv or parquet")
    if output.exists() and not output.is_dir():
        raise InputError(f"--output {output} is a file; give a folder")
    from omegawatch.pipeline.export import export as tables_of
    from omegawatch.pipeline.export import table_bytes
    from omegawatch.state.files import write_atomically

    for name, table in tables_of(home, product).items():
        write_atomically(path := output / f"{name}.{kind}", table_bytes(table, kind))
        say(f"{path}: {len(table):,} rows")


def data_docs(
    product: ProductOption = None, open_browser: OpenOption = None, home: HomeOption = None
) -> None:
    """Build Great Expectations' Data Docs for the newest month and each rejected one."""
    from omegawatch.data_contracts.data_docs import build_site
    from omegawatch.monitoring.state import known_state, lock_file
    from omegawatch.monitoring.status import choose_product
    from omegawatch.state.home import Home
    from omegawatch.state.locks import locked

    found = Home.at(home)
    if not (names := [known_state(folder).product for folder in found.product_folders()]):
        raise InputError(f"nothing has run in {found.root} yet; start with `omegawatch run`")
    folder = found.product_folder(choose_product(found, names, product))
    with (
        progress_display() as progress,
        locked(lock_file(folder), waiting_for="a run", progress=progress),
    ):
        path = build_site(folder)
    print(path)
    browse(path.as_uri(), open_browser)


def prune(
    older_than: Annotated[str, option("Superseded or ended this long ago.", "AGE")] = "30d",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count.")] = False,
    product: OnlyOption = None,
    embedded: EmbeddedOption = False,
    as_json: JsonOption = False,
    home: HomeOption = None,
) -> None:
    """Remove superseded results and old flow runs, and give their space back.

    Current results, shifts and changes, and the input that they rest on, always stay.
    """
    from omegawatch.monitoring.state import lock_file
    from omegawatch.monitoring.status import choose_product
    from omegawatch.options import read_age
    from omegawatch.pipeline.pruning import compact_mlflow, prune_product
    from omegawatch.state.home import Home
    from omegawatch.state.locks import locked
    from omegawatch.tracking.connection import mlflow_errors
    from omegawatch.tracking.experiment import Experiment
    from omegawatch.tracking.location import is_server, tracking_uri

    found, before = Home.at(home), datetime.now(UTC) - read_age(older_than)
    if not found.exists:
        raise InputError(f"nothing has run in {found.root}; name the home with --home")
    size, counts, warnings = _size(found), {}, list[str]()
    with progress_display() as progress, mlflow_errors():
        # On a shared server, other homes' products are not guarded by our locks.
        own = {
            one.name: one
            for one in Experiment.all(found)
            if found.product_folder(one.name).is_dir()
        }
        for name in [choose_product(found, list(own), product)] if product else own:
            with locked(
                lock_file(found.product_folder(name)),
                waiting_for=f"a run of {name}",
                progress=progress,
            ):
                counts[name] = prune_product(found, own[name], before, dry_run=dry_run)
        flow_runs = 0 if product else _prune_prefect(found, before, embedded, dry_run)
        if not dry_run and not compact_mlflow(found):
            warnings.append("MLflow's database is in use, so its file shrinks at the next prune.")
    if is_server(tracking_uri(found)):
        warnings.append("The MLflow server keeps deleted runs until `mlflow gc` is run there.")
    freed = max(size - _size(found), 0)
    if as_json:
        totals = {"flow_runs": flow_runs, "bytes_freed": freed, "warnings": warnings}
        show_json({"format": 1, "dry_run": dry_run, "products": counts, **totals})
    else:
        results, maps, inputs = (
            sum(one[k] for one in counts.values()) for k in ("results", "maps", "inputs")
        )
        say(
            f"{'Would remove' if dry_run else 'Removed'}: superseded results {results:,}, maps "
            f"{maps:,}, input versions {inputs:,}, flow runs {flow_runs:,}; "
            f"all older than {older_than}."
            + f" That gave back {freed / 1e6:,.1f} MB."
            * (not dry_run)
        )
    show_warnings(warnings)


def _prune_prefect(home: "Home", before: datetime, embedded: bool, dry_run: bool) -> int:
    from omegawatch.runtime.prefect_choice import choose_server, require_access
    from omegawatch.runtime.prefect_pruning import prune_embedded, prune_server
    from omegawatch.runtime.prefect_server import prefect_errors
    from omegawatch.state.locks import is_locked, try_lock
    from omegawatch.tracking.pruning import vacuum

    count = prune_embedded(home, before, dry_run=dry_run)
    # Under the lock that a command needs to start the embedded server.
    with try_lock(home.root / "prefect.lock") as is_held:
        is_idle = is_held and not any(map(is_locked, home.root.glob("commands/omegawatch-*")))
        if is_idle and not dry_run and home.prefect_database.exists():
            vacuum(home.prefect_database)
    if (server := choose_server(embedded=embedded)).api:
        require_access(server)
        with prefect_errors(home):
            count += prune_server(home, before, dry_run=dry_run)
    return count


def _size(home: "Home") -> int:
    total = 0
    for path in home.root.rglob("*"):
        with suppress(OSError):  # A run may remove a file meanwhile.
            total += path.stat().st_size
    return total
