"""The results made with one set of settings, in order, and why each change came about."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

from pydantic import BaseModel, ConfigDict

from omegawatch.tracking.changes import Change, Snapshot, Timeline, follow_changes, shows

Cause = Literal["new_months", "revised_data"]
Command = Literal["run", "backfill"]


class Entry(BaseModel):
    """What the history keeps of one month's MLflow run."""

    model_config = ConfigDict(frozen=True)

    run_id: str
    input_checksum: str
    # Nanoseconds. Of a month's entries, the last one logged stands.
    logged_at: int
    logged_by: Command
    snapshot: Snapshot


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

    @cached_property
    def timeline(self) -> Timeline:
        return follow_changes(self.snapshots)

    def until(self, month: str) -> "History":
        if month == self.as_of:
            return self
        return History(entry for entry in self.entries if entry.snapshot.month <= month)

    def cause(self, change: Change) -> Cause:
        """A revision is the cause if it tipped a month's result that led to the confirmation."""
        for month in reversed(self.versions):
            original, revised = self.versions[month][0], self.versions[month][-1]
            if change.since <= month <= change.month and original is not revised:
                return "new_months" if shows(original.snapshot, change) else "revised_data"
        return "new_months"

    def keyed_changes(self) -> dict[str, Change]:
        """Each change under a key that stays the same if a revision moves it by some months."""
        seen: Counter[tuple[object, ...]] = Counter()
        keyed = {}
        for change in self.timeline.changes:
            periods = (change.before, change.after) if change.kind == "omega" else ()
            what = (change.kind, change.variable, change.parent, change.lag, *periods)
            seen[what] += 1
            keyed[repr((*what, seen[what]))] = change
        return keyed
