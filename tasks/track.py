"""Step 6: log results to MLflow, and bring the product's history up to date."""

from collections.abc import Sequence
from contextlib import suppress

from prefect import get_run_logger

from omegawatch.climate.validation import Validation
from omegawatch.data_contracts.data_docs import build_site, keep_results
from omegawatch.monitoring.findings import findings_of, write_findings
from omegawatch.pipeline.analyse_month import Attempt, checked_alone
from omegawatch.pipeline.deliveries import withdrawal_warning
from omegawatch.pipeline.follow_changes import followed
from omegawatch.pipeline.maps import MadeMap, map_files, map_id
from omegawatch.pipeline.run_data import RunData
from omegawatch.progress import logged
from omegawatch.report.descriptions import description_of
from omegawatch.report.wording import as_markdown
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import RETRY_SERVICE, step
from omegawatch.sources.fields import FieldFiles
from omegawatch.tracking import map_runs
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.map_runs import MapKey
from omegawatch.tracking.month_runs import history_id, log_rejection, settle_rejections
from omegawatch.tracking.result_store import ResultStore


@step("Opening MLflow")
def open_store(run: RunContext, data: RunData) -> ResultStore:
    """Creates the experiment if need be, and discards what a dead run left half written."""
    experiment = Experiment.open(run.home, run.product.name)
    experiment.discard_unfinished_runs()
    settings_id = history_id(experiment, data.lineage.settings)
    return ResultStore(experiment, settings_id, list_all=run.command == "backfill")


@step("Logging to MLflow")
def track(run: RunContext, data: RunData, store: ResultStore, attempt: Attempt) -> None:
    """Log the newest month's result, or its rejection."""
    _log(run, data, store, attempt)
    if attempt.rejected:
        with suppress(OSError):
            build_site(run.folder)
    run.warnings.extend(attempt.validation.warnings)
    if attempt.result:
        get_run_logger().info("ω̂: %s", attempt.result.omega)


@step()
def track_months(
    run: RunContext, data: RunData, store: ResultStore, attempts: Sequence[Attempt]
) -> None:
    for attempt in attempts:
        _log(run, data, store, attempt)


@step("Updating the history", **RETRY_SERVICE)
def update_history(
    run: RunContext, data: RunData, store: ResultStore, first: str, last: str
) -> None:
    """Once the months from `first` to `last` have their results: look for shifts and changes."""
    store.reinstate_settings(first, last)
    if withdrawn := store.withdraw_after(data.last_delivered):
        run.warnings.append(withdrawal_warning(withdrawn))
    store.publish(followed(store.history, data, run.folder, run.command, logged), description_of)
    passed = {last, *run.logged_months}
    settle_rejections(store.experiment, lambda one: one in passed or one > data.last_delivered)
    write_findings(
        run.folder, {"name": run.product.name} | findings_of(store.history, store.settings_id)
    )
    run.save_state(analysed_version=data.lineage.data_version)


@step()
def has_map(store: ResultStore, key: MapKey) -> bool:
    return map_runs.reinstate_map(store.experiment, key)


@step("Logging a map")
def track_map(run: RunContext, store: ResultStore, made: MadeMap, origin: FieldFiles) -> None:
    attempt, problem = made.attempt, made.attempt.problem
    parameters = problem.plan.settings.model_dump() | {"drivers": ", ".join(problem.drivers)}
    files = map_files(made, origin)
    map_runs.log_map(store.experiment, attempt.key, made.summary, parameters, files)
    run.warnings.extend(attempt.validation.warnings)


@step()
def track_failed_map(
    run: RunContext, store: ResultStore, key: MapKey, validation: Validation
) -> None:
    """Every run warns of it, and the first one alerts."""
    message = f"The map of {key.name} for {key.as_of} was not made: {'; '.join(validation.errors)}"
    if map_runs.log_failed_map(store.experiment, key, validation) and run.command == "run":
        run.queue_rejection(message)
    else:
        run.warnings.append(message)


@step("Updating the maps' history", **RETRY_SERVICE)
def update_map_histories(run: RunContext, store: ResultStore) -> None:
    listed = {map_id(run.product, one): one.name for one in run.product.map}
    for identity, name in listed.items():
        map_runs.update_map_history(store.experiment, name, identity)
    store.experiment.list_maps(list(listed))


def _log(run: RunContext, data: RunData, store: ResultStore, attempt: Attempt) -> None:
    lineage, month = data.lineage, attempt.month
    is_newest = month.as_of >= max(store.history.current, default="")
    if attempt.rejected or (
        is_newest and (attempt.validation.results or month.record.last == data.record.last)
    ):
        keep_results(run.folder, month.as_of, checked_alone(data.method, attempt))
    if attempt.rejected:
        inputs = {"settings": store.settings_id, "input_checksum": month.checksum}
        origin = {"data_version": lineage.data_version, "prefect_run": lineage.prefect_run}
        lines = ["This month failed its contract.", *attempt.validation.errors]
        cause = "\n\n".join(map(as_markdown, lines))
        log_rejection(store.experiment, month.as_of, attempt.validation, cause, inputs, origin)
    elif attempt.result:
        store.log(lineage.package(attempt, store.settings_id), run.command)
        run.logged_months.append(month.as_of)
    else:
        store.reinstate(month.record)
