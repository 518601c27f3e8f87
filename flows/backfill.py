"""The result of each past month, from data up to that month only."""

from prefect import flow

from omegawatch.climate.validation import rejections_text
from omegawatch.config.request import Request
from omegawatch.errors import ContractError
from omegawatch.flows.maps import make_maps
from omegawatch.flows.past_months import analyse_and_log
from omegawatch.pipeline.planning import backfill_months
from omegawatch.pipeline.summary import Summary
from omegawatch.runtime.prefect_api import name_flow_run
from omegawatch.runtime.run_context import open_run
from omegawatch.tasks.ingest import ingest
from omegawatch.tasks.report import write_report
from omegawatch.tasks.track import open_store, update_history


@flow(name="omegawatch-backfill", persist_result=False)
def backfill(
    request: Request, first: str, last: str | None = None, home: str | None = None
) -> Summary:
    """Give each month from `first` to `last` (YYYY-MM) a result. Sends no alerts."""
    with open_run(request, home, "backfill") as run:
        data = ingest(run)
        months = backfill_months(data.record, run.product, first, last)
        name_flow_run(f"{run.product.name} {months[0].as_of} to {months[-1].as_of}")
        store = open_store(run, data)
        rejected = analyse_and_log(run, data, store, months)

        passed = [month.as_of for month in months if month.as_of not in rejected]
        if not passed:
            raise ContractError(rejections_text(rejected, len(months)))
        update_history(run, data, store, passed[0], passed[-1])
        make_maps(run, data, store, passed)
        summary = write_report(run, store, passed[-1])
        if rejected:
            raise ContractError(rejections_text(rejected, len(months)))
        return summary
