"""Step 8: the page for people, and the summary for whoever started the flow."""

from omegawatch.monitoring.standing import standing_of
from omegawatch.monitoring.state import LastRun, state_of
from omegawatch.pipeline.summary import Summary
from omegawatch.report.page import report_page
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import RETRY_SERVICE, step
from omegawatch.state.files import write_atomically
from omegawatch.tracking.map_runs import load_maps
from omegawatch.tracking.month_runs import load_analysis
from omegawatch.tracking.result_store import ResultStore


@step("Writing the report", **RETRY_SERVICE)
def write_report(run: RunContext, store: ResultStore, as_of: str) -> Summary:
    """The page always shows the newest month; the summary, the month `as_of`."""
    history = store.history
    newest = max(history.current)
    analyses = {
        month: load_analysis(store.experiment, history.current[month]) for month in {as_of, newest}
    }
    state = state_of(run.folder, run.product.name)
    if run.command == "run":
        state = state.model_copy(update={"last_run": LastRun.now("succeeded")})
    maps, standing = (
        load_maps(store.experiment, newest),
        standing_of(state, run.folder, newest, newest),
    )
    page = report_page(analyses[newest], history, maps, standing)
    report_file = run.home.report_file(run.product.name)
    write_atomically(report_file, page)
    store.attach({"report.html": page})
    return Summary(
        analysis=analyses[as_of],
        history=history.until(as_of),
        run_id=history.current[as_of].run_id,
        logged_months=run.logged_months,
        report_file=report_file,
        warnings=run.warnings,
    )
