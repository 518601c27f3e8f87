"""The parts of the flows that fan out."""

from collections.abc import Sequence

from omegawatch.climate.anomalies import Anomalies
from omegawatch.discovery.result import Result
from omegawatch.discovery.steps import assemble
from omegawatch.findings import Validation
from omegawatch.planning import MonthInput
from omegawatch.progress import logged
from omegawatch.tasks.batch import analyse_months, batches
from omegawatch.tasks.discover import find_superset, search_period
from omegawatch.tasks.ingest import Data
from omegawatch.tasks.job import Job
from omegawatch.tasks.track import track_months, without_result
from omegawatch.tracking.ledger import Ledger


def discover_month(job: Job, data: Data, anomalies: Anomalies) -> Result:
    problem, superset = find_superset(anomalies, data.study.discovery)
    calls = [{"problem": problem, "superset": superset, "name": name} for name in problem.names]
    found = job.cluster.spread(search_period, calls)
    return assemble(problem, dict(zip(problem.names, found, strict=True)))


def analyse_many(
    job: Job, data: Data, ledger: Ledger, months: Sequence[MonthInput]
) -> tuple[list[str], dict[str, Validation]]:
    """Analyse and log the months that lack a result. Returns those logged and those rejected."""
    months = without_result(ledger, months)
    calls = [
        {"study": data.study, "contract": data.contract, "months": batch}
        for batch in batches(months, data.study, on_cluster=bool(job.cluster.address))
    ]
    done: list[str] = []
    rejected: dict[str, Validation] = {}
    results = job.cluster.spread(analyse_months, calls)
    for _ in calls:
        logged("Analysing past months", len(done) + len(rejected), len(months))
        attempts = next(results)
        track_months(job, ledger, data.study, attempts)
        done += [one.month.as_of for one in attempts if one.computed]
        rejected |= {one.month.as_of: one.validation for one in attempts if not one.computed}
    return done, rejected
