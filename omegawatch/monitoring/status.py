"""Each product's latest result, freshness and changes, as plain data."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self

from omegawatch.errors import DamagedError, InputError, ServiceError, describe_error
from omegawatch.monitoring.alerts import stale_alerts
from omegawatch.monitoring.findings import findings_of, no_findings, read_findings
from omegawatch.monitoring.outbox import Outbox
from omegawatch.monitoring.state import STATE_FILE, LastRun, ProductState, last_run_of, read_state
from omegawatch.report.standing import time_text
from omegawatch.state.home import Home, slug

STATUS_FORMAT = 1

Findings = dict[str, dict[str, Any]]  # by product


def status_of(
    home: Home,
    today: date,
    only: str | None = None,
    *,
    as_recorded: bool = False,
    max_age: timedelta | None = None,
) -> dict[str, Any]:
    """`as_recorded` takes the results as the last run left them, and not from MLflow."""
    is_known = only and (home.product_folder(only) / STATE_FILE).exists()
    folders = [home.product_folder(only)] if only and is_known else home.product_folders()
    records = [
        _Recorded.of(one, only if is_known else None)
        for one in folders
        if (one / STATE_FILE).exists()
    ]
    findings = {one.state.product: one.findings for one in records if one.findings}
    # It may have run in another home.
    if not as_recorded or not records or (only and not is_known):
        findings = _from_mlflow(home, only)
    elif any(one.is_of_first_release for one in records):
        with suppress(ServiceError):
            findings = _from_mlflow(home, only) | findings
    # Where a product's state is damaged, only MLflow may know its whole name.
    names = {slug(name): name for name in findings}
    known = {names.get(one.folder.name, one.state.product): one for one in records}
    every = sorted(findings.keys() | known.keys())
    products = [
        _product(
            name,
            known.get(name) or _Recorded.of(home.product_folder(name), name),
            findings.get(name),
            today,
            max_age,
        )
        for name in ([choose_product(home, every, only)] if only else every)
    ]
    return {"format": STATUS_FORMAT, "products": products}


class _Recorded(NamedTuple):
    """What a product's folder holds. A file that cannot be read is a problem of that one alone."""

    folder: Path
    state: ProductState
    findings: dict[str, Any] | None
    undelivered: list[str]
    unreadable: list[str]

    @classmethod
    def of(cls, folder: Path, name: str | None) -> Self:
        unreadable = []

        def attempt(read: Callable[[Path], Any]) -> Any:
            try:
                return read(folder)
            except (InputError, OSError) as error:
                problem = describe_error(error).removesuffix("; restore it from a backup")
                mends = " The next run begins it anew." * isinstance(error, DamagedError)
                unreadable.append(f"{problem}.{mends}")

        state, findings, outbox = map(attempt, (read_state, read_findings, Outbox))
        name = name or (findings or {}).get("name") or folder.name
        undelivered = outbox.undelivered() if outbox else []
        return cls(folder, state or ProductState(product=name), findings, undelivered, unreadable)

    @property
    def is_of_first_release(self) -> bool:
        """That recorded no findings, so its products need MLflow until their next run."""
        has_result = self.state.last_success or (self.state.feeds and not self.state.last_run)
        return bool(has_result and not (self.findings or self.unreadable))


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
    name: str,
    recorded: _Recorded,
    findings: dict[str, Any] | None,
    today: date,
    max_age: timedelta | None,
) -> dict[str, Any]:
    state, undelivered = recorded.state, recorded.undelivered
    last_run = last_run_of(state, recorded.folder)
    stale = [f"{alert.title}. {alert.message}" for alert in stale_alerts(state, today)]
    faults = [one.text for one in state.faults if one.is_problem]
    problems = [*recorded.unreadable, *_run_problems(last_run), *_age_problems(state, max_age)]
    return {
        "name": name,
        **(findings or no_findings()),
        "faults": [one.model_dump(include={"kind", "series", "message"}) for one in state.faults],
        "feeds": [
            feed.model_dump(include={"name", "last_month", "ended"})
            | {"expected_month": feed.expected_month(today), "stale": feed.is_stale(today)}
            for feed in state.feeds
        ],
        "last_run": last_run.model_dump(mode="json") if last_run else None,
        "last_success": state.last_success.isoformat() if state.last_success else None,
        "undelivered_alerts": len(undelivered),
        "problems": [*problems, *stale, *faults, *undelivered],
    }


def _age_problems(state: ProductState, max_age: timedelta | None) -> list[str]:
    if max_age is None or (
        state.last_success and datetime.now(UTC) - state.last_success <= max_age
    ):
        return []
    if state.last_success is None:
        return ["No monthly run has succeeded yet."]
    return [f"Runs have stopped: the last success was on {time_text(state.last_success)}."]


def _run_problems(last_run: LastRun | None) -> list[str]:
    if last_run is None or last_run.outcome in ("running", "succeeded"):
        return []
    if last_run.outcome == "interrupted":
        return ["The last run was interrupted; the next one completes its work."]
    return [f"The last run failed: {last_run.message}"]
