"""Giving back the space of what has been superseded."""

from contextlib import ExitStack
from datetime import datetime

from omegawatch.monitoring.state import lock_file, state_of
from omegawatch.sources.store import SeriesStore
from omegawatch.state.home import Home
from omegawatch.state.locks import try_lock
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.location import external_uri
from omegawatch.tracking.pruning import prune_runs, vacuum


def prune_product(
    home: Home, experiment: Experiment, before: datetime, *, dry_run: bool = False
) -> dict[str, int]:
    """How many results, maps and input versions went. The caller holds the product's lock."""
    folder = home.product_folder(experiment.name)
    runs, versions = prune_runs(experiment, before, dry_run=dry_run)
    versions.add(state_of(folder, experiment.name).analysed_version or "")
    kinds = [run.data.tags["kind"] for run in runs]
    inputs = SeriesStore(folder).prune(versions, before, dry_run=dry_run)
    return {"results": kinds.count("month"), "maps": kinds.count("map"), "inputs": len(inputs)}


def compact_mlflow(home: Home, held: str | None = None) -> bool:
    """False if a product other than `held` is running: it must not find the database locked."""
    if external_uri() or not home.mlflow_database.exists():
        return True
    others = (one for one in home.product_folders() if not held or one != home.product_folder(held))
    with ExitStack() as locks:
        is_quiet = all(locks.enter_context(try_lock(lock_file(folder))) for folder in others)
        return is_quiet and vacuum(home.mlflow_database)
