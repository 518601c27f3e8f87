"""The parts of the flows that fan out."""

from collections.abc import Sequence

from omegawatch.climate.anomalies import Anomalies
from omegawatch.climate.validation import Validation, rejections_text
from omegawatch.discovery.pcmci_omega import assemble
from omegawatch.discovery.result import Result
from omegawatch.pipeline.planning import MonthInput, months_to_catch_up
from omegawatch.progress import logged
from omegawatch.runtime.run_context import RunContext
from omegawatch.tasks.batch import analyse_months, batches
from omegawatch.tasks.discover import find_superset, search_period
from omegawatch.tasks.ingest import Data
from omegawatch.tasks.track import track_months, without_result
from omegawatch.tracking.connection import mlflow_errors
from omegawatch.tracking.month_runs import rejected_inputs
from omegawatch.tracking.result_store import ResultStore


def discover_month(run: RunContext, data: Data, anomalies: Anomalies) -> Result:
    problem, superset = find_superset(anomalies, data.study.discovery)
    calls = [{"problem": problem, "superset": superset, "name": name} for name in problem.names]
    found = run.cluster.spread(search_period, calls)
    return assemble(problem, dict(zip(problem.names, found, strict=True)))


def catch_up(run: RunContext, data: Data, store: ResultStore, as_of: str) -> list[str]:
    """Log the earlier months that were missed or revised. Those that fail do not stop the run."""
    with mlflow_errors():
        failed_before = rejected_inputs(store.experiment, store.settings_id)
    months = months_to_catch_up(
        data.record, run.product, as_of, store.history.current, failed_before
    )
    done, rejected = analyse_many(run, data, store, months)
    if rejected:
        run.alert_to_rejection(rejections_text(rejected, len(done) + len(rejected)))
    return done


def analyse_many(
    run: RunContext, data: Data, store: ResultStore, months: Sequence[MonthInput]
) -> tuple[list[str], dict[str, Validation]]:
    """Analyse and log the months that lack a result. Returns those logged and those rejected."""
    months = without_result(store, months)
    calls = [
        {"study": data.study, "contract": data.contract, "months": batch}
        for batch in batches(months, data.study, on_cluster=bool(run.cluster.address))
    ]
    done: list[str] = []
    rejected: dict[str, Validation] = {}
    results = run.cluster.spread(analyse_months, calls)
    for _ in calls:
        logged("Analysing past months", len(done) + len(rejected), len(months))
        attempts = next(results)
        track_months(run, store, data.study, attempts)
        done += [one.month.as_of for one in attempts if one.computed]
        rejected |= {one.month.as_of: one.validation for one in attempts if not one.computed}
    return done, rejected
