"""What is worth an alert, and how each is worded."""

import hashlib
from collections.abc import Sequence
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from omegawatch.changes.timeline import Change
from omegawatch.errors import ContractError
from omegawatch.monitoring.state import ProductState
from omegawatch.report.change_wording import CAUSES, describe_change
from omegawatch.tracking.history import History, unmatched


class Alert(BaseModel):
    model_config = ConfigDict(frozen=True)

    # The same for the same occasion, so that it is sent once and a receiver can drop a repeat.
    id: str
    kind: Literal[
        "change", "change_withdrawn", "contract_failed", "run_failed", "feed_stale", "test"
    ]
    product: str
    title: str
    message: str
    settings: str | None = None
    change: dict[str, Any] | None = None
    # The id of the alert that this one takes back.
    withdraws: str | None = None


def change_record(history: History, change: Change) -> dict[str, Any]:
    return {**change.model_dump(mode="json"), "cause": history.cause(change)}


def change_alerts(
    product: str, settings_id: str, before: History, after: History, queued: Sequence[Alert]
) -> list[Alert]:
    """Changes that monthly runs have just confirmed, and announced ones that a revision undid.

    `queued` holds every alert so far.
    """
    withdrawn = {alert.withdraws for alert in queued}
    standing = {
        Change.model_validate(alert.change): alert
        for alert in queued
        if alert.kind == "change" and alert.settings == settings_id and alert.id not in withdrawn
    }
    now = after.timeline.changes
    unannounced = unmatched(now, list(standing))
    alerts = [
        Alert(
            id=_id(product, settings_id, repr(change), str(len(queued))),
            kind="change",
            product=product,
            title=describe_change(change),
            message=f"First seen in {change.since} and confirmed in {change.month}. "
            f"It was caused by {CAUSES[after.cause(change)]}.",
            settings=settings_id,
            change=change_record(after, change),
        )
        for change in unmatched(now, before.timeline.changes)
        if change in unannounced and after.current[change.month].logged_by == "run"
    ]
    return alerts + [_withdrawal(standing[change]) for change in unmatched(list(standing), now)]


def _withdrawal(alert: Alert) -> Alert:
    return alert.model_copy(
        update={
            "id": _id(alert.id, "withdrawn"),
            "kind": "change_withdrawn",
            "title": f"Withdrawn: {alert.title}",
            "message": "The history has been revised, and no longer supports this change.",
            "withdraws": alert.id,
        }
    )


def failure_alert(state: ProductState, error: BaseException, message: str) -> Alert:
    """One alert for a fault, however many runs meet it before the next success."""
    rejected = isinstance(error, ContractError)
    fault = message if rejected else type(error).__name__
    return Alert(
        id=_id(state.product, str(state.last_success), fault),
        kind="contract_failed" if rejected else "run_failed",
        product=state.product,
        title="The data failed their contract" if rejected else "The run failed",
        message=message,
    )


def stale_alerts(state: ProductState, today: date) -> list[Alert]:
    return [
        Alert(
            id=_id(state.product, feed.name, feed.last_month),
            kind="feed_stale",
            product=state.product,
            title=f"The feed {feed.name} is stale",
            message=f"Its last month is {feed.last_month}; "
            f"{feed.expected_month(today)} should be out by now.",
        )
        for feed in state.feeds
        if feed.is_stale(today)
    ]


def _id(*parts: str) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
