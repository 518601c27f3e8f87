"""The sentences for shifts and changes, which the terminal, the report and the alerts share."""

import calendar
from typing import TYPE_CHECKING

from omegawatch.changes.events import Change, Event, Shift
from omegawatch.climate.months import phase_label
from omegawatch.report.cycle_wording import cause_text
from omegawatch.report.numbers import signed
from omegawatch.report.wording import counted
from omegawatch.tracking.change_log import Raised

if TYPE_CHECKING:
    from omegawatch.tracking.history import History

CAUSES = {"new_months": "new months", "revised_data": "revised data"}
_ADVICE = {
    "mechanism": "This is an early warning; what has changed is confirmed separately.",
    "stuck": "Look for a failed sensor or a filled value. It is not scored until it varies again.",
    "level": "Its mechanism need not have changed: look for an event, or a provider's change.",
}


def change_summary(history: "History") -> str:
    """The latest confirmed change with its onset, and the latest shift."""
    months, log = list(history.current), history.log
    since = min(months[0], log.first_month or months[0])
    if len(months) == 1 and not log.raised and not log.traces:
        return "This is the first result; shifts and changes are watched for from here on."
    nor = ", and no shift raised," if log.traces and not log.shifts else ""
    sentences = [] if log.changes else [f"No change has been confirmed{nor} since {since}."]
    for noun, verb, raised in (
        ("change", "confirmed", log.changes),
        ("shift", "raised", log.shifts),
    ):
        if raised:
            event, latest = raised[-1].event, "most recently " * (len(raised) > 1)
            onset = f", from about {event.onset}" if event.onset else ""
            sentences.append(
                f"{counted(len(raised), noun)} {verb}, {latest}in {event.month} "
                f"({describe(event)}{onset})."
            )
    return " ".join(sentences)


def describe(event: Event) -> str:
    return f"{event.variable}: {what_happened(event)}"


def what_happened(event: Event) -> str:
    link = f"{event.parent} at lag {event.lag}"
    if isinstance(event, Shift):
        size = event.size or 0
        return {
            "mechanism": f"its mechanism shifted, most clearly the link from {link}",
            "level": f"its level {'rose' if size > 0 else 'fell'} by about {abs(size):g}",
            "spread": f"its noise became about {size:g} times what it was",
            "seasonal_cycle": "its seasonal cycle shifted",
            "stuck": "it is stuck at one value",
        }[event.kind]
    if event.kind == "omega":
        return f"period changed from {event.before} to {event.after}"
    if event.kind in ("timing", "amplitude"):
        return _what_a_cycle_did(event)
    if event.former_lag is not None:
        return f"the link from {event.parent} moved from lag {event.former_lag} to lag {event.lag}"
    if event.kind == "sign":
        return f"the effect of {link} turned {'positive' if (event.after or 0) > 0 else 'negative'}"
    return f"{'gained' if event.kind == 'parent_gained' else 'lost'} the parent {link}"


def _what_a_cycle_did(change: Change) -> str:
    cause = cause_text(change.parent, change.variable)
    effect, before, after = f"the effect of {cause}", change.before or 0, change.after or 0
    if change.kind == "amplitude":
        more = "more" if after > before else "less"
        return f"{effect} now swings {more} through its cycle, by ±{after:.2g}, not ±{before:.2g}"
    period = change.periods[1] if change.periods else 12
    was, now = (
        calendar.month_name[phase + 1] if period == 12 else phase_label(phase, period)
        for phase in (round(before) % period, round(after) % period)
    )
    if was == now:
        return f"{effect} now peaks at phase {after:.1f} of {period}, not {before:.1f}"
    return f"{effect} now peaks in {now}, not {was}"


def onset_text(event: Event) -> str:
    if event.onset and event.onset_interval:
        first, last = event.onset_interval
        return event.onset if first == last else f"{event.onset} ({first} to {last})"
    return "not dated" if event.method_version else "not dated (the rule of release 0.1.0)"


def surprise_text(surprise: float | None) -> str:
    return "–" if surprise is None else signed(surprise, 1)


def share_text(share: float | None, digits: int = 1) -> str:
    return "–" if share is None else f"{share:.{digits}%}".replace("-", "−")


def explain(raised: Raised) -> str:
    """The body of an alert."""
    event = raised.event
    sentences = []
    if event.onset and event.onset_interval:
        first, last = event.onset_interval
        between = "" if first == last else f", between {first} and {last} with 90% probability"
        sentences.append(f"It began about {event.onset}{between}.")
    if isinstance(event, Change):
        sentences.append(f"First seen in {event.since} and confirmed in {event.month}.")
        if event.periods and event.kind != "omega":
            sentences.append(f"The period is {event.periods[1]} before and after.")
    else:
        sentences.append(f"Raised in {event.month}. {_ADVICE.get(event.kind, _ADVICE['level'])}")
    return " ".join([*sentences, f"It was caused by {CAUSES[raised.cause]}."])
