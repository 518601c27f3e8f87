"""Delivery to a webhook and to Apprise addresses."""

import logging
import os
import re
from collections.abc import Callable
from functools import partial

import httpx

from omegawatch.config.product import AlertOptions
from omegawatch.monitoring.alerts import Alert
from omegawatch.monitoring.outbox import Channel, Channels, DeliveryError

WEBHOOK_FORMAT = 1
TIMEOUT_SECONDS = 15


def channels_of(
    options: AlertOptions, prefect: Callable[[Alert], None], *, are_all: bool = True
) -> Channels:
    """Named by their place in the configuration, so a corrected address gets what was missed."""
    channels = {"Prefect": Channel(prefect, "Prefect")}
    for place, secret in enumerate(options.apprise, start=1):
        address = secret.get_secret_value()
        channels[f"alerts.apprise[{place}]"] = Channel(
            partial(_notify, address, options.report_url), address, options.kinds
        )
    if options.webhook:
        address = options.webhook.get_secret_value()
        channels["alerts.webhook"] = Channel(
            partial(_post, address, options.report_url), address, options.kinds
        )
    return Channels(channels, are_all)


def _post(address: str, report: str | None, alert: Alert) -> None:
    body = {"format": WEBHOOK_FORMAT, **alert.model_dump(mode="json")}
    body |= {"severity": alert.severity, "report": report}
    logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each address at INFO
    try:
        response = httpx.post(_expanded(address), json=body, timeout=TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DeliveryError(f"the request failed ({type(error).__name__})") from None
    if not response.is_success:
        raise DeliveryError(f"the server answered HTTP {response.status_code}")


def _notify(address: str, report: str | None, alert: Alert) -> None:
    import apprise  # slow to import, and most runs send nothing

    logging.getLogger("apprise").disabled = True  # its messages may quote the address
    sender = apprise.Apprise()
    if not sender.add(_expanded(address)):
        raise DeliveryError("Apprise does not understand the address")
    title = f"{alert.product}: {alert.title}"
    body = alert.message + f"\nReport: {report}" * bool(report)
    if not sender.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
        raise DeliveryError("the service refused it or could not be reached")


def _expanded(address: str) -> str:
    def value_of(reference: re.Match[str]) -> str:
        if not (value := os.environ.get(reference[1], "").strip()):
            raise DeliveryError(f"the environment variable {reference[1]} is not set")
        return value

    return re.sub(r"\$\{(\w+)\}", value_of, address)
