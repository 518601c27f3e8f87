"""Step 7: tell people of shifts, changes and stale feeds, and send whatever is still queued."""

from omegawatch.monitoring.alerts import event_alerts
from omegawatch.monitoring.outbox import Outbox
from omegawatch.monitoring.outcome import send_alerts
from omegawatch.report.verdict_wording import verdict_text
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step
from omegawatch.tracking.result_store import ResultStore


@step("Sending alerts")
def alert(run: RunContext, store: ResultStore) -> None:
    name, outbox = run.product.name, Outbox(run.folder)
    history = store.history
    verdicts = {
        k: verdict_text(one, k) for k, one in history.verdicts(max(history.current)).items()
    }
    outbox.add(
        event_alerts(name, store.settings_id, history.log, outbox.alerts, verdicts), run.channels
    )
    # Only now: until they are queued, the log is the one record that these alerts are due.
    store.mark_announced()
    said = send_alerts(run.folder, name, run.channels)
    run.warnings.extend([one for one in said if one not in run.warnings])
