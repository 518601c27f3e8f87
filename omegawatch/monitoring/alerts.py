"""What is worth an alert, and how each is worded."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any, Literal

from omegawatch.changes.events import Change, Event, Shift
from omegawatch.changes.matching import unmatched
from omegawatch.errors import ContractError
from omegawatch.frozen import Frozen
from omegawatch.monitoring.state import Fault, ProductState
from omegawatch.report.change_wording import describe, explain
from omegawatch.tracking.change_log import ChangeLog, Raised

# Critical: the product is not being watched. Any kind that is not named here is a warning.
_SEVERITIES = dict.fromkeys(("contract_failed", "run_failed", "series_late"), "critical")
_SEVERITIES |= dict.fromkeys(("shift", "test"), "info")


class Alert(Frozen):
    # The same for the same occasion, so that it is sent once and a receiver can drop a repeat.
    id: str
    kind: Literal[
        "change",
        "change_withdrawn",
        "shift",
        "shift_withdrawn",
        "contract_failed",
        "run_failed",
        "feed_stale",
        "series_late",
        "series_stuck",
        "series_changed",
        "cleared",
        "test",
    ]
    product: str
    title: str
    message: str
    settings: str | None = None
    change: dict[str, Any] | None = None
    # The id of the alert that this one takes back.
    withdraws: str | None = None
    shift: dict[str, Any] | None = None
    # On the cycle of the series concerned.
    verdict: str | None = None
    # For a fault of the input, its series; and for "cleared", the kind of alert that is over.
    series: str | None = None
    clears: str | None = None

    @property
    def severity(self) -> str:
        return "info" if self.withdraws else _SEVERITIES.get(self.kind, "warning")

    @property
    def event(self) -> Event | None:
        if self.shift:
            return Shift.model_validate(self.shift)
        return Change.model_validate(self.change) if self.change else None

    def is_among(self, kinds: Collection[str]) -> bool:
        """A withdrawal goes where its alert went, and a shift or a change also by its own kind."""
        own = {
            self.clears or self.kind.removesuffix("_withdrawn"),
            (self.shift or self.change or {}).get("kind"),
        }
        return not own.isdisjoint(kinds)


def event_alerts(
    product: str,
    settings_id: str,
    log: ChangeLog,
    queued: Sequence[Alert],
    verdicts: Mapping[str, str],
) -> list[Alert]:
    """What monthly runs have just raised, and what was announced and a revision has undone.

    `queued` holds every alert so far.
    """
    standing = _standing(queued)
    # Under whichever settings: what was announced once is not announced again.
    unannounced = unmatched(log.events, [event for one in standing if (event := one.event)])
    alerts = [
        _announcement(product, settings_id, one, len(queued), verdicts.get(one.event.variable))
        for one in log.raised
        if one.is_news and one.event in unannounced
    ]
    own = {event: one for one in standing if one.settings == settings_id and (event := one.event)}
    undone = unmatched(list(own), [*log.events, *log.set_aside])
    return alerts + [_withdrawal(own[one]) for one in undone]


def fault_alerts(state: ProductState, queued: Sequence[Alert]) -> list[Alert]:
    """One for each fault of the input that is new, and one for each that has been mended."""

    def key(one: Alert | Fault) -> tuple[str, str]:
        return one.kind, one.series or one.message

    standing = {key(one): one for one in _standing(queued) if one.kind.startswith("series_")}
    faults = {key(one): one for one in state.faults}
    # One change of series that follows another has not mended it.
    is_changed = any(one.series is None for one in state.faults)
    cleared = [
        one.model_copy(
            update={
                "id": _id(one.id, "cleared"),
                "kind": "cleared",
                "title": f"Cleared: {one.title}",
                "message": "The input no longer has this fault.",
                "withdraws": one.id,
                "clears": one.kind,
            }
        )
        for own, one in standing.items()
        if own not in faults and (one.series or not is_changed)
    ]
    new = [
        Alert(
            id=_id(state.product, *own, str(len(queued))),
            product=state.product,
            **one.model_dump(exclude={"earlier"}),
        )
        for own, one in faults.items()
        if own not in standing
    ]
    return cleared + new


def _standing(queued: Sequence[Alert]) -> list[Alert]:
    withdrawn = {alert.withdraws for alert in queued}
    return [one for one in queued if not one.withdraws and one.id not in withdrawn]


def _announcement(
    product: str, settings_id: str, raised: Raised, count: int, verdict: str | None
) -> Alert:
    tier = "shift" if isinstance(raised.event, Shift) else "change"
    return Alert.model_validate(
        {
            "id": _id(product, settings_id, repr(raised.event), str(count)),
            "kind": tier,
            "product": product,
            "title": describe(raised.event),
            "message": explain(raised) + f" {raised.event.variable} now: {verdict}" * bool(verdict),
            "verdict": verdict,
            "settings": settings_id,
            tier: raised.to_dict(),
        }
    )


def _withdrawal(alert: Alert) -> Alert:
    return alert.model_copy(
        update={
            "id": _id(alert.id, "withdrawn"),
            "kind": f"{alert.kind}_withdrawn",
            "title": f"Withdrawn: {alert.title}",
            "message": f"The history has been revised, and no longer supports this {alert.kind}.",
            "withdraws": alert.id,
            "verdict": None,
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
