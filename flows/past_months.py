"""Past months, which both flows analyse in batches."""

from collections.abc import Sequence

from omegawatch.climate.validation import Validation, rejections_text
from omegawatch.pipeline.planning import MonthInput, batches, months_to_catch_up
from omegawatch.pipeline.run_data import RunData
from omegawatch.progress import logged
from omegawatch.runtime.run_context import RunContext
from omegawatch.tasks.discover import analyse_months
from omegawatch.tasks.track import track_months
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.month_runs import rejected_inputs
from omegawatch.tracking.result_store import ResultStore


def catch_up(run: RunContext, data: RunData, store: ResultStore, as_of: str) -> None:
    """Log the earlier months that were missed or revised. Those that fail do not stop the run."""
    with mlflow_errors():
        failed_before = rejected_inputs(store.experiment, store.settings_id)
    months = months_to_catch_up(
        data.record, run.product, as_of, store.history.current, failed_before
    )
    if rejected := analyse_and_log(run, data, store, months):
        run.queue_rejection(rejections_text(rejected, len(run.logged_months) + len(rejected)))


def analyse_and_log(
    run: RunContext, data: RunData, store: ResultStore, months: Sequence[MonthInput]
) -> dict[str, Validation]:
    """Give each month a current result. Returns the months that were rejected, and why."""
    with mlflow_errors():
        due = [month for month in months if not store.reinstate(month.record)]
    calls = [
        {"method": data.method, "months": batch}
        for batch in batches(due, run.product.discovery, on_cluster=bool(run.cluster.address))
    ]
    done = 0
    rejected: dict[str, Validation] = {}
    results = run.cluster.spread(analyse_months, calls)
    for _ in calls:
        logged("Analysing past months", done, len(due))
        attempts = next(results)
        track_months(run, data, store, attempts)
        done += len(attempts)
        rejected |= {one.month.as_of: one.validation for one in attempts if one.rejected}
    return rejected
