"""A product's history under one set of settings, read from MLflow and brought up to date there.

The month runs are the only record of results. Reading a thousand takes seconds, so the history
run keeps an index of them beside its lines. Each month run is tagged with the index that it
`follows`, so a reader adds the runs logged since and drops the deleted ones; a missing or
damaged index is rebuilt. At any sign of a restored or purged run, the reader lists them all.
"""

import json
import time
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from mlflow.entities import Param, Run, RunTag
from mlflow.exceptions import MlflowException

from omegawatch.changes.snapshots import snapshot_of
from omegawatch.climate.record import Record
from omegawatch.discovery.result import METHOD_VERSION
from omegawatch.state.files import require_format
from omegawatch.tracking.analysis import Computed
from omegawatch.tracking.change_log import CHANGE_LOG_FILE, CHANGE_LOG_FORMAT, ChangeLog
from omegawatch.tracking.experiment import Experiment, metrics_now
from omegawatch.tracking.history import Command, Entry, History
from omegawatch.tracking.history_metrics import added_points, extends, lines_of, monitor_values
from omegawatch.tracking.keys import series_key
from omegawatch.tracking.month_runs import DESCRIPTION_TAG, entry_of, log_month, set_tags

INDEX_FORMAT = 1
_INDEX_FILE = "history.json"
_NO_INDEX = "none"
_MOST_RUNS_SEARCHED = 12
_LONGEST_TAG = 8000


class Description(NamedTuple):
    """Of one month's run."""

    markdown: str
    # Each series' verdict in a few words.
    labels: Mapping[str, str]


Describe = Callable[[History, str], Description]


