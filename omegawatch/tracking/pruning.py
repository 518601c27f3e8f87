"""Removing superseded runs from MLflow for good.

A run is marked, leaves the index, is deleted, loses its files, and loses its rows. Each step may be
repeated, and a reader can stand any of the states between them.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from mlflow.entities import Run
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.month_runs import set_tags
from omegawatch.tracking.result_store import ResultStore

_VACUUM_WAIT_SECONDS = 5


class Pruned(NamedTuple):
    runs: list[Run]
    # The deliveries in the series store on which the remaining results and events rest.
    versions_kept: set[str]


def prune_runs(experiment: Experiment, before: datetime, *, dry_run: bool) -> Pruned:
    """Those superseded before that time. The caller holds the product's lock."""
    months = {run.info.run_id: run for run in experiment.runs(kind="month")}
    outdated, versions = list[Run](), set[str]()
    for settings_id in dict.fromkeys(run.data.tags["settings"] for run in months.values()):
        store = ResultStore(experiment, settings_id, list_all=True)
        # A prune that was cut short has marked some. Their data may have come back since.
        marked = experiment.runs(kind="month", settings=settings_id, pruned="true", current="false")
        own = {*_superseded(store, before), *(run.info.run_id for run in marked)}
        own -= {entry.run_id for entry in store.history.current.values()}
        versions.add(store.history.log.data_version)
        outdated += [months.pop(run_id) for run_id in own]
        if own and not dry_run:
            for run_id in own:
                set_tags(experiment, run_id, {"pruned": "true"})
            store.forget(own)
    maps = experiment.runs(kind="map", current="false")
    outdated += [run for run in maps if run.info.end_time < before.timestamp() * 1000]
    # Besides what a prune that was cut short has left, every revision leaves a deleted history.
    leftovers = experiment.runs(deleted=True, pruned="true")
    for kind in ("history", "map_history"):
        leftovers += experiment.runs(deleted=True, kind=kind)
    if not dry_run:
        for run in outdated:
            if run.data.tags["kind"] == "map":  # The months were marked before they left the index.
                set_tags(experiment, run.info.run_id, {"pruned": "true"})
            experiment.client.delete_run(run.info.run_id)
        _purge(experiment, [*outdated, *leftovers])
    kept = (*months.values(), *experiment.runs("FAILED", kind="rejected"))
    return Pruned(outdated, versions | {run.data.tags.get("data_version", "") for run in kept})


def vacuum(database: Path) -> bool:
    """Give a SQLite database's free pages back. False if it is in use."""
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(database, _VACUUM_WAIT_SECONDS)) as opened,
    ):
        opened.execute("VACUUM")
        opened.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return True
    return False


def _superseded(store: ResultStore, before: datetime) -> Iterator[str]:
    history = store.history
    # Without a stored log, release 0.1.0's changes are read from all versions of the results.
    if history.stored_log is None or not store.is_published:
        return
    raising = {event.month for event in history.log.events}
    for month, versions in history.versions.items():
        first = min(versions, key=lambda entry: entry.created_at)
        for entry, following in pairwise(versions):
            has_raised = month in raising and entry is first
            if following.logged_at < before.timestamp() * 1e9 and not has_raised:
                yield entry.run_id


def _purge(experiment: Experiment, runs: Sequence[Run]) -> None:
    """As `mlflow gc` does, which would also remove experiments that others have deleted."""
    store: Any = experiment.client._tracking_client.store
    if hasattr(store, "_hard_delete_run"):  # A server has no such call.
        for run in runs:
            get_artifact_repository(run.info.artifact_uri).delete_artifacts()
            store._hard_delete_run(run.info.run_id)
