"""The results made with one set of settings, in order, beside the confirmed state."""

from collections.abc import Iterable
from functools import cached_property
from itertools import groupby, pairwise, takewhile
from typing import Literal

from pydantic import Field

from omegawatch.changes.events import Change, ConfirmedState
from omegawatch.changes.matching import unmatched
from omegawatch.changes.result_changes import ResultChanges, follow_results
from omegawatch.changes.snapshots import Snapshot, shows
from omegawatch.changes.verdicts import CycleVerdict, latest_changes, verdicts_of
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import Record
from omegawatch.discovery.result import METHOD_VERSION
from omegawatch.frozen import Frozen
from omegawatch.outlook.issued import Claim
from omegawatch.outlook.verification import Verification
from omegawatch.tracking.change_log import Cause, ChangeLog, Raised

Command = Literal["run", "backfill"]

# Any small revision can bring a confirmation forward a little.
MONTHS_GAINED_BY_CHANCE = 2


class Entry(Frozen):
    """What the history keeps of one month's MLflow run."""

    run_id: str
    input_checksum: str
    # Nanoseconds. Of a month's entries the last one logged, or reinstated, stands.
    created_at: int
    logged_at: int
    logged_by: Command
    snapshot: Snapshot
    # None for the results of release 0.1.0.
    method_version: int | None = None
    # The source has taken this month back.
    withdrawn: bool = False
    # By series, what its outlook said.
    claims: dict[str, Claim] = Field(default={})


