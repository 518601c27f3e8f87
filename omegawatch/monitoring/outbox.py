"""Alerts are queued on disk, sent once to each channel, and kept until they arrive."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from omegawatch.errors import OmegawatchError
from omegawatch.monitoring.alerts import Alert
from omegawatch.storage import read_document, write_document

OUTBOX_FORMAT = 1

# Delivers an alert, or raises DeliveryError.
Channel = Callable[[Alert], None]


class DeliveryError(OmegawatchError):
    """The message never holds the address, which may be a credential."""


class Outbox:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "alerts.json"
        stored = read_document(self._path, OUTBOX_FORMAT)["alerts"] if self._path.exists() else []
        self._alerts = {row["alert"]["id"]: Alert.model_validate(row["alert"]) for row in stored}
        # For each alert, the channels that still lack it, and why.
        self._waiting: dict[str, dict[str, str]] = {
            row["alert"]["id"]: row["waiting"] for row in stored
        }

    def __contains__(self, alert_id: object) -> bool:
        return alert_id in self._alerts

    def add(self, alerts: Iterable[Alert], channels: Collection[str]) -> None:
        """Queue the alerts that were never queued before."""
        new = {alert.id: alert for alert in alerts if alert.id not in self}
        self._alerts |= new
        self._waiting |= {key: dict.fromkeys(channels, "not tried yet") for key in new}
        if new:
            self._save()

    def deliver(self, channels: Mapping[str, Channel]) -> None:
        # After one failure a channel is left alone, which keeps the order and bounds the wait.
        broken: dict[str, str] = {}
        for alert_id, waiting in self._waiting.items():
            for name in list(waiting):
                if name in channels and name not in broken:
                    try:
                        channels[name](self._alerts[alert_id])
                    except DeliveryError as error:
                        broken[name] = str(error)
                if name in broken:
                    waiting[name] = broken[name]
                else:
                    del waiting[name]
                # On a full disk, an alert sent twice is better than one never sent.
                with suppress(OSError):
                    self._save()

    def undelivered(self) -> list[str]:
        return [
            f"The alert “{self._alerts[alert_id].title}” has not reached {channel}: {reason}."
            for alert_id, waiting in self._waiting.items()
            for channel, reason in waiting.items()
        ]

    def _save(self) -> None:
        rows = [
            {"alert": alert.model_dump(mode="json"), "waiting": self._waiting[key]}
            for key, alert in self._alerts.items()
        ]
        write_document(self._path, OUTBOX_FORMAT, {"alerts": rows})
