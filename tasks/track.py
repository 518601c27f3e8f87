"""Step 5: read and write the product's history in MLflow."""

from collections.abc import Sequence

from prefect import get_run_logger

from omegawatch.analysis import Computed
from omegawatch.findings import Validation
from omegawatch.monitoring.alerts import change_alerts
from omegawatch.monitoring.outbox import Outbox
from omegawatch.planning import MonthInput
from omegawatch.study import Study
from omegawatch.tasks.batch import Attempt
from omegawatch.tasks.job import Job
from omegawatch.tasks.step import RETRY_SERVICE, step
from omegawatch.tracking.experiment import Experiment
from omegawatch.tracking.ledger import Ledger
from omegawatch.tracking.month_runs import log_rejection
from omegawatch.tracking.store import mlflow_errors


@step("Opening MLflow")
def read_history(job: Job, study: Study) -> Ledger:
    experiment = Experiment.open(job.home, job.product.name)
    experiment.discard_unfinished_runs()
    return Ledger(experiment, study.settings_id, list_all=job.command == "backfill")


@mlflow_errors()
def without_result(ledger: Ledger, months: Sequence[MonthInput]) -> list[MonthInput]:
    return [month for month in months if not ledger.has(month.as_of, month.checksum)]


@step("Logging to MLflow")
def track(job: Job, ledger: Ledger, computed: Computed) -> None:
    ledger.log(computed, job.command)
    get_run_logger().info("ω̂: %s", computed.analysis.result.omega)


@step()
def track_months(job: Job, ledger: Ledger, study: Study, attempts: list[Attempt]) -> None:
    for attempt in attempts:
        if attempt.computed:
            ledger.log(attempt.computed, job.command)
        else:
            record_rejection(study, ledger, attempt.month, attempt.validation)


@mlflow_errors()
def record_rejection(
    study: Study, ledger: Ledger, month: MonthInput, validation: Validation
) -> None:
    inputs = {"settings": study.settings_id, "input_checksum": month.checksum}
    lineage = {"data_version": study.data_version, "prefect_run": study.prefect_run}
    log_rejection(ledger.experiment, month.as_of, validation, inputs, lineage)


@step("Updating the history", **RETRY_SERVICE)
def publish_history(job: Job, ledger: Ledger, first: str, last: str) -> None:
    ledger.reinstate_settings(first, last)
    # Queued first: once published, these changes would no longer look new.
    if job.command == "run":
        outbox = Outbox(job.folder)
        before, after = ledger.published, ledger.history
        alerts = change_alerts(job.product.name, ledger.settings_id, before, after, outbox.alerts)
        outbox.add(alerts, job.channels)
    ledger.publish()
