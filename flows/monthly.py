"""One month's run: ingest, validate, anomalies, discover, track, alert."""

from prefect import flow

from omegawatch.config.request import Request
from omegawatch.flows.past_months import catch_up, discover_month
from omegawatch.pipeline.planning import month_input
from omegawatch.pipeline.summary import Summary
from omegawatch.runtime.run_context import open_run
from omegawatch.runtime.step import timed
from omegawatch.tasks.ingest import ingest
from omegawatch.tasks.report import write_report
from omegawatch.tasks.track import publish_history, read_history, track, without_result
from omegawatch.tasks.validate import take_anomalies, validate_anomalies, validate_input


@flow(name="omegawatch-monthly", persist_result=False)
def monthly(request: Request, home: str | None = None, as_of: str | None = None) -> Summary:
    """Analyse the newest month, or `as_of`, after any months that were missed or revised."""
    seconds: dict[str, float] = {}
    with open_run(request, home, "run") as run:
        data = ingest(run)
        month = month_input(data.record, run.product, as_of)
        store = read_history(run, data.study)

        # Checked even if the month has a result: the contract may have become stricter.
        with timed(seconds, "validate"):
            validation = validate_input(data, store, month)
        with timed(seconds, "anomalies"):
            anomalies = take_anomalies(data, month)
        with timed(seconds, "validate"):
            validation = validate_anomalies(data, store, month, anomalies, validation)
        run.warnings.extend(validation.warnings)

        logged = catch_up(run, data, store, month.as_of)
        if without_result(store, [month]):
            with timed(seconds, "discover"):
                result = discover_month(run, data, anomalies)
            track(run, store, data.study.package(month, anomalies, validation, result, seconds))
            logged.append(month.as_of)

        publish_history(run, store, min(store.history.current), month.as_of)
        return write_report(run, store, month.as_of, logged)
