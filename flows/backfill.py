"""The result of each past month, from data up to that month only."""

from prefect import flow

from omegawatch.errors import ContractError
from omegawatch.findings import rejections_text
from omegawatch.flows.wiring import analyse_many
from omegawatch.planning import backfill_months
from omegawatch.request import Request
from omegawatch.summary import Summary
from omegawatch.tasks.ingest import ingest
from omegawatch.tasks.job import open_job
from omegawatch.tasks.report import write_report
from omegawatch.tasks.track import publish_history, read_history


@flow(name="omegawatch-backfill", persist_result=False)
def backfill(
    request: Request, first: str, last: str | None = None, home: str | None = None
) -> Summary:
    """Give each month from `first` to `last` (YYYY-MM) a result. Sends no alerts."""
    with open_job(request, home, "backfill") as job:
        data = ingest(job)
        months = backfill_months(data.record, job.product, first, last)
        ledger = read_history(job, data.study)
        logged, rejected = analyse_many(job, data, ledger, months)

        passed = [month.as_of for month in months if month.as_of not in rejected]
        if not passed:
            raise ContractError(rejections_text(rejected, len(months)))
        publish_history(job, ledger, passed[0], passed[-1])
        summary = write_report(job, ledger, passed[-1], logged)
        if rejected:
            raise ContractError(rejections_text(rejected, len(months)))
        return summary
