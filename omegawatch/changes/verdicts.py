"""One verdict for each series: a clear cycle, a weak or uncertain one, or none shown.

It is written here once, and every place that people read takes it from here. ω̂ comes and goes
while a cycle is near its threshold, so that whole range of evidence has one verdict.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from omegawatch.changes.events import Change, Event
from omegawatch.changes.snapshots import SeriesState, Snapshot
from omegawatch.discovery.result import Swing
from omegawatch.frozen import Frozen

Grade = Literal["clear", "uncertain", "none"]

# The p-values up to which a cycle is clear, and up to which it is at least hinted at.
_CLEAR, _HINTED = 1e-4, 0.05
_OF_A_CYCLE = ("omega", "timing", "amplitude")


class PresentCycle(Frozen):
    """A series' cycle in the months from the onset of its last change to those of one result."""

    run_id: str
    onset: str
    strength: float | None
    strength_interval: tuple[float, float] | None
    swing: Swing | None


class CycleVerdict(Frozen):
    grade: Grade
    # 1 where no cycle is shown.
    period: int
    p_value: float | None = None
    strength: float | None = None
    strength_interval: tuple[float, float] | None = None
    # The cause whose cycle is clearest.
    swing: Swing | None = None
    scale_only: bool = False
    # The onset of a confirmed change of its cycle. The figures are then those of the months since.
    since: str | None = None


def verdicts_of(
    snapshot: Snapshot,
    events: Iterable[Event],
    confirmed: Mapping[str, int],
    present: Mapping[str, PresentCycle],
) -> dict[str, CycleVerdict]:
    """`events` and the `confirmed` periods are those known in the snapshot's month."""
    changes = latest_changes(snapshot, (one for one in events if one.kind in _OF_A_CYCLE))
    return {
        name: _after(changes[name], present.get(name))
        if name in changes
        else verdict_of(state, confirmed.get(name, 1))
        for name, state in snapshot.series.items()
    }


def latest_changes(snapshot: Snapshot, events: Iterable[Event]) -> dict[str, Change]:
    """By series, the last confirmed change that began inside the record of that result."""
    return {
        one.variable: one
        for one in events
        if isinstance(one, Change) and one.month <= snapshot.month
        if one.onset and one.onset > snapshot.first_month
    }


def verdict_of(state: SeriesState, confirmed: int = 1) -> CycleVerdict:
    scored = {
        period: score for period, score in enumerate(state.scores[1:], 2) if score is not None
    }
    p_value, best = (
        1 if state.p_value is None else state.p_value,
        max(scored, key=scored.__getitem__, default=1),
    )
    period = next(
        (one for one in (state.omega, confirmed) if one > 1), best if p_value <= _HINTED else 1
    )
    is_clear = (
        state.omega > 1 and p_value <= _CLEAR and state.omega == best and not state.scale_only
    )
    return CycleVerdict(
        grade="clear" if is_clear else "uncertain" if period > 1 else "none",
        period=period,
        p_value=state.p_value,
        strength=state.cycle_strength,
        strength_interval=state.cycle_strength_interval,
        swing=clearest(one for one in state.cycles if one.period == period),
        scale_only=state.scale_only,
    )


def clearest(cycles: Iterable[Swing]) -> Swing | None:
    shown = (one for one in cycles if one.peak_interval)
    found = max(shown, key=lambda one: one.amplitude_interval[0] / one.amplitude, default=None)
    return found and Swing.model_validate(found.model_dump())


def _after(change: Change, present: PresentCycle | None) -> CycleVerdict:
    period = change.periods[1] if change.periods else 1
    figures = present.model_dump(exclude={"run_id", "onset"}) if present else {}
    # The months since may have stopped bearing out what was confirmed.
    has_faded = present and present.strength_interval and present.strength_interval[0] <= 0
    grade: Grade = "none" if period == 1 else "uncertain" if has_faded else "clear"
    return CycleVerdict(grade=grade, period=period, since=change.onset, **figures)