class History:
    def __init__(self, entries: Iterable[Entry] = (), stored_log: ChangeLog | None = None) -> None:
        latest = {entry.run_id: entry for entry in entries}
        self.entries = sorted(latest.values(), key=lambda one: (one.snapshot.month, one.logged_at))
        self.stored_log = stored_log
        self.versions: dict[str, list[Entry]] = {}
        for entry in self.entries:
            self.versions.setdefault(entry.snapshot.month, []).append(entry)
        self.current = {
            month: versions[-1]
            for month, versions in self.versions.items()
            if not versions[-1].withdrawn
        }

    @property
    def as_of(self) -> str | None:
        return max(self.current, default=None)

    @property
    def snapshots(self) -> list[Snapshot]:
        return [entry.snapshot for entry in self.current.values()]

    @property
    def method_changes(self) -> list[str]:
        """The months whose result has another version of the method than the one before."""
        versions = [(month, entry.method_version or 1) for month, entry in self.current.items()]
        return [month for (_, earlier), (month, later) in pairwise(versions) if earlier != later]

    @property
    def last_of_earlier_monitor(self) -> str | None:
        """The last month that was logged by an earlier release that had a monitor."""
        entries = self.current.items()
        own = (None, METHOD_VERSION)
        return max((month for month, one in entries if one.method_version not in own), default=None)

    def plus(self, entry: Entry) -> "History":
        return History([*self.entries, entry], self.stored_log)

    def until(self, month: str) -> "History":
        if month == self.as_of:
            return self
        return History(
            (one for one in self.entries if one.snapshot.month <= month), self.stored_log
        )

    def result_for(self, record: Record) -> Entry | None:
        """The result that was made from these data, even if another has superseded it."""
        for entry in reversed(self.versions.get(format_month(record.last), [])):
            if record.has_checksum(entry.input_checksum, list(entry.snapshot.series)):
                return entry
        return None

    @cached_property
    def log(self) -> ChangeLog:
        """What was raised up to the newest result. For release 0.1.0, what its rule gives."""
        if self.stored_log is None or self.as_of is None:
            return ChangeLog(raised=tuple(self.raised_by_results(None)))
        return self.stored_log.until(self.as_of)

    @cached_property
    def verification(self) -> dict[str, Verification]:
        made = {month: one.claims for month, one in self.current.items() if one.claims}
        return {
            name: Verification.of({month: own[name] for month, own in made.items()})
            for name in next(iter(made.values()), ())
        }

    @cached_property
    def confirmed_omega(self) -> dict[str, int]:
        if self.as_of is None:
            return {}
        states = {name: self._state(name, self.as_of) for name in self.snapshots[-1].series}
        return {
            name: state.omega if state else self._by_results[-1].confirmed_omega[name]
            for name, state in states.items()
        }

    def verdicts(self, month: str) -> dict[str, CycleVerdict]:
        """As they stood in that month."""
        snapshot = self.current[month].snapshot
        states = {name: self._state(name, month) for name in snapshot.series}
        confirmed = {name: state.omega for name, state in states.items() if state}
        return verdicts_of(snapshot, self.log.events, confirmed, self.log.present.get(month, {}))

    def present_links(self, name: str) -> list[tuple[str, int]]:
        """Those of the newest result, or those confirmed since a change inside its record."""
        snapshot = self.snapshots[-1]
        is_changed = name in latest_changes(snapshot, self.log.events)
        state = (is_changed and self._state(name, snapshot.month)) or snapshot.series[name]
        return [(link.variable, link.lag) for link in state.links]

    @cached_property
    def pending(self) -> list[Change]:
        """Differences of the latest result from the confirmed state."""
        if not self.current:
            return []
        latest = self.snapshots[-1]
        states = {name: self._state(name, latest.month) for name in latest.series}
        if not any(states.values()):
            return list(self._by_results[-1].pending)
        return [
            self._since_first_shown(difference)
            for name, state in states.items()
            if state
            for difference in latest.differences(name, state)
        ]

    def graph_distance(self, month: str) -> dict[str, int]:
        """By series: the links in which the month's result differs from the confirmed state."""
        if (entry := self.current.get(month)) is None:
            return {}
        states = {name: self._state(name, month) for name in entry.snapshot.series}
        if entry.method_version is None or not all(states.values()):
            return next(
                one.graph_distance[month] for one in self._by_results if month in one.graph_distance
            )
        return {
            name: entry.snapshot.distance(name, state) for name, state in states.items() if state
        }

    def raised_by_results(self, method_version: int | None) -> list[Raised]:
        """The changes that the successive results of one version of the method confirm."""
        own = History(one for one in self.entries if one.method_version == method_version)
        changes = follow_results(own.snapshots, method_version).changes
        return [Raised(event=change, cause=own._cause(change)) for change in changes]

    def _state(self, name: str, month: str) -> ConfirmedState | None:
        trace = self.log.traces.get(name)
        return trace.state_at(month) if trace else None

    def _since_first_shown(self, difference: Change) -> Change:
        showing = takewhile(lambda one: shows(one, difference), reversed(self.snapshots))
        return difference.model_copy(update={"since": [*showing][-1].month})

    @cached_property
    def _by_results(self) -> list[ResultChanges]:
        """Results of different methods are never compared."""
        stretches = groupby(self.current.values(), lambda entry: entry.method_version)
        return [
            follow_results([one.snapshot for one in own], version) for version, own in stretches
        ]

    def _cause(self, change: Change) -> Cause:
        """A revision is the cause if the results as first logged would not have confirmed it."""
        originals = History(
            min(one, key=lambda entry: entry.created_at) for one in self.versions.values()
        )
        revised = [
            month
            for month, entry in originals.current.items()
            if change.since <= month <= change.month and entry != self.current.get(month)
        ]
        if not revised:
            return "new_months"
        latest = format_month(parse_month(change.month) + MONTHS_GAINED_BY_CHANCE)
        as_first_logged = follow_results(originals.snapshots, change.method_version).changes
        if not unmatched([change], [one for one in as_first_logged if one.month <= latest]):
            return "new_months"
        was_under_way = shows(originals.current[revised[-1]].snapshot, change)
        return "new_months" if was_under_way and latest > max(self.current) else "revised_data"
