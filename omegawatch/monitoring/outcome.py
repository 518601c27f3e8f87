"""Records how a monthly run ended, and sends the alerts that are due."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from omegawatch.errors import ContractError, describe_error
from omegawatch.monitoring.alerts import failure_alert, stale_alerts
from omegawatch.monitoring.outbox import Channel, Outbox
from omegawatch.monitoring.state import LastRun, state_of, update_state


def record_success(folder: Path, product: str) -> None:
    last_run = LastRun.now("succeeded")
    update_state(folder, product, last_run=last_run, last_success=last_run.time)


def send_alerts(folder: Path, product: str, channels: Mapping[str, Channel]) -> list[str]:
    """Returns a warning for each stale feed and each alert that could not be delivered."""
    stale = stale_alerts(state_of(folder, product), datetime.now(UTC).date())
    outbox = Outbox(folder)
    outbox.add(stale, channels)
    outbox.deliver(channels)
    return [f"{alert.title}. {alert.message}" for alert in stale] + outbox.undelivered()


def record_failure(
    folder: Path, product: str, channels: Mapping[str, Channel], error: BaseException
) -> None:
    """Attaches undelivered alerts to `error` as notes. Works on a full disk too."""
    message = describe_error(error)
    state = state_of(folder, product)
    alerts = [failure_alert(state, error, message), *stale_alerts(state, datetime.now(UTC).date())]
    outbox = Outbox(folder)
    with suppress(OSError):
        outbox.add(alerts, channels)
    with suppress(OSError):
        rejected = isinstance(error, ContractError)
        last_run = LastRun.now("rejected" if rejected else "failed", message)
        update_state(folder, product, last_run=last_run)
    outbox.deliver(channels)
    for note in outbox.undelivered():
        error.add_note(note)
