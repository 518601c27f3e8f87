"""One month's run: ingest, validate, anomalies, discover, track, alert."""

from prefect import flow

from omegawatch.flows.wiring import catch_up, discover_month
from omegawatch.planning import month_input
from omegawatch.request import Request
from omegawatch.summary import Summary
from omegawatch.tasks.ingest import ingest
from omegawatch.tasks.job import open_job
from omegawatch.tasks.report import write_report
from omegawatch.tasks.step import timed
from omegawatch.tasks.track import publish_history, read_history, track, without_result
from omegawatch.tasks.validate import take_anomalies, validate_anomalies, validate_input


@flow(name="omegawatch-monthly", persist_result=False)
def monthly(request: Request, home: str | None = None, as_of: str | None = None) -> Summary:
    """Analyse the newest month, or `as_of`, after any months that were missed or revised."""
    seconds: dict[str, float] = {}
    with open_job(request, home, "run") as job:
        data = ingest(job)
        month = month_input(data.record, job.product, as_of)
        ledger = read_history(job, data.study)

        # Checked even if the month has a result: the contract may have become stricter.
        with timed(seconds, "validate"):
            validation = validate_input(data, ledger, month)
        with timed(seconds, "anomalies"):
            anomalies = take_anomalies(data, month)
        with timed(seconds, "validate"):
            validation = validate_anomalies(data, ledger, month, anomalies, validation)
        job.warnings.extend(validation.warnings)

        logged = catch_up(job, data, ledger, month.as_of)
        if without_result(ledger, [month]):
            with timed(seconds, "discover"):
                result = discover_month(job, data, anomalies)
            track(job, ledger, data.study.package(month, anomalies, validation, result, seconds))
            logged.append(month.as_of)

        publish_history(job, ledger, min(ledger.history.current), month.as_of)
        return write_report(job, ledger, month.as_of, logged)
