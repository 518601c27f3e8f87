"""Each product's latest result, freshness and changes, as plain data."""

from contextlib import suppress
from datetime import date
from typing import Any

from omegawatch.errors import InputError, ServiceError
from omegawatch.monitoring.alerts import stale_alerts
from omegawatch.monitoring.findings import findings_of, no_findings, read_findings
from omegawatch.monitoring.outbox import Outbox
from omegawatch.monitoring.state import LastRun, ProductState, last_run_of, read_state
from omegawatch.state.home import Home

STATUS_FORMAT = 1

Findings = dict[str, dict[str, Any]]  # by product


def status_of(
    home: Home, today: date, only: str | None = None, *, as_recorded: bool = False
) -> dict[str, Any]:
    """`as_recorded` takes the results as the last run left them, and not from MLflow."""
    states = {state.product: state for state in map(read_state, home.product_folders()) if state}
    findings = _recorded(home, states, only) if as_recorded else _from_mlflow(home, only)
    names = sorted(findings.keys() | states.keys())
    products = [
        _product(home, states.get(name) or ProductState(product=name), findings.get(name), today)
        for name in ([choose_product(home, names, only)] if only else names)
    ]
    return {"format": STATUS_FORMAT, "products": products}


def _recorded(home: Home, states: dict[str, ProductState], only: str | None) -> Findings:
    recorded = {name: read_findings(home.product_folder(name)) for name in states}
    findings = {name: one for name, one in recorded.items() if one}
    if not states or (only and only not in states):
        return _from_mlflow(home, only)  # it may have run in another home
    # Release 0.1.0 recorded none, so its products need MLflow until their next run.
    lacking = (states[name] for name in states.keys() - findings.keys())
    if any(one.last_success or (one.feeds and not one.last_run) for one in lacking):
        with suppress(ServiceError):
            return _from_mlflow(home, only) | findings
    return findings


def _from_mlflow(home: Home, only: str | None) -> Findings:
    from omegawatch.tracking.connection import mlflow_errors  # importing MLflow takes seconds
    from omegawatch.tracking.experiment import Experiment
    from omegawatch.tracking.result_store import ResultStore

    with mlflow_errors():
        return {
            one.name: findings_of(ResultStore(one, one.settings_id).history, one.settings_id)
            if one.settings_id and only in (None, one.name)
            else no_findings()
            for one in Experiment.all(home)
        }


def choose_product(home: Home, names: list[str], wanted: str | None) -> str:
    """The product that was asked for, else the one that ran last."""
    if wanted is None:
        reports = {name: home.report_file(name) for name in names}
        return max(names, key=lambda name: reports[name].exists() and reports[name].stat().st_mtime)
    if wanted not in names:
        raise InputError(f"there is no product {wanted!r}; there are: {', '.join(names) or 'none'}")
    return wanted


def _product(
    home: Home, state: ProductState, findings: dict[str, Any] | None, today: date
) -> dict[str, Any]:
    folder = home.product_folder(state.product)
    last_run = last_run_of(state, folder)
    undelivered = Outbox(folder).undelivered()
    stale = [f"{alert.title}. {alert.message}" for alert in stale_alerts(state, today)]
    return {
        "name": state.product,
        **(findings or no_findings()),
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
