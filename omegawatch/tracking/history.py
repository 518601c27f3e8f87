"""The results made with one set of settings, in order, and why each change came about."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal

from pydantic import BaseModel, ConfigDict

from omegawatch.changes.timeline import Change, Snapshot, Timeline, follow_changes, shows
from omegawatch.climate.months import format_month, parse_month
from omegawatch.climate.record import Record

Cause = Literal["new_months", "revised_data"]
Command = Literal["run", "backfill"]

# Any small revision can bring a confirmation forward a little.
_MONTHS_GAINED_BY_CHANCE = 2
_MOST_MONTHS_MOVED = 24


class Entry(BaseModel):
    """What the history keeps of one month's MLflow run."""

    model_config = ConfigDict(frozen=True)

    run_id: str
    input_checksum: str
    # Nanoseconds. Of a month's entries the last one logged, or reinstated, stands.
    created_at: int
    logged_at: int
    logged_by: Command
    snapshot: Snapshot
    # None for the results of release 0.1.0.
    method_version: int | None = None


class History:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        latest = {entry.run_id: entry for entry in entries}
        self.entries = sorted(latest.values(), key=lambda one: (one.snapshot.month, one.logged_at))
        self.versions: dict[str, list[Entry]] = {}
        for entry in self.entries:
            self.versions.setdefault(entry.snapshot.month, []).append(entry)
        self.current = {month: versions[-1] for month, versions in self.versions.items()}

    @property
    def as_of(self) -> str | None:
        return max(self.current, default=None)

    @property
    def snapshots(self) -> list[Snapshot]:
        return [entry.snapshot for entry in self.current.values()]

    def result_for(self, record: Record) -> Entry | None:
        """The result that was made from these data, even if another has superseded it."""
        for entry in reversed(self.versions.get(format_month(record.last), [])):
            if record.has_checksum(entry.input_checksum, list(entry.snapshot.series)):
                return entry
        return None

    @cached_property
    def timeline(self) -> Timeline:
        return follow_changes(self.snapshots)

    def until(self, month: str) -> "History":
        if month == self.as_of:
            return self
        return History(entry for entry in self.entries if entry.snapshot.month <= month)

    @cached_property
    def _as_first_logged(self) -> "History":
        return History(
            min(one, key=lambda entry: entry.created_at) for one in self.versions.values()
        )

    def cause(self, change: Change) -> Cause:
        """A revision is the cause if the results as first logged would not have confirmed it."""
        originals = self._as_first_logged
        revised = [
            month
            for month, entry in originals.current.items()
            if change.since <= month <= change.month and entry != self.current[month]
        ]
        if not revised:
            return "new_months"
        latest = format_month(parse_month(change.month) + _MONTHS_GAINED_BY_CHANCE)
        in_time = [one for one in originals.timeline.changes if one.month <= latest]
        if not unmatched([change], in_time):
            return "new_months"
        was_under_way = shows(originals.current[revised[-1]].snapshot, change)
        return "new_months" if was_under_way and latest > max(self.current) else "revised_data"


def unmatched(changes: Sequence[Change], others: Sequence[Change]) -> list[Change]:
    """The changes with no counterpart among `others`, though a revision may have moved that."""
    pairs = sorted(
        (abs(parse_month(one.month) - parse_month(other.month)), mine, theirs)
        for mine, one in enumerate(changes)
        for theirs, other in enumerate(others)
        if _subject(one) == _subject(other)
    )
    partner: dict[int, int] = {}
    for months_apart, mine, theirs in pairs:
        if (
            months_apart <= _MOST_MONTHS_MOVED
            and mine not in partner
            and theirs not in partner.values()
        ):
            partner[mine] = theirs
    return [one for mine, one in enumerate(changes) if mine not in partner]


def _subject(change: Change) -> tuple[object, ...]:
    periods = (change.before, change.after) if change.kind == "omega" else ()
    return (change.kind, change.variable, change.parent, change.lag, *periods)
