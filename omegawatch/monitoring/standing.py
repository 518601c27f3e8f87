"""Whether a product's results are current, from how its last run went."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from omegawatch.errors import InputError
from omegawatch.monitoring.alerts import stale_alerts
from omegawatch.monitoring.findings import read_findings
from omegawatch.monitoring.state import ProductState, last_run_of, state_of
from omegawatch.report.standing import Standing, time_text
from omegawatch.state.files import write_atomically
from omegawatch.state.home import REPORT_FILE

_ENDS = {"rejected": "rejected its data", "failed": "failed", "interrupted": "was interrupted"}


def standing_of(
    state: ProductState, folder: Path, month: str | None, newest: str | None
) -> Standing:
    """For the page of `month`. Both months are None if there is no result."""
    last = last_run_of(state, folder)
    stale = [f"{one.title}. {one.message}" for one in stale_alerts(state, datetime.now(UTC).date())]
    faults = [one.text for one in state.faults if one.is_problem]
    results = f"These results use data up to {month}." if month else "There is no result yet."
    if month != newest:
        return Standing(False, "This is an earlier month.", f"{results} The newest is {newest}.")
    if last and last.outcome in _ENDS:
        lead = f"Not current: the run of {time_text(last.time)} {_ENDS[last.outcome]}."
        return Standing(False, lead, results, (*filter(None, [last.message]), *stale, *faults))
    if stale or faults:
        lead = "a source is overdue" if stale else "a series has stopped"
        return Standing(False, f"Not current: {lead}.", results, (*stale, *faults))
    if last and last.outcome == "succeeded":
        is_new = (read_findings(folder) or {}).get("months_logged") == 1
        notices = tuple(one.text for one in state.faults if is_new)
        return Standing(True, f"Current as of the run of {time_text(last.time)}.", results, notices)
    return Standing(True, "A run is under way." if last else "From a backfill.", results)


def mark_report(folder: Path, product: str) -> None:
    """After a run that did not get as far as its report. It needs no MLflow, which may be down."""
    with suppress(OSError, InputError):
        path, month = folder / REPORT_FILE, (read_findings(folder) or {}).get("as_of")
        if path.exists():
            page = path.read_text("utf-8", errors="replace")
        else:
            from omegawatch.report.templating import template

            page, month = template("base.html").render(title=product), None
        standing = standing_of(state_of(folder, product), folder, month, month)
        if path.exists() and not month:  # Release 0.1.0 kept no findings.
            standing = standing._replace(detail="The results below are those of an earlier run.")
        write_atomically(path, standing.put_into(page))
