"""Which differences between successive results are changes of mechanism."""

from collections.abc import Sequence
from dataclasses import dataclass

from omegawatch.changes.confirmation import Difference, SeriesWatch
from omegawatch.changes.snapshots import (
    Change,
    LinkState,
    SeriesState,
    Snapshot,
    shows,
    snapshot_of,
)
from omegawatch.climate.months import format_month, parse_month

__all__ = [
    "Change",
    "LinkState",
    "SeriesState",
    "Snapshot",
    "Timeline",
    "follow_changes",
    "shows",
    "snapshot_of",
]


@dataclass(frozen=True)
class Timeline:
    changes: tuple[Change, ...]
    # Differences in the latest result that are not confirmed.
    pending: tuple[Change, ...]
    confirmed_omega: dict[str, int]
    # For each month and series: links in which the result differs from the confirmed state.
    graph_distance: dict[str, dict[str, int]]


def follow_changes(snapshots: Sequence[Snapshot]) -> Timeline:
    """Walk through results made with the same settings, oldest first; months may be skipped.

    A series' first result is its first confirmed state. What is confirmed at a month depends on no
    later month. `Timeline.changes` is in order of confirmation.
    """
    watches: dict[str, SeriesWatch] = {}
    changes: list[Change] = []
    distance: dict[str, dict[str, int]] = {}
    for snapshot in snapshots:
        month = parse_month(snapshot.month)
        distance[snapshot.month] = {}
        for name, state in snapshot.series.items():
            if name not in watches:
                watches[name] = SeriesWatch(state, snapshot.length)
            distance[snapshot.month][name] = watches[name].distance(state)
            confirmed = watches[name].see(state, month, snapshot.length)
            changes += [_change(one, name, snapshot.month) for one in confirmed]
    latest = snapshots[-1].series if snapshots else {}
    pending = [
        _change(one, name, snapshots[-1].month) for name in latest for one in watches[name].pending
    ]
    omegas = {name: watches[name].omega for name in latest}
    return Timeline(tuple(changes), tuple(pending), omegas, distance)


def _change(difference: Difference, variable: str, month: str) -> Change:
    parent, lag = difference.link or (None, None)
    return Change(
        kind=difference.kind,
        month=month,
        since=format_month(difference.since),
        variable=variable,
        before=difference.before,
        after=difference.after,
        parent=parent,
        lag=lag,
    )
