"""Alerts are queued on disk, sent once to each channel, and kept until they arrive."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import BaseModel

from omegawatch.errors import OmegawatchError
from omegawatch.monitoring.alerts import Alert
from omegawatch.state.files import document_at, write_document

OUTBOX_FORMAT = 1
OUTBOX_FILE = "alerts.json"
# Stands among the waiting channels for those of a configuration that was not read.
_UNREAD = "the addresses in the configuration"


@dataclass(frozen=True)
class Channel:
    # Raises DeliveryError if the alert did not arrive.
    send: Callable[[Alert], None]
    address: str = field(repr=False)
    # The kinds of alert that it takes; None for all.
    kinds: Collection[str] | None = None


@dataclass(frozen=True)
class Channels:
    named: Mapping[str, Channel]
    # False if the product's configuration could not be read, or was not used. A channel that is
    # absent may then still exist, and what is queued for it must stay.
    are_all: bool = True

    def taking(self, alert: Alert) -> list[str]:
        return [
            name
            for name, channel in self.named.items()
            if channel.kinds is None or alert.is_among(channel.kinds)
        ]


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
        self._path, self._rows = folder / OUTBOX_FILE, list[_Row]()
        if self._path.exists():
            with document_at(self._path, OUTBOX_FORMAT) as stored:
                self._rows = [_Row.model_validate(row) for row in stored["alerts"]]

    @property
    def alerts(self) -> list[Alert]:
        return [row.alert for row in self._rows]

    def add(self, alerts: Iterable[Alert], channels: Channels) -> None:
        """Queue the alerts that were never queued before."""
        known = {alert.id for alert in self.alerts}
        unread = {} if channels.are_all else {_UNREAD: "a run must read that file first"}
        if new := [alert for alert in alerts if alert.id not in known]:
            self._rows += [_Row(alert=one, waiting=_untried(one, channels) | unread) for one in new]
            self._save()

    def deliver(self, channels: Channels) -> None:
        # After one failure a channel is left alone, which keeps the order and bounds the wait.
        broken: dict[str, str] = {}
        for row in self._rows:
            if channels.are_all and _UNREAD in row.waiting:
                del row.waiting[_UNREAD]
                row.waiting |= _untried(row.alert, channels)
            for name in [one for one in row.waiting if one in channels.named or channels.are_all]:
                if name in channels.named and name not in broken:
                    try:
                        _send_once(row, channels.named[name])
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


def _untried(alert: Alert, channels: Channels) -> dict[str, str]:
    return dict.fromkeys(channels.taking(alert), "not tried yet")


def _send_once(row: _Row, channel: Channel) -> None:
    digest = hashlib.sha256(f"{row.alert.id} {channel.address}".encode()).hexdigest()[:8]
    if digest not in row.reached:
        channel.send(row.alert)
        row.reached.append(digest)
