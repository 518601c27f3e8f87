"""Each product's latest result, freshness and changes, as plain data."""

from datetime import date
from typing import Any

from omegawatch.errors import InputError
from omegawatch.monitoring.alerts import change_record, stale_alerts
from omegawatch.monitoring.outbox import Outbox
from omegawatch.monitoring.state import LastRun, ProductState, lock_file, read_state
from omegawatch.state.home import Home
from omegawatch.state.locks import is_locked
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.history import History
from omegawatch.tracking.result_store import ResultStore

STATUS_FORMAT = 1


@mlflow_errors()
def status_of(home: Home, today: date, only: str | None = None) -> dict[str, Any]:
    experiments = {experiment.name: experiment for experiment in Experiment.all(home)}
    states = {state.product: state for state in map(read_state, home.product_folders()) if state}
    names = sorted(experiments.keys() | states.keys())
    products = [
        _product(home, states.get(name) or ProductState(product=name), experiments.get(name), today)
        for name in ([choose_product(home, names, only)] if only else names)
    ]
    return {"format": STATUS_FORMAT, "products": products}


def choose_product(home: Home, names: list[str], wanted: str | None) -> str:
    """The product that was asked for, else the one that ran last."""
    if wanted is None:
        reports = {name: home.report_file(name) for name in names}
        return max(names, key=lambda name: reports[name].exists() and reports[name].stat().st_mtime)
    if wanted not in names:
        raise InputError(f"there is no product {wanted!r}; there are: {', '.join(names) or 'none'}")
    return wanted


def _product(
    home: Home, state: ProductState, experiment: Experiment | None, today: date
) -> dict[str, Any]:
    settings_id = experiment.settings_id if experiment else None
    history = (
        ResultStore(experiment, settings_id).history if experiment and settings_id else History()
    )
    latest = history.snapshots[-1].series if history.current else {}
    folder = home.product_folder(state.product)
    last_run = state.last_run
    if last_run and last_run.outcome == "running" and not is_locked(lock_file(folder)):
        last_run = last_run.model_copy(update={"outcome": "interrupted"})
    undelivered = Outbox(folder).undelivered()
    stale = [f"{alert.title}. {alert.message}" for alert in stale_alerts(state, today)]
    return {
        "name": state.product,
        "as_of": history.as_of,
        "settings": settings_id,
        "months_logged": len(history.current),
        "omega": {name: series.omega for name, series in latest.items()},
        "p_value": {name: series.p_value for name, series in latest.items()},
        "confirmed_omega": history.timeline.confirmed_omega,
        "changes": [change_record(history, change) for change in history.timeline.changes],
        "pending": [change.model_dump(mode="json") for change in history.timeline.pending],
        "feeds": [
            feed.model_dump(include={"name", "last_month", "ended"})
            | {"expected_month": feed.expected_month(today), "stale": feed.is_stale(today)}
            for feed in state.feeds
        ],
        "last_run": last_run.model_dump(mode="json") if last_run else None,
        "last_success": state.last_success.isoformat() if state.last_success else None,
        "undelivered_alerts": len(undelivered),
        "problems": [*_run_problems(last_run), *stale, *undelivered],
    }


def _run_problems(last_run: LastRun | None) -> list[str]:
    if last_run is None or last_run.outcome in ("running", "succeeded"):
        return []
    if last_run.outcome == "interrupted":
        return ["The last run was interrupted; the next one completes its work."]
    return [f"The last run failed: {last_run.message}"]
