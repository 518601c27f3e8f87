"""One month's run: ingest, validate, anomalies, discover, outlook, track, alert, report."""

from prefect import flow

from omegawatch.config.request import Request
from omegawatch.data_contracts.data_docs import site_of
from omegawatch.errors import ContractError
from omegawatch.flows.maps import make_maps
from omegawatch.flows.past_months import catch_up
from omegawatch.monitoring.outbox import Outbox
from omegawatch.pipeline.analyse_month import Attempt, RejectedError
from omegawatch.pipeline.planning import month_input
from omegawatch.pipeline.summary import Summary
from omegawatch.runtime.prefect_api import name_flow_run
from omegawatch.runtime.run_context import open_run
from omegawatch.tasks.alert import alert
from omegawatch.tasks.anomalies import take_anomalies
from omegawatch.tasks.discover import discover
from omegawatch.tasks.ingest import ingest
from omegawatch.tasks.outlook import look_ahead
from omegawatch.tasks.prune import prune
from omegawatch.tasks.report import write_report
from omegawatch.tasks.track import open_store, track, update_history
from omegawatch.tasks.validate import validate


@flow(name="omegawatch-monthly", persist_result=False)
def monthly(request: Request, home: str | None = None, as_of: str | None = None) -> Summary:
    """Analyse the newest month, or `as_of`, and any earlier ones that were missed or revised."""
    with open_run(request, home, "run") as run:
        data = ingest(run)
        month = month_input(data.record, run.product, as_of)
        name_flow_run(f"{run.product.name} {month.as_of}")
        store = open_store(run, data)

        try:
            # A month that has a result is checked too: the contract may have become stricter.
            attempt = validate(data.method, Attempt(month))
            attempt = validate(data.method, take_anomalies(data.method, attempt))
            catch_up(run, data, store, month.as_of)
            if not store.history.result_for(month.record):
                attempt = discover(run, data.method, attempt)
            if attempt.rejected:
                raise RejectedError(attempt)
        except RejectedError as error:
            track(run, data, store, error.attempt)
            raise ContractError(f"{error}\nData Docs: {site_of(run.folder)}") from None
        if attempt.result and data.method.outlook.ahead:
            attempt = look_ahead(data.method, attempt)

        track(run, data, store, attempt)
        update_history(run, data, store, min(store.history.current), month.as_of)
        alert(run, store)
        # A map can take hours, so it comes after the alerts, and sends its own.
        known = len(Outbox(run.folder).alerts)
        make_maps(run, data, store, [month.as_of])
        if len(Outbox(run.folder).alerts) > known:
            alert(run, store)
        summary = write_report(run, store, month.as_of)
        if run.product.prune.older_than is not None:
            prune(run, store, run.product.prune.older_than)
        return summary
