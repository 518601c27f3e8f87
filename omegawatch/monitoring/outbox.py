"""Alerts are queued on disk, sent once to each channel, and kept until they arrive."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from omegawatch.errors import OmegawatchError
from omegawatch.monitoring.alerts import Alert
from omegawatch.state.files import read_document, write_document

OUTBOX_FORMAT = 1


@dataclass(frozen=True)
class Channel:
    # Raises DeliveryError if the alert did not arrive.
    send: Callable[[Alert], None]
    address: str = field(repr=False)


class _Row(BaseModel):
    alert: Alert
    # The channels that still lack it, and why.
    waiting: dict[str, str]
    # A digest of each address that has it, in case the addresses are put in another order.
    reached: list[str] = []


class DeliveryError(OmegawatchError):
    """The message never holds the address, which may be a credential."""


class Outbox:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "alerts.json"
        stored = read_document(self._path, OUTBOX_FORMAT)["alerts"] if self._path.exists() else []
        self._rows = [_Row.model_validate(row) for row in stored]

    @property
    def alerts(self) -> list[Alert]:
        return [row.alert for row in self._rows]

    def add(self, alerts: Iterable[Alert], channels: Collection[str]) -> None:
        """Queue the alerts that were never queued before."""
        known = {alert.id for alert in self.alerts}
        if new := [alert for alert in alerts if alert.id not in known]:
            self._rows += [
                _Row(alert=one, waiting=dict.fromkeys(channels, "not tried yet")) for one in new
            ]
            self._save()

    def deliver(self, channels: Mapping[str, Channel]) -> None:
        # After one failure a channel is left alone, which keeps the order and bounds the wait.
        broken: dict[str, str] = {}
        for row in self._rows:
            for name in list(row.waiting):
                if name in channels and name not in broken:
                    try:
                        _send_once(row, channels[name])
                    except DeliveryError as error:
                        broken[name] = str(error)
                if name in broken:
                    row.waiting[name] = broken[name]
                else:
                    del row.waiting[name]
                # On a full disk, an alert sent twice is better than one never sent.
                with suppress(OSError):
                    self._save()

    def undelivered(self) -> list[str]:
        return [
            f"The alert “{row.alert.title}” has not reached {channel}: {reason}."
            for row in self._rows
            for channel, reason in row.waiting.items()
        ]

    def _save(self) -> None:
        rows = [row.model_dump(mode="json") for row in self._rows]
        write_document(self._path, OUTBOX_FORMAT, {"alerts": rows})


def _send_once(row: _Row, channel: Channel) -> None:
    digest = hashlib.sha256(f"{row.alert.id} {channel.address}".encode()).hexdigest()[:8]
    if digest not in row.reached:
        channel.send(row.alert)
        row.reached.append(digest)
