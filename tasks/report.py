"""Step 6: the page for people, and the summary for whoever started the flow."""

from omegawatch.report.page import report_page
from omegawatch.storage import write_atomically
from omegawatch.summary import Summary
from omegawatch.tasks.job import Job
from omegawatch.tasks.step import RETRY_SERVICE, step
from omegawatch.tracking.ledger import Ledger
from omegawatch.tracking.month_runs import load_analysis


@step("Writing the report", **RETRY_SERVICE)
def write_report(job: Job, ledger: Ledger, as_of: str, logged_months: list[str]) -> Summary:
    """The page always shows the newest month; the summary, the month `as_of`."""
    history = ledger.history
    newest = max(history.current)
    analyses = {
        month: load_analysis(ledger.experiment, history.current[month].run_id)
        for month in {as_of, newest}
    }
    page = report_page(analyses[newest], history)
    report_file = job.home.report_file(job.product.name)
    write_atomically(report_file, page)
    ledger.attach({"report.html": page})
    return Summary(
        analysis=analyses[as_of],
        history=history.until(as_of),
        run_id=history.current[as_of].run_id,
        logged_months=logged_months,
        report_file=report_file,
        warnings=job.warnings,
    )
