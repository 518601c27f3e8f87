"""Records how a monthly run ended, and sends the alerts that are due."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from omegawatch.config.request import Request
from omegawatch.errors import ContractError, InputError, describe_error
from omegawatch.monitoring.alerts import Alert, failure_alert, fault_alerts, stale_alerts
from omegawatch.monitoring.channels import channels_of
from omegawatch.monitoring.mending import set_damaged_aside
from omegawatch.monitoring.outbox import Channels, Outbox
from omegawatch.monitoring.standing import mark_report
from omegawatch.monitoring.state import LastRun, known_state, lock_file, state_of, update_state
from omegawatch.state.home import Home
from omegawatch.state.locks import locked


def record_success(folder: Path, product: str) -> None:
    last_run = LastRun.now("succeeded")
    update_state(folder, product, last_run=last_run, last_success=last_run.time)


def send_alerts(folder: Path, product: str, channels: Channels) -> list[str]:
    """Returns a warning for each stale feed and each alert that could not be delivered."""
    state, outbox = state_of(folder, product), Outbox(folder)
    stale = stale_alerts(state, datetime.now(UTC).date())
    outbox.add([*stale, *fault_alerts(state, outbox.alerts)], channels)
    outbox.deliver(channels)
    return [f"{alert.title}. {alert.message}" for alert in stale] + outbox.undelivered()


def record_failure(folder: Path, product: str, channels: Channels, error: BaseException) -> None:
    """Attaches undelivered alerts to `error` as notes. Works on a full disk too."""
    message = describe_error(error)
    state = state_of(folder, product)
    alerts = [failure_alert(state, error, message), *stale_alerts(state, datetime.now(UTC).date())]
    outbox = Outbox(folder)
    with suppress(OSError):
        outbox.add([*alerts, *fault_alerts(state, outbox.alerts)], channels)
    with suppress(OSError):
        rejected = isinstance(error, ContractError)
        last_run = LastRun.now("rejected" if rejected else "failed", message)
        update_state(folder, product, last_run=last_run)
    mark_report(folder, product)
    outbox.deliver(channels)
    for note in outbox.undelivered():
        error.add_note(note)


def record_failed_start(
    home: Home, request: Request, prefect: Callable[[Alert], None], error: BaseException
) -> None:
    """For a run that never began: a typo or a lost server must not silence a schedule."""
    try:
        product = request.load()
        names, channels = [product.name], channels_of(product.alerts, prefect)
        channels = replace(channels, are_all=reads_own_alerts(home, product.name, request))
    except InputError:
        states = (known_state(folder) for folder in home.product_folders())
        names = [one.product for one in states if request.config and one.config == request.config]
        names = names or list(filter(None, [request.legible_name()]))
        channels = channels_of(request.legible_alerts(), prefect, are_all=False)
    for name in names:
        folder = home.product_folder(name)
        with locked(lock_file(folder), waiting_for=name):
            set_damaged_aside(folder)
            record_failure(folder, name, channels, error)


def reads_own_alerts(home: Home, product: str, request: Request) -> bool:
    """False for a run by hand, without the file that holds the product's addresses."""
    return bool(request.config or not state_of(home.product_folder(product), product).config)
