"""Step 5: read and write the product's history in MLflow."""

from collections.abc import Sequence

from prefect import get_run_logger

from omegawatch.climate.validation import Validation
from omegawatch.monitoring.alerts import change_alerts
from omegawatch.monitoring.outbox import Outbox
from omegawatch.pipeline.analyse_month import Study
from omegawatch.pipeline.planning import MonthInput
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import RETRY_SERVICE, step
from omegawatch.tasks.batch import Attempt
from omegawatch.tracking.analysis import Computed
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.month_runs import log_rejection
from omegawatch.tracking.result_store import ResultStore


@step("Opening MLflow")
def read_history(run: RunContext, study: Study) -> ResultStore:
    experiment = Experiment.open(run.home, run.product.name)
    experiment.discard_unfinished_runs()
    return ResultStore(experiment, study.settings_id, list_all=run.command == "backfill")


@mlflow_errors()
def without_result(store: ResultStore, months: Sequence[MonthInput]) -> list[MonthInput]:
    return [month for month in months if not store.has(month.as_of, month.checksum)]


@step("Logging to MLflow")
def track(run: RunContext, store: ResultStore, computed: Computed) -> None:
    store.log(computed, run.command)
    get_run_logger().info("ω̂: %s", computed.analysis.result.omega)


@step()
def track_months(
    run: RunContext, store: ResultStore, study: Study, attempts: list[Attempt]
) -> None:
    for attempt in attempts:
        if attempt.computed:
            store.log(attempt.computed, run.command)
        else:
            record_rejection(study, store, attempt.month, attempt.validation)


@mlflow_errors()
def record_rejection(
    study: Study, store: ResultStore, month: MonthInput, validation: Validation
) -> None:
    inputs = {"settings": study.settings_id, "input_checksum": month.checksum}
    lineage = {"data_version": study.data_version, "prefect_run": study.prefect_run}
    log_rejection(store.experiment, month.as_of, validation, inputs, lineage)


@step("Updating the history", **RETRY_SERVICE)
def publish_history(run: RunContext, store: ResultStore, first: str, last: str) -> None:
    store.reinstate_settings(first, last)
    # Queued first: once published, these changes would no longer look new.
    if run.command == "run":
        outbox = Outbox(run.folder)
        before, after = store.published, store.history
        alerts = change_alerts(run.product.name, store.settings_id, before, after, outbox.alerts)
        outbox.add(alerts, run.channels)
    store.publish()
