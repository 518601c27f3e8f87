"""Removing a home's old flow runs from Prefect."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

from omegawatch.errors import ServiceError
from omegawatch.state.home import Home

_OLD = "end_time < :before AND state_type IN ('COMPLETED', 'FAILED', 'CRASHED', 'CANCELLED')"
# Task runs and states go with their flow run. Artifacts stay, since they are the alerts.
_STATEMENTS = (
    f"DELETE FROM log WHERE flow_run_id IN (SELECT id FROM flow_run WHERE {_OLD})",
    f"DELETE FROM flow_run WHERE {_OLD}",
    # A server that lives for one command never gets to its own sweep of these.
    "DELETE FROM event_resources WHERE occurred < :before",
    "DELETE FROM events WHERE occurred < :before",
)
_WAIT_SECONDS = 60


def prune_embedded(home: Home, before: datetime, *, dry_run: bool = False) -> int:
    """In its database, so that no server need be started. One may be running."""
    if not (home.prefect_folder / "database-is-whole").exists():
        return 0
    values = {"before": f"{before.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}"}
    try:
        with closing(sqlite3.connect(home.prefect_database, _WAIT_SECONDS)) as database:
            database.execute("PRAGMA foreign_keys = ON")
            ((count,),) = database.execute(f"SELECT count(*) FROM flow_run WHERE {_OLD}", values)
            with database:
                for statement in () if dry_run else _STATEMENTS:
                    database.execute(statement, values)
    except sqlite3.Error as error:
        raise ServiceError(
            f"the embedded Prefect's database could not be pruned: {error}"
        ) from None
    return int(count)


def prune_server(home: Home, before: datetime, *, dry_run: bool = False) -> int:
    """On the configured server, where other homes' and other people's runs stay."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowFilter, FlowFilterName

    ours = FlowFilter(name=FlowFilterName(any_=["omegawatch-monthly", "omegawatch-backfill"]))
    with get_client(sync_client=True) as client:
        old, seen = [], 0
        while page := client.read_flow_runs(flow_filter=ours, offset=seen):
            seen += len(page)
            ended = (run for run in page if run.end_time and run.end_time < before)
            old += [run.id for run in ended if run.parameters.get("home") == str(home.root)]
        for run_id in () if dry_run else old:
            client.delete_flow_run(run_id)
    return len(old)
