"""Step 6: tell people of changes and stale feeds, and send whatever is still queued."""

from omegawatch.monitoring.alerts import change_alerts
from omegawatch.monitoring.outbox import Outbox
from omegawatch.monitoring.outcome import send_alerts
from omegawatch.runtime.run_context import RunContext
from omegawatch.runtime.step import step
from omegawatch.tracking.result_store import ResultStore


@step("Sending alerts")
def alert(run: RunContext, store: ResultStore) -> None:
    name, outbox = run.product.name, Outbox(run.folder)
    alerts = change_alerts(name, store.settings_id, store.published, store.history, outbox.alerts)
    outbox.add(alerts, run.channels)
    run.warnings.extend(send_alerts(run.folder, name, run.channels))
