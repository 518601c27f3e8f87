"""Changes told from successive results alone.

Release 0.1.0 confirmed every change in this way, and what it confirmed stays on record. The rule
also still serves categories, which the monitor's regressions cannot forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from omegawatch.changes.events import Change
from omegawatch.changes.snapshots import Snapshot
from omegawatch.changes.successive_results import Difference, SeriesWatch
from omegawatch.climate.months import parse_month


@dataclass(frozen=True)
class ResultChanges:
    changes: tuple[Change, ...]
    # Differences in the latest result that are not confirmed.
    pending: tuple[Change, ...]
    confirmed_omega: dict[str, int]
    # For each month and series: links in which the result differs from the confirmed state.
    graph_distance: dict[str, dict[str, int]]


def follow_results(snapshots: Sequence[Snapshot], method_version: int | None) -> ResultChanges:
    """Walk through results of one method and one set of settings, oldest first.

    A series' first result is its first confirmed state. A difference must hold for so many results
    in a row. Release 0.1.0, whose `method_version` is None, counted the months between them too.
    """
    watches: dict[str, SeriesWatch] = {}
    changes: list[Change] = []
    distance: dict[str, dict[str, int]] = {}
    months: dict[int, str] = {}

    def change(difference: Difference, variable: str, month: str) -> Change:
        parent, lag = difference.link or (None, None)
        sides = {"from": difference.before, "to": difference.after, "parent": parent, "lag": lag}
        dates = {"month": month, "since": months[difference.since]}
        facts = {"kind": difference.kind, "variable": variable, "method_version": method_version}
        return Change.model_validate(sides | dates | facts)

    for count, snapshot in enumerate(snapshots, start=1):
        time = count if method_version else parse_month(snapshot.month)
        months[time], distance[snapshot.month] = snapshot.month, {}
        for name, state in snapshot.series.items():
            if name not in watches:
                watches[name] = SeriesWatch(state, snapshot.length)
            distance[snapshot.month][name] = watches[name].distance(state)
            confirmed = watches[name].see(state, time, snapshot.length)
            changes += [change(one, name, snapshot.month) for one in confirmed]
    latest = snapshots[-1].series if snapshots else {}
    pending = [
        change(one, name, snapshots[-1].month) for name in latest for one in watches[name].pending
    ]
    omegas = {name: watches[name].omega for name in latest}
    return ResultChanges(tuple(changes), tuple(pending), omegas, distance)
