"""The sentences for changes, which the terminal, the report and the alerts share."""

from omegawatch.changes.timeline import Change
from omegawatch.report.wording import NAMES_IN_A_SENTENCE, counted, joined
from omegawatch.tracking.history import History

CAUSES = {"new_months": "new months", "revised_data": "revised data"}


def change_summary(history: History) -> str:
    months, timeline = list(history.current), history.timeline
    if len(months) == 1:
        return "This is the first result, so there is nothing to compare it with yet."
    if timeline.changes:
        latest = timeline.changes[-1]
        text = (
            f"{counted(len(timeline.changes), 'change')} confirmed since {months[0]}, "
            f"most recently in {latest.month} ({describe_change(latest)})."
        )
    else:
        text = f"No change has been confirmed since {months[0]}."
    if unsure := [change.variable for change in timeline.pending if change.kind == "omega"]:
        who = joined(unsure) if len(unsure) <= NAMES_IN_A_SENTENCE else f"{len(unsure)} series"
        text += f" The latest period of {who} is not confirmed."
    return text


def describe_change(change: Change) -> str:
    link = f"{change.parent} at lag {change.lag}"
    if change.kind == "omega":
        return f"{change.variable}: period changed from {change.before} to {change.after}"
    if change.kind == "parent_gained":
        return f"{change.variable}: gained the parent {link}"
    if change.kind == "parent_lost":
        return f"{change.variable}: lost the parent {link}"
    direction = "positive" if (change.after or 0) > 0 else "negative"
    return f"{change.variable}: the effect of {link} turned {direction}"