class ResultStore:
    def __init__(self, experiment: Experiment, settings_id: str, *, list_all: bool = False) -> None:
        self.experiment = experiment
        self.settings_id = settings_id
        history_runs = self._runs("history")
        self._history_runs = [run.info.run_id for run in history_runs]
        # Lines that a dead process left half extended may hold points that are now wrong.
        self._lines_are_whole = all(run.data.tags.get("whole") == "true" for run in history_runs)
        self._deleted = {run.info.run_id for run in self._runs("month", deleted=True)}
        self._index_id, self.indexed, deleted_then = self._read_index()
        list_all = list_all or not deleted_then <= self._deleted or not self._newest_exists()
        entries = self._reconciled(list_all).entries
        log = self._read_log(History(entries))
        self.indexed, self.history = History(self.indexed.entries, log), History(entries, log)

    @property
    def history_run_id(self) -> str | None:
        return self._history_runs[0] if self._history_runs else None

    def reinstate(self, record: Record) -> bool:
        """Make the result of these data the current one, and say whether there is one."""
        entry = self.history.result_for(record)
        if entry and entry != self.history.current.get(entry.snapshot.month):
            self._reinstate(entry)
        return entry is not None

    def log(self, computed: Computed, command: Command) -> None:
        logged_at = time.time_ns()
        tags = self._standing_tags(logged_at) | {"created_at": str(logged_at), "logged_by": command}
        lineage, outlook = computed.analysis.lineage, computed.analysis.outlook
        entry = Entry(
            run_id=log_month(self.experiment, computed, tags),
            input_checksum=lineage.input_checksum,
            created_at=logged_at,
            logged_at=logged_at,
            logged_by=command,
            snapshot=snapshot_of(computed.analysis.result, lineage.as_of),
            method_version=computed.analysis.result.method_version,
            claims=outlook.claims if outlook else {},
        )
        self.history = self.history.plus(entry)

    def withdraw_after(self, last: str) -> list[str]:
        """Supersede the results of the months after `last`, and give those months."""
        entries = [entry for month, entry in self.history.current.items() if month > last]
        for entry in entries:
            entry = entry.model_copy(update={"logged_at": time.time_ns(), "withdrawn": True})
            tags = {"current": "false", "superseded_for": "withdrawn"}
            set_tags(self.experiment, entry.run_id, self._standing_tags(entry.logged_at) | tags)
            self.history = self.history.plus(entry)
        return [entry.snapshot.month for entry in entries]

    def reinstate_settings(self, first: str, last: str) -> None:
        """Make these months' results current again where other settings superseded them."""
        if self.experiment.has_several_settings:
            for run in self._runs("month", superseded_for="settings"):
                month = run.data.tags["as_of"]
                entry = self.history.current.get(month)
                if entry and entry.run_id == run.info.run_id and first <= month <= last:
                    self._reinstate(entry)

    def publish(self, log: ChangeLog, describe: Describe) -> None:
        """Mark superseded runs, then write the monitor's metrics, the lines, the log and the index.

        Every step may be repeated, so the next run completes one that was cut short.
        """
        self.experiment.adopt_settings(self.settings_id)
        self.history = History(self.history.entries, log)
        is_published = (self.history.entries, log) == (
            self.indexed.entries,
            self.indexed.stored_log,
        )
        if not (is_published and self._lines_are_whole):
            for month, entry in self.history.current.items():
                is_new = entry != self.indexed.current.get(month)
                if is_new:
                    self._supersede_others(entry)
                values = monitor_values(self.history, month)
                # The runs of an earlier method stay as it left them.
                if entry.method_version == METHOD_VERSION and (
                    is_new or values != monitor_values(self.indexed, month)
                ):
                    self._annotate(entry.run_id, values, describe(self.history, month))
            self.experiment.write_files(self._newest_run_id, self._log_file())
            # One month makes no line, and needs no index.
            if len(self.history.current) > 1 or self._history_runs:
                self._write_history_run()
        while len(self._history_runs) > 1:
            self.experiment.client.delete_run(self._history_runs.pop())

    def forget(self, run_ids: Collection[str]) -> None:
        """Take superseded results out of the index, so that nothing will reinstate them."""
        self.history = History(
            (one for one in self.history.entries if one.run_id not in run_ids),
            self.history.stored_log,
        )
        if self.history_run_id:
            self._write_history_run()

    @property
    def is_published(self) -> bool:
        """False after a run that was cut short, whose work the next one completes."""
        is_indexed = self.history.entries == self.indexed.entries and self._lines_are_whole
        return is_indexed if self.history_run_id else len(self.history.current) <= 1

    def attach(self, files: Mapping[str, str]) -> None:
        """Add files to the newest month's run and to the history run."""
        for run_id in [self._newest_run_id, *self._history_runs]:
            self.experiment.write_files(run_id, files)

    def mark_announced(self) -> None:
        log = self.history.log
        if log != log.announced():
            self.history = History(self.history.entries, log.announced())
            self.attach(self._log_file())

    @property
    def _newest_run_id(self) -> str:
        return self.history.current[max(self.history.current)].run_id

    def _annotate(self, run_id: str, values: Mapping[str, float], own: Description) -> None:
        metrics = metrics_now([(key, value, 0) for key, value in values.items()])
        tags = [RunTag(DESCRIPTION_TAG, own.markdown[:_LONGEST_TAG])]
        labels = [Param(f"verdict/{series_key(name)}", one) for name, one in own.labels.items()]
        try:
            self.experiment.client.log_batch(run_id, metrics, labels, tags)
        except MlflowException as error:
            # A parameter cannot be changed, so it keeps the verdict that was first given.
            if error.error_code != "INVALID_PARAMETER_VALUE":
                raise
            self.experiment.client.log_batch(run_id, metrics, tags=tags)

    def _log_file(self) -> dict[str, str]:
        content = {"format": CHANGE_LOG_FORMAT, **self.history.log.model_dump(mode="json")}
        return {CHANGE_LOG_FILE: json.dumps(content, ensure_ascii=False)}

    def _read_log(self, history: History) -> ChangeLog | None:
        """The history run's copy, or else that of the latest month's run that has one."""
        newest_first = sorted(history.entries, key=lambda entry: -entry.logged_at)
        recent = [one.run_id for one in newest_first[:_MOST_RUNS_SEARCHED] if one.method_version]
        for run_id in [*self._history_runs[:1], *recent]:
            try:
                stored = json.loads(self.experiment.read_file(run_id, CHANGE_LOG_FILE))
            except (OSError, ValueError, MlflowException):
                continue
            require_format(stored.get("format"), CHANGE_LOG_FORMAT, CHANGE_LOG_FILE)
            return ChangeLog.model_validate(stored)
        return None

    def _runs(self, kind: str, *, deleted: bool = False, **tags: str) -> list[Run]:
        return self.experiment.runs(
            "FINISHED", deleted=deleted, kind=kind, settings=self.settings_id, **tags
        )

    def _read_index(self) -> tuple[str, History, set[str]]:
        index = None
        if self.history_run_id:
            with suppress(OSError, ValueError, MlflowException):
                index = json.loads(self.experiment.read_file(self.history_run_id, _INDEX_FILE))
        if index is None:
            return _NO_INDEX, History(), set()
        require_format(index.get("format"), INDEX_FORMAT, f"the history of {self.experiment.name}")
        entries = map(Entry.model_validate, index["entries"])
        return index["id"], History(entries), set(index["deleted"])

    def _newest_exists(self) -> bool:
        month = self.indexed.as_of
        runs = self._runs("month", as_of=month) if month else []
        return any(run.info.run_id == self.indexed.entries[-1].run_id for run in runs)

    def _reconciled(self, list_all: bool) -> History:
        known = {(one.run_id, one.logged_at): one for one in self.indexed.entries}
        runs = self._runs("month") if list_all else self._runs("month", follows=self._index_id)
        listed = [
            known.get((run.info.run_id, int(run.data.tags["logged_at"])))
            or entry_of(self.experiment, run)
            for run in runs
        ]
        assumed = (
            [] if list_all else [one for one in known.values() if one.run_id not in self._deleted]
        )
        return History(assumed + listed)

    def _standing_tags(self, logged_at: int) -> dict[str, str]:
        return {"current": "true", "logged_at": str(logged_at), "follows": self._index_id}

    def _reinstate(self, entry: Entry) -> None:
        entry = entry.model_copy(update={"logged_at": time.time_ns(), "withdrawn": False})
        cleared = {"superseded_by": "", "superseded_for": ""}
        set_tags(self.experiment, entry.run_id, self._standing_tags(entry.logged_at) | cleared)
        self.history = self.history.plus(entry)

    def _supersede_others(self, entry: Entry) -> None:
        month = entry.snapshot.month
        reasons = {other.run_id: "data" for other in self.history.versions[month][:-1]}
        if self.experiment.has_several_settings:
            for run in self.experiment.runs(kind="month", as_of=month, current="true"):
                reasons.setdefault(run.info.run_id, "settings")
        reasons.pop(entry.run_id, None)
        for run_id, reason in reasons.items():
            tags = {"current": "false", "superseded_by": entry.run_id, "superseded_for": reason}
            set_tags(self.experiment, run_id, tags)

    def _write_history_run(self) -> None:
        index_id = uuid.uuid4().hex
        entries = [entry.model_dump(mode="json") for entry in self.history.entries]
        content = {"id": index_id, "entries": entries, "deleted": sorted(self._deleted)}
        index = self._log_file() | {_INDEX_FILE: json.dumps({"format": INDEX_FORMAT, **content})}
        new, old = lines_of(self.history), lines_of(self.indexed)
        if self.history_run_id and self._lines_are_whole and old and extends(new, old):
            set_tags(self.experiment, self.history_run_id, {"whole": "false"})
            self.experiment.client.log_batch(self.history_run_id, added_points(new, old))
            self.experiment.write_files(self.history_run_id, index)
            set_tags(self.experiment, self.history_run_id, {"whole": "true"})
        else:
            tags = {"kind": "history", "settings": self.settings_id, "whole": "true"}
            with self.experiment.new_run("history", tags) as run:
                self.experiment.client.log_batch(run.info.run_id, added_points(new, {}))
                self.experiment.write_files(run.info.run_id, index)
            self._history_runs.insert(0, run.info.run_id)
        self._index_id, self.indexed = index_id, self.history
        self._lines_are_whole = True
